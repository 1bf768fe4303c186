package worker

import (
	"testing"

	"github.com/nats-io/nats.go"
)

// StartUntilIdle is like Start, and returns the worker and a channel that is closed when it has left.
func StartUntilIdle(tb testing.TB, conn *nats.Conn, config Config, hook Hook) (*Worker, <-chan struct{}) {
	tb.Helper()
	w, err := New(conn, config)
	if err != nil {
		tb.Fatal(err)
	}
	if hook != nil {
		w.newRunner = hooked(hook)
	}
	left := make(chan struct{})
	go func() {
		defer close(left)
		if err := w.Run(tb.Context()); err != nil {
			tb.Error(err)
		}
	}()
	tb.Cleanup(func() { <-left })
	return w, left
}

// IsIdle reports whether the time that Config.ExitIdle limits is running.
func (w *Worker) IsIdle() bool { return w.idle.idleFor() > 0 }

// IsSolving reports whether a thread is solving a batch.
func (w *Worker) IsSolving() bool { return w.busy.Load() > 0 }
