package broker

import (
	"context"
	"sync"
	"time"
)

const (
	minWindow, maxWindow = 128 << 10, 8 << 20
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

// window bounds the bytes that all goroutines have on the link in one direction.
type window struct {
	// turn lets one goroutine at a time wait for room, so that none is starved.
	turn, freed chan struct{}

	mu         sync.Mutex
	size, used int
	// fastest is the shortest round trip so far. Only what exceeds it is queueing.
	fastest time.Duration
}

func newWindow() *window {
	return &window{turn: make(chan struct{}, 1), freed: make(chan struct{}, 1), size: minWindow, fastest: time.Second}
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
	w.fastest = min(w.fastest, took)
	if 2*w.used > w.size { // A window that is mostly empty says nothing about the link.
		w.size = resize(w.size, bytes, took-w.fastest)
	}
	w.used -= bytes
	select {
	case w.freed <- struct{}{}:
	default:
	}
}
