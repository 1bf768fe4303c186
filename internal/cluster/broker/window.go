package broker

import (
	"context"
	"sync"
	"time"
)

const (
	// minWindow is the least size of a window, in bytes. It has room for one piece of a large message.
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
