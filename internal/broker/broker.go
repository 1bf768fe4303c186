// Package broker holds all of sweep's use of NATS and JetStream.
//
// A submission owns one work-queue stream, with its jobs, their results and a
// note for `sweep status`. Deleting that stream is all the clean-up there is.
// Everything else (finding workers, waking them, cancelling) is plain NATS and
// leaves no state.
package broker

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// OldestServer is the oldest nats-server that sweep is tested with.
const OldestServer = "2.9.10"

const requestTimeout = 5 * time.Second

// ErrUnsuitable marks a server that waiting will not make usable.
var ErrUnsuitable = errors.New("cannot use the broker")

// Broker is sweep's view of a NATS connection.
type Broker struct {
	conn *nats.Conn
	js   jetstream.JetStream
}

// New wraps a connection, which stays the caller's to close.
func New(conn *nats.Conn) (*Broker, error) {
	js, err := jetstream.New(conn, jetstream.WithDefaultTimeout(requestTimeout))
	return &Broker{conn, js}, err
}

// Connected reports whether the server is reachable at this moment.
func (b *Broker) Connected() bool { return b.conn.IsConnected() }

// URL is the connected server's address, with no secret in it.
func (b *Broker) URL() string { return Address{URL: b.conn.ConnectedUrl()}.String() }

// Check returns ErrUnsuitable if the server is too old or has no JetStream. Any
// other error may pass, as during a leader election.
func (b *Broker) Check(ctx context.Context) error {
	version := b.conn.ConnectedServerVersion()
	if version == "" {
		return nats.ErrDisconnected
	}
	if versionNumber(version) < versionNumber(OldestServer) {
		return fmt.Errorf("%w: it is nats-server %s, and sweep needs %s or later\nUpgrade it, or run `sweep server` in its place.",
			ErrUnsuitable, version, OldestServer)
	}
	_, err := b.js.AccountInfo(ctx)
	hasJetStream, _ := b.conn.ConnectedServerJetStream()
	switch {
	case errors.Is(err, jetstream.ErrJetStreamNotEnabled) && !hasJetStream && b.Connected():
		return fmt.Errorf("%w: it runs without JetStream\nStart it as `nats-server -js`, or run `sweep server` in its place.", ErrUnsuitable)
	case errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount):
		return fmt.Errorf("%w: your account has no JetStream\nEnable JetStream for the account in the server's configuration.", ErrUnsuitable)
	}
	return err
}

func versionNumber(version string) int {
	var major, minor, patch int
	_, _ = fmt.Sscanf(version, "%d.%d.%d", &major, &minor, &patch) // what is missing counts as 0
	return (major*1000+minor)*1000 + patch
}

// Pause waits for d, and reports whether ctx is still live.
func Pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// retry repeats attempt until it succeeds or ctx ends.
func retry(ctx context.Context, attempt func(context.Context) error) error {
	for delay := 50 * time.Millisecond; ; delay = min(2*delay, time.Second) {
		limited, cancel := context.WithTimeout(ctx, requestTimeout)
		err := attempt(limited)
		cancel()
		if err == nil || errors.Is(err, nats.ErrMaxPayload) || errors.Is(err, nats.ErrConnectionClosed) || !Pause(ctx, delay) {
			return err
		}
	}
}

// IsGone reports whether err says that a queue no longer exists.
func IsGone(err error) bool { return errors.Is(err, jetstream.ErrStreamNotFound) }

// IsFull reports whether err says that the broker has no room.
func IsFull(err error) bool {
	const accountResources, insufficientResources, memoryResources, storageResources = 10002, 10023, 10028, 10047
	return hasCode(err, accountResources, insufficientResources, memoryResources, storageResources)
}

func hasCode(err error, codes ...jetstream.ErrorCode) bool {
	var refusal *jetstream.APIError
	return errors.As(err, &refusal) && slices.Contains(codes, refusal.ErrorCode)
}
