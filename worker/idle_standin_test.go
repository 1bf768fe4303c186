package worker

import (
	"testing"

	"github.com/nats-io/nats.go"
)

// StartUntilIdle is like Start, and returns a channel that is closed when the worker has left.
func StartUntilIdle(tb testing.TB, conn *nats.Conn, config Config, hook Hook) <-chan struct{} {
	tb.Helper()
	w, err := New(conn, config)
	if err != nil {
		tb.Fatal(err)
	}
	if hook != nil {
		w.newSolver = hooked(hook)
	}
	left := make(chan struct{})
	go func() {
		defer close(left)
		if err := w.Run(tb.Context()); err != nil {
			tb.Error(err)
		}
	}()
	tb.Cleanup(func() { <-left })
	return left
}
