package broker

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
)

const (
	// minWindow holds one piece.
	minWindow, maxWindow = 64 << 10, 8 << 20
	// targetDelay is how long data on the link may delay a heartbeat. It is well under the shortest ack time.
	targetDelay = 150 * time.Millisecond
)

// resize returns the next size of a window that was full: larger if the link's delay was short, smaller if long.
func resize(size, step int, delay time.Duration) int {
	switch {
	case delay < targetDelay:
		size += step
	case delay > 2*targetDelay:
		size -= step / 2
	}
	return min(max(size, minWindow), maxWindow)
}

// linkDelay is the part of a request's duration that it spent behind other data, and not on the round trip.
func (b *Broker) linkDelay(took time.Duration) time.Duration {
	return took - time.Duration(b.roundTrip.Load())
}

// window limits the bytes that all goroutines have in transit in one direction, as TCP's congestion window does.
type window struct {
	// turn lets one goroutine at a time wait for room, so that none is starved.
	turn, freed chan struct{}
	linkDelay   func(took time.Duration) time.Duration

	mu         sync.Mutex
	size, used int
}

func newWindow(linkDelay func(time.Duration) time.Duration) *window {
	return &window{turn: make(chan struct{}, 1), freed: make(chan struct{}, 1), size: minWindow, linkDelay: linkDelay}
}

// do runs a request once its bytes fit in the window. A request larger than the window runs alone.
func (w *window) do(ctx context.Context, bytes int, request func() error) error {
	select {
	case w.turn <- struct{}{}:
	case <-ctx.Done():
		return ctx.Err()
	}
	for !w.reserve(bytes) {
		select {
		case <-w.freed:
		case <-ctx.Done():
			<-w.turn
			return ctx.Err()
		}
	}
	<-w.turn
	start := time.Now()
	defer func() { w.release(bytes, time.Since(start)) }()
	return request()
}

func (w *window) reserve(bytes int) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.used > 0 && w.used+bytes > w.size {
		return false
	}
	w.used += bytes
	return true
}

func (w *window) release(bytes int, took time.Duration) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if 2*w.used > w.size { // A window that is mostly empty says nothing about the link.
		w.size = resize(w.size, bytes, w.linkDelay(took))
	}
	w.used -= bytes
	select {
	case w.freed <- struct{}{}:
	default:
	}
}

// A leaf node is a NATS server that forwards its clients' messages to another server, the hub, which may be the
// one with JetStream. A client then cannot see the speed of the link between them, or the hub's max_payload.

// minHubLimit is the lowest that Queue.hubLimit goes, so that a few outages cannot make all later messages tiny. A
// hub's max_payload must therefore be at least this.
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
