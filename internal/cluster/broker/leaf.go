package broker

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
)

// A leaf node is a NATS server that forwards its clients' messages to another server, the hub, which may be the
// one with JetStream. A client then cannot see the speed of the link between them, or the hub's max_payload.

// minHubLimit is the least size to which messages for a hub are ever limited, so that a few outages cannot make all
// later messages tiny. A hub's max_payload must therefore be at least this.
const minHubLimit = 3 << 10

func (b *Broker) isBehindLeaf() bool {
	isLocal, _ := b.conn.ConnectedServerJetStream()
	return !isLocal || b.domain != "" && b.domain != b.conn.ConnectedDomain()
}

// leafLimit is the size of the largest message that may be fetched from a hub, or 0 if all of sweep's messages
// fit. A leaf node that receives a message above its own max_payload drops its link to the hub.
func (b *Broker) leafLimit() int {
	if limit := int(b.conn.MaxPayload()); limit < usualPayload && b.isBehindLeaf() {
		return limit
	}
	return 0
}

// overLeafLimit is the error for a message that is queued already, and so cannot be made smaller.
func (b *Broker) overLeafLimit() error {
	return unsuitablef(SmallPayloadLimit, "the queue holds a message above the leaf node's max_payload of %d bytes", b.leafLimit())
}

// lowerHubLimit makes later messages smaller than one that got no answer. A hub does not announce its max_payload.
// It only drops the link when a message exceeds it, so finding the limit costs a few drops.
func (q *Queue) lowerHubLimit(bytes int) {
	if q.broker.Connected() && q.broker.isBehindLeaf() && bytes > minHubLimit {
		q.hubLimit.Store(int64(q.capForHub(max(bytes/4, minHubLimit))))
	}
}

func (q *Queue) mayExceedHubLimit(bytes int) bool { return q.capForHub(bytes) < bytes }

func (q *Queue) capForHub(bytes int) int { return capAt(bytes, int(q.hubLimit.Load())) }

// awaitLink returns once all that was sent has reached the server with JetStream.
func (b *Broker) awaitLink(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, maxLinkDelay)
	defer cancel()
	if !b.isBehindLeaf() {
		return b.conn.FlushWithContext(ctx)
	}
	// A leaf node answers pings itself, so only a request to JetStream tests the whole path. The request is
	// repeated because it is lost if the link drops. The first answer to any copy will do.
	answered := make(chan error, maxLinkDelay/probeInterval+1)
	for {
		go func() {
			_, err := b.conn.RequestWithContext(ctx, b.apiPrefix()+"INFO", nil)
			answered <- err
		}()
		select {
		case err := <-answered:
			if errors.Is(err, nats.ErrNoResponders) { // The link is down, so no data is waiting on it.
				return nil
			}
			return err
		case <-time.After(probeInterval):
		}
	}
}
