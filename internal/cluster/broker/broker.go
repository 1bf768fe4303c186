// Package broker is sweep's client of NATS and JetStream.
//
// A submission owns one work-queue stream, with its jobs, their results and a
// summary of its progress. Deleting that stream is all the clean-up there is.
// Everything else (finding workers, waking them, cancelling) is plain NATS and
// leaves no state.
//
// One connection carries both bulk and heartbeats. So bulk travels in small
// pieces, and only as many at once as the link clears in a fraction of a second.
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

// hubPatience is how long Await gives a server without JetStream to prove a leaf
// node whose hub is away. A client cannot tell the two apart.
const hubPatience = 15 * time.Second

// Broker is sweep's view of a NATS connection.
type Broker struct {
	conn   *nats.Conn
	js     jetstream.JetStream
	domain string
	// hadJetStream is set once JetStream has answered. Its absence is then an outage.
	hadJetStream    atomic.Bool
	sending, taking *window
	roundTrip       roundTrip
	// lastRefusal is the last time that a worker's message found no room.
	lastRefusal atomic.Pointer[refusal]
}

type refusal struct {
	sweep string
	at    time.Time
}

// New wraps a connection, which stays the caller's to close. The JetStream domain may be empty.
func New(conn *nats.Conn, domain string) (b *Broker, err error) {
	b = &Broker{conn: conn, domain: domain}
	b.sending, b.taking = newWindow(&b.roundTrip), newWindow(&b.roundTrip)
	// The library's own timeout is only a last resort, since call judges silence.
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
		return b.sort(nats.ErrDisconnected)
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
		b.roundTrip.observe(time.Since(start))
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

// Await is Check for a process that is starting, and can wait a little for a leaf node's hub.
func (b *Broker) Await(ctx context.Context, log *slog.Logger) error {
	start := time.Now()
	for told := false; ; told = true {
		err := b.Check(ctx)
		if !HasReason(err, NoJetStream, NoDomain) || time.Since(start) > hubPatience {
			return err
		}
		if !told {
			log.Warn(fmt.Sprintf("no JetStream answers; waiting %s in case the broker is a leaf node whose hub is away", hubPatience))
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

// vitalSubject finds the subjects that no sweep can do without. The others,
// and the right to answer requests, only save time or tell of progress.
var vitalSubject = regexp.MustCompile(`Publish to "((?:\$JS|sweep\.queue)\.[^"]*)"|Subscription to "(_INBOX\.[^"]*)"`)

// fault returns the error of a connection that is of no more use. The server
// answers no request with these, so they would look like silence.
func (b *Broker) fault() error {
	last := b.conn.LastError()
	switch {
	case b.conn.IsClosed() && last != nil:
		return unsuitablef(Closed, "%w for good, after %w", nats.ErrConnectionClosed, last)
	case b.conn.IsClosed():
		return unsuitablef(Closed, "%w", nats.ErrConnectionClosed)
	case errors.Is(last, nats.ErrMaxSubscriptionsExceeded):
		return unsuitablef(FewSubscriptions, "%w", last)
	case errors.Is(last, nats.ErrPermissionViolation):
		if match := vitalSubject.FindStringSubmatch(last.Error()); match != nil {
			verb := "publish"
			if match[1] == "" {
				verb = "subscribe"
			}
			return unsuitablef(NotPermitted, "your user has no permission to %s to %s", verb, match[1]+match[2])
		}
	}
	return nil
}

// AwaitFault returns the error of a connection that is closed for good or lacks
// a permission, once there is one. It returns nil when ctx ends.
func (b *Broker) AwaitFault(ctx context.Context) error {
	// It polls because the connection's handlers belong to the caller.
	for Sleep(ctx, time.Second) {
		if err := b.fault(); err != nil {
			return err
		}
	}
	return nil
}
