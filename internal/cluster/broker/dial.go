package broker

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
)

// Address says where a broker is and how to log in. Credentials, NKey, TLSCA, TLSCert and TLSKey are paths.
type Address struct {
	URL                    string // Several are separated by commas.
	Token, User, Password  string
	Credentials, NKey      string
	TLSCA, TLSCert, TLSKey string
	TLSFirst               bool
	// Domain is the JetStream domain, if any.
	Domain string
}

// String returns the URL without any password or token in it.
func (a Address) String() string {
	urls := strings.Split(a.URL, ",")
	var shown []string
	for i, one := range urls {
		scheme, rest, found := strings.Cut(strings.TrimSpace(one), "://")
		if !found {
			scheme, rest = "nats", scheme
		}
		// A comma inside a password leaves a piece that is not an address.
		if !strings.Contains(rest, "@") && strings.Contains(strings.Join(urls[i+1:], ","), "@") {
			continue
		}
		shown = append(shown, scheme+"://"+rest[strings.LastIndex(rest, "@")+1:])
	}
	return strings.Join(shown, ",")
}

func (a Address) options() ([]nats.Option, error) {
	var options []nats.Option
	switch {
	case a.User != "" && a.Password == "":
		options = append(options, nats.Token(a.User)) // The nats CLI does the same.
	case a.User != "":
		options = append(options, nats.UserInfo(a.User, a.Password))
	case a.Token != "":
		options = append(options, nats.Token(a.Token))
	}
	if a.Credentials != "" {
		options = append(options, nats.UserCredentials(a.Credentials))
	}
	if a.NKey != "" {
		option, err := nats.NkeyOptionFromSeed(a.NKey)
		if err != nil {
			return nil, err
		}
		options = append(options, option)
	}
	if a.TLSCA != "" {
		options = append(options, nats.RootCAs(a.TLSCA))
	}
	if a.TLSCert != "" || a.TLSKey != "" {
		options = append(options, nats.ClientCert(a.TLSCert, a.TLSKey))
	}
	if a.TLSFirst {
		options = append(options, nats.TLSHandshakeFirst())
	}
	// Applying the options now reports unreadable files before Dial starts to wait.
	var trial nats.Options
	for _, option := range options {
		if err := option(&trial); err != nil {
			return nil, err
		}
	}
	if trial.SignatureCB != nil {
		if _, err := trial.SignatureCB([]byte("trial")); err != nil {
			return nil, err
		}
	}
	return options, nil
}

// check finds the mistakes in an address that the client would take for a broker that is temporarily unreachable.
func (a Address) check() error {
	if a.Credentials != "" && a.NKey != "" {
		return errorf(TwoLogins, "a credentials file and an NKey seed cannot be used together")
	}
	for one := range strings.SplitSeq(a.String(), ",") {
		if parsed, err := url.Parse(one); err == nil && parsed.Port() != "" {
			if port, err := strconv.ParseUint(parsed.Port(), 10, 16); err != nil || port == 0 {
				return errorf(BadURL, "the broker's URL is not valid: its port must be from 1 to 65535")
			}
		}
	}
	return nil
}

// Forever makes Dial wait for a broker without a time limit.
const Forever = time.Duration(1<<63 - 1)

// Dial connects to a broker, and waits up to patience for one that does not answer yet. A fault that waiting cannot
// cure, such as a refused login, is an error at once.
//
// A lost connection is reopened for as long as it takes. That includes refusals, as at max_connections or after a
// change of token, which are logged. But the server can close a connection for good with an error, as it does
// after max_payload is lowered; see AwaitFault.
func Dial(ctx context.Context, address Address, patience time.Duration, log *slog.Logger) (*nats.Conn, error) {
	if err := address.check(); err != nil {
		return nil, err
	}
	options, err := address.options()
	if err != nil {
		return nil, errorf(BadCredentialsFile, "cannot read the broker credentials: %w", err)
	}
	var warnedAt time.Time // The handlers run one at a time.
	warn := func(text string, err error) {
		if time.Since(warnedAt) > 30*time.Second { // A lasting refusal would fill the log.
			warnedAt = time.Now()
			log.Warn(text, "error", err)
		}
	}
	options = append(options,
		nats.Name("sweep"),
		nats.MaxReconnects(-1), nats.ReconnectWait(500*time.Millisecond), nats.IgnoreAuthErrorAbort(),
		nats.PingInterval(5*time.Second), // This notices a cut network within about 15 s.
		nats.ReconnectBufSize(-1),        // Senders retry, and a buffer would replay stale requests.
		// Each write, such as a piece, must get through in 10 s. A partial write would garble the next, so reconnect.
		nats.FlusherTimeout(2*requestTimeout), nats.ReconnectOnFlusherError(),
		nats.NoCallbacksAfterClientClose(),
		nats.DisconnectErrHandler(func(conn *nats.Conn, err error) {
			if errors.Is(err, nats.ErrStaleConnection) {
				log.Warn("lost the broker; reconnecting", "error", "no answer to pings: it is frozen or cut off, or the link is too slow")
			} else if !conn.IsClosed() {
				log.Warn("lost the broker; reconnecting")
			}
		}),
		nats.ReconnectErrHandler(func(_ *nats.Conn, err error) {
			if _, unreachable := errors.AsType[net.Error](err); !unreachable && !errors.Is(err, io.EOF) {
				warn("cannot reconnect; trying again", dialError(address, err))
			}
		}),
		nats.ReconnectHandler(func(*nats.Conn) { log.Info("reconnected to the broker") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			if !deniesPurge(err) { // sweep does without the purge.
				warn("broker error", err)
			}
		}),
	)
	start := time.Now()
	for attempt := 0; ; attempt++ {
		conn, err := nats.Connect(address.URL, options...)
		if err == nil {
			return conn, nil
		}
		failure := dialError(address, err)
		if awaitsTLS(address, options, err) {
			failure = errorf(TLSFirstNeeded, "the broker at %s expects TLS before it sends its greeting", address)
		}
		if failure.Reason != NoAnswer || time.Since(start) >= patience {
			return nil, failure
		}
		if attempt%120 == 0 {
			log.Info("waiting for the broker", "url", address.String(), "error", failure)
		}
		if !Sleep(ctx, 500*time.Millisecond) {
			return nil, ctx.Err()
		}
	}
}

// awaitsTLS reports whether err comes from a server that sends no greeting until TLS has started. Only an attempt at
// TLS can distinguish such a server from a frozen one.
func awaitsTLS(address Address, options []nats.Option, err error) bool {
	if failed, ok := errors.AsType[*net.OpError](err); address.TLSFirst || !ok || failed.Op != "read" {
		return false
	}
	conn, err := nats.Connect(address.URL, append(slices.Clip(options), nats.TLSHandshakeFirst())...)
	if err == nil {
		conn.Close()
		return true
	}
	return HasReason(dialError(address, err), UntrustedCertificate, TLSRefused, LoginRefused)
}

// dialError finds the Reason for a failure to connect, and describes it without secrets.
func dialError(address Address, err error) *Error {
	var badURL *url.Error
	var badCertificate *tls.CertificateVerificationError
	text := strings.ToLower(err.Error())
	switch {
	case errors.As(err, &badURL), errors.As(err, new(*net.AddrError)):
		// The error's text quotes the URL, which may hold a password.
		return errorf(BadURL, "the broker's URL is not valid")
	case strings.Contains(text, "authorization") || strings.Contains(text, "authentication"):
		return errorf(LoginRefused, "the broker at %s refused the login", address)
	case errors.Is(err, nats.ErrNkeysNotSupported):
		return errorf(LoginRefused, "the broker at %s does not take an NKey", address)
	case address.TLSFirst && errors.As(err, new(tls.RecordHeaderError)):
		return errorf(TLSFirstUnwanted, "the broker at %s sends its greeting before any TLS", address)
	case errors.As(err, &badCertificate):
		return errorf(UntrustedCertificate, "cannot trust the broker at %s: %w", address, err)
	case errors.Is(err, nats.ErrSecureConnWanted):
		return errorf(NoTLS, "the broker at %s does not offer TLS", address)
	case strings.Contains(text, "remote error: tls"):
		return errorf(TLSRefused, "the broker at %s refused the TLS connection: %w", address, err)
	case strings.Contains(text, "connections exceeded"):
		return errorf(NoAnswer, "the broker at %s has reached its limit of connections", address)
	case errors.Is(err, nats.ErrNoServers) || strings.Contains(address.URL, "@"):
		// The resolver's text could quote a piece of a mistyped secret.
		return errorf(NoAnswer, "no broker answers at %s", address)
	}
	return errorf(NoAnswer, "no broker answers at %s: %w", address, err)
}
