package broker

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
)

// This file is about a JetStream that lies beyond the connected server. The link
// to a hub has a speed and a payload limit that the connection does not show.

// minHubLimit keeps a few outages from making all later messages tiny.
const minHubLimit = 3 << 10

func (b *Broker) isBehindLeaf() bool {
	isLocal, _ := b.conn.ConnectedServerJetStream()
	return !isLocal || b.domain != "" && b.domain != b.conn.ConnectedDomain()
}

// leafLimit is the most bytes that may be asked of a hub in one message, or 0 if
// any of sweep's fits. A leaf node answers a larger one by dropping its whole link.
func (b *Broker) leafLimit() int {
	if limit := int(b.conn.MaxPayload()); limit < usualPayload && b.isBehindLeaf() {
		return limit
	}
	return 0
}

func (b *Broker) overLeafLimit() error {
	return unsuitablef(SmallPayloadLimit, "the queue holds a message above the leaf node's max_payload of %d bytes", b.leafLimit())
}

// noteUnanswered makes later messages smaller than one that got no answer. A hub
// does not tell its payload limit, and drops the link when a message exceeds it.
func (q *Queue) noteUnanswered(bytes int) {
	if q.broker.Connected() && q.broker.isBehindLeaf() && bytes > minHubLimit {
		q.hubLimit.Store(int64(within(max(bytes/4, minHubLimit), int(q.hubLimit.Load()))))
	}
}

// suspects reports whether a message of that size may be too large for the hub.
func (q *Queue) suspects(bytes int) bool { return within(bytes, int(q.hubLimit.Load())) < bytes }

// awaitLink returns once all that was sent has reached the server with JetStream.
func (b *Broker) awaitLink(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, maxLinkDelay)
	defer cancel()
	if !b.isBehindLeaf() {
		return b.conn.FlushWithContext(ctx)
	}
	// A leaf node answers pings itself, so this takes a request. It is repeated,
	// since one is lost if the link drops, and the first answer to any will do.
	answered := make(chan error, maxLinkDelay/probeInterval+1)
	for {
		go func() {
			_, err := b.conn.RequestWithContext(ctx, b.apiPrefix()+"INFO", nil)
			answered <- err
		}()
		select {
		case err := <-answered:
			if errors.Is(err, nats.ErrNoResponders) { // A link that is down holds nothing up.
				return nil
			}
			return err
		case <-time.After(probeInterval):
		}
	}
}
