package broker

import (
	"context"
	"sync"
	"time"
)

const (
	// minWindow holds one piece.
	minWindow, maxWindow = 64 << 10, 8 << 20
	// targetDelay is how long bulk may keep a heartbeat waiting. It is well
	// under the shortest ack time.
	targetDelay = 150 * time.Millisecond
)

// resize returns the next size of a window that was full, and took delay to clear.
func resize(size, step int, delay time.Duration) int {
	switch {
	case delay < targetDelay:
		size += step
	case delay > 2*targetDelay:
		size -= step / 2
	}
	return min(max(size, minWindow), maxWindow)
}

// roundTrip keeps the shortest time that the broker has taken to answer.
type roundTrip struct {
	mu       sync.Mutex
	shortest time.Duration
}

func (r *roundTrip) observe(took time.Duration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.shortest == 0 || took < r.shortest {
		r.shortest = took
	}
}

// excess is the part of a request's time that distance does not explain.
func (r *roundTrip) excess(took time.Duration) time.Duration {
	r.mu.Lock()
	defer r.mu.Unlock()
	return took - r.shortest
}

// window bounds the bytes that all goroutines have on the link in one direction.
type window struct {
	// turn lets one goroutine at a time wait for room, so that none is starved.
	turn, freed chan struct{}
	roundTrip   *roundTrip

	mu         sync.Mutex
	size, used int
}

func newWindow(trip *roundTrip) *window {
	return &window{turn: make(chan struct{}, 1), freed: make(chan struct{}, 1), size: minWindow, roundTrip: trip}
}

// pass runs a request of that many bytes once they fit. A larger one goes alone.
func (w *window) pass(ctx context.Context, bytes int, request func() error) error {
	if err := w.enter(ctx, bytes); err != nil {
		return err
	}
	start := time.Now()
	err := request()
	w.leave(bytes, time.Since(start))
	return err
}

func (w *window) enter(ctx context.Context, bytes int) error {
	select {
	case w.turn <- struct{}{}:
		defer func() { <-w.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	for !w.reserve(bytes) {
		select {
		case <-w.freed:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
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

func (w *window) leave(bytes int, took time.Duration) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if 2*w.used > w.size { // A window that is mostly empty says nothing about the link.
		w.size = resize(w.size, bytes, w.roundTrip.excess(took))
	}
	w.used -= bytes
	select {
	case w.freed <- struct{}{}:
	default:
	}
}
