package worker

import (
	"sync/atomic"

	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/internal/job"
)

// idleThreads lends the threads that have no job to the threads that have a large one.
//
// A new job never waits for a lent thread. It starts at once, and shares a core with the borrower until the
// borrower returns the thread, at the end of its current parallel pass.
type idleThreads struct {
	total int64
	busy  *atomic.Int64
	lent  atomic.Int64
}

// lendingRunners makes runners that share the worker's idle threads.
func (w *Worker) lendingRunners() runnerFactory {
	idle := &idleThreads{total: int64(w.config.Threads), busy: &w.busy}
	return func(model job.Model, batch message.Batch) job.RunFunc {
		return model.Runner(batch.Method, job.Resources{Threads: idle, Memory: w.config.Memory})
	}
}

// childThreads is how many threads a child process may borrow until its next pause. A child cannot return them
// after each pass, so it gets only an equal share of the idle threads.
func (w *Worker) childThreads() int64 {
	busy := max(w.busy.Load(), 1)
	return (int64(w.config.Threads) - busy) / busy
}

func (t *idleThreads) Borrow(most int) int {
	for {
		lent := t.lent.Load()
		n := min(int64(most), t.total-t.busy.Load()-lent)
		if n <= 0 {
			return 0
		}
		if t.lent.CompareAndSwap(lent, lent+n) {
			return int(n)
		}
	}
}

func (t *idleThreads) Return(threads int) { t.lent.Add(-int64(threads)) }
