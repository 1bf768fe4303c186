package broker

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"regexp"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// OldestServer is the oldest nats-server that sweep is tested with.
const OldestServer = "2.9.10"

// hubTimeout is how long Await waits for JetStream to appear. A leaf node whose hub is unreachable looks to a new
// client just like a server without JetStream.
const hubTimeout = 15 * time.Second

// Broker makes sweep's requests on a NATS connection.
type Broker struct {
	conn   *nats.Conn
	js     jetstream.JetStream
	domain string
	// hadJetStream is set once JetStream has answered. From then on, its absence counts as an outage.
	hadJetStream       atomic.Bool
	sending, receiving *window
	// roundTrip is the shortest time that the server has taken to answer Check, as a time.Duration, or 0.
	roundTrip atomic.Int64
	// lastRefusal says when the broker last had no room for a worker's message, and for which sweep.
	lastRefusal atomic.Pointer[refusal]
	// purgeDenied is set once the server has said that this user may not purge.
	purgeDenied atomic.Bool
	roster      roster
}

type refusal struct {
	sweep string
	at    time.Time
}

// New wraps a connection, which stays the caller's to close. The JetStream domain may be empty.
func New(conn *nats.Conn, domain string) (b *Broker, err error) {
	b = &Broker{conn: conn, domain: domain}
	b.sending, b.receiving = newWindow(b.linkDelay), newWindow(b.linkDelay)
	// call decides when a request has timed out, so the library's timeout is only a last resort.
	timeout := jetstream.WithDefaultTimeout(2 * maxLinkDelay)
	switch {
	case domain == "":
		b.js, err = jetstream.New(conn, timeout)
	case IsDomain(domain):
		b.js, err = jetstream.NewWithDomain(conn, domain, timeout)
	default:
		err = fmt.Errorf("%q cannot be the name of a JetStream domain", domain)
	}
	return b, err
}

// IsDomain reports whether name can stand in a subject as a JetStream domain.
func IsDomain(name string) bool {
	return name != "" && !strings.ContainsFunc(name, func(r rune) bool { return r <= ' ' || strings.ContainsRune(".*>", r) })
}

func (b *Broker) apiPrefix() string {
	if b.domain == "" {
		return jetstream.DefaultAPIPrefix
	}
	return "$JS." + b.domain + ".API."
}

// Connected reports whether the server is reachable at this moment.
func (b *Broker) Connected() bool { return b.conn.IsConnected() }

// URL is the connected server's address, with no secret in it.
func (b *Broker) URL() string { return Address{URL: b.conn.ConnectedUrl()}.String() }

// Check returns ErrUnsuitable if the server is too old or has no JetStream. Any
// other error may be temporary, as during a leader election.
func (b *Broker) Check(ctx context.Context) error {
	version := b.conn.ConnectedServerVersion()
	if version == "" {
		return b.classify(nats.ErrDisconnected)
	}
	if versionNumber(version) < versionNumber(OldestServer) {
		return unsuitablef(OldServer, "it is nats-server %s, and sweep needs %s or later", version, OldestServer)
	}
	start := time.Now()
	_, err := ask(ctx, b, b.js.AccountInfo)
	isLocal, _ := b.conn.ConnectedServerJetStream()
	notForAccount := errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount)
	switch {
	case err == nil:
		b.hadJetStream.Store(true)
		b.roundTrip.Store(int64(capAt(time.Since(start), time.Duration(b.roundTrip.Load()))))
		return nil
	case !b.Connected(), !notForAccount && !errors.Is(err, jetstream.ErrJetStreamNotEnabled):
		return err
	case notForAccount && isLocal:
		return unsuitablef(NoJetStreamForAccount, "your account has no JetStream")
	case b.hadJetStream.Load():
		return errors.New("JetStream does not answer: a leaf node's hub is away, or the server has turned it off, as its log would say")
	case b.domain != "":
		return unsuitablef(NoDomain, "no JetStream answers in the domain %q", b.domain)
	case !isLocal:
		return unsuitablef(NoJetStream, "it runs without JetStream, or is a leaf node that reaches none")
	}
	return err
}

// Await is like Check, for a process that is starting. If there is no JetStream, it tries again for hubTimeout.
func (b *Broker) Await(ctx context.Context, log *slog.Logger) error {
	start := time.Now()
	for told := false; ; told = true {
		err := b.Check(ctx)
		if !HasReason(err, NoJetStream, NoDomain) || time.Since(start) > hubTimeout {
			return err
		}
		if !told {
			log.Warn(fmt.Sprintf("no JetStream answers; waiting %s in case the broker is a leaf node whose hub is away", hubTimeout))
		}
		if !Sleep(ctx, 500*time.Millisecond) {
			return ctx.Err()
		}
	}
}

func versionNumber(version string) int {
	var major, minor, patch int
	_, _ = fmt.Sscanf(version, "%d.%d.%d", &major, &minor, &patch) // A missing part counts as 0.
	return (major*1000+minor)*1000 + patch
}

// essentialSubject matches a permission error about a subject that a sweep cannot run without. The other subjects,
// and the right to answer requests, only save time or report progress.
var essentialSubject = regexp.MustCompile(`Publish to "((?:\$JS|sweep\.queue)\.[^"]*)"|Subscription to "(_INBOX\.[^"]*)"`)

// connectionFault returns an error if the connection is closed for good, or lacks a permission or subscriptions.
// The server reports these to the connection and leaves the request unanswered, which looks like an outage.
func (b *Broker) connectionFault() error {
	last := b.conn.LastError()
	switch {
	case b.conn.IsClosed() && last != nil:
		return unsuitablef(Closed, "%w for good, after %w", nats.ErrConnectionClosed, last)
	case b.conn.IsClosed():
		return unsuitablef(Closed, "%w", nats.ErrConnectionClosed)
	case errors.Is(last, nats.ErrMaxSubscriptionsExceeded):
		return unsuitablef(FewSubscriptions, "%w", last)
	case errors.Is(last, nats.ErrPermissionViolation) && !deniesPurge(last):
		if match := essentialSubject.FindStringSubmatch(last.Error()); match != nil {
			verb := "publish"
			if match[1] == "" {
				verb = "subscribe"
			}
			return unsuitablef(NotPermitted, "your user has no permission to %s to %s", verb, match[1]+match[2])
		}
	}
	return nil
}

// AwaitFault blocks until the connection becomes unusable (see connectionFault), and returns the cause. It returns
// nil when ctx ends.
func (b *Broker) AwaitFault(ctx context.Context) error {
	// It polls because the connection's handlers belong to the caller.
	for Sleep(ctx, time.Second) {
		if err := b.connectionFault(); err != nil {
			return err
		}
	}
	return nil
}
