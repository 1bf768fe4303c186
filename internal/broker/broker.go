// Package broker is sweep's client of NATS and JetStream.
//
// A submission owns one work-queue stream, with its jobs, their results and a
// summary of its progress. Deleting that stream is all the clean-up there is.
// Everything else (finding workers, waking them, cancelling) is plain NATS and
// leaves no state.
package broker

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// OldestServer is the oldest nats-server that sweep is tested with.
const OldestServer = "2.9.10"

const requestTimeout = 5 * time.Second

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
// other error may be temporary, as during a leader election.
func (b *Broker) Check(ctx context.Context) error {
	version := b.conn.ConnectedServerVersion()
	if version == "" {
		return nats.ErrDisconnected
	}
	if versionNumber(version) < versionNumber(OldestServer) {
		return unsuitablef(OldServer, "it is nats-server %s, and sweep needs %s or later", version, OldestServer)
	}
	_, err := b.js.AccountInfo(ctx)
	hasJetStream, _ := b.conn.ConnectedServerJetStream()
	switch {
	case errors.Is(err, jetstream.ErrJetStreamNotEnabled) && !hasJetStream && b.Connected():
		return unsuitablef(NoJetStream, "it runs without JetStream")
	case errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount):
		return unsuitablef(NoJetStreamForAccount, "your account has no JetStream")
	}
	return err
}

func versionNumber(version string) int {
	var major, minor, patch int
	_, _ = fmt.Sscanf(version, "%d.%d.%d", &major, &minor, &patch) // A missing part counts as 0.
	return (major*1000+minor)*1000 + patch
}

// Sleep waits for d, and reports whether ctx is still live.
func Sleep(ctx context.Context, d time.Duration) bool {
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
		if err == nil || errors.Is(err, nats.ErrMaxPayload) || errors.Is(err, nats.ErrConnectionClosed) || !Sleep(ctx, delay) {
			return err
		}
	}
}
