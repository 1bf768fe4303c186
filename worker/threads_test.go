package worker

import (
	"sync/atomic"
	"testing"
)

func TestOnlyIdleThreadsAreLent(t *testing.T) {
	var busy atomic.Int64
	threads := &idleThreads{total: 4, busy: &busy}
	want := func(when string, most, n int) {
		t.Helper()
		if got := threads.Borrow(most); got != n {
			t.Fatalf("%s: lent %d threads, want %d", when, got, n)
		}
	}
	busy.Store(1)
	want("at first", 2, 2)
	want("to a second borrower", 8, 1)
	busy.Store(3)
	want("once two more jobs have come", 8, 0)
	threads.Return(3)
	want("after the passes", 8, 1)
}
