package worker

import (
	"context"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/semaphore"

	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/internal/job"
)

// allowance is the worker's bytes of memory or its threads. It admits batches while their needs fit. At most one batch
// waits for room. Further batches are better left to workers that have room.
type allowance struct {
	free *semaphore.Weighted

	mu sync.Mutex
	// waiting is nil unless a message waits, and is closed when that wait ends.
	waiting chan struct{}
}

func newAllowance(total int64) *allowance { return &allowance{free: semaphore.NewWeighted(total)} }

// reserve waits until that amount is free. It reports false if ctx ends, or at once if another batch is waiting already.
func (m *allowance) reserve(ctx context.Context, amount int64) bool {
	if m.free.TryAcquire(amount) {
		return true
	}
	m.mu.Lock()
	if m.waiting != nil {
		m.mu.Unlock()
		return false
	}
	m.waiting = make(chan struct{})
	m.mu.Unlock()

	err := m.free.Acquire(ctx, amount)

	m.mu.Lock()
	defer m.mu.Unlock()
	close(m.waiting)
	m.waiting = nil
	return err == nil
}

func (m *allowance) release(amount int64) { m.free.Release(amount) }

// awaitTurn holds a thread back from taking a message while another message waits for room, and reports
// whether ctx is still live.
func (m *allowance) awaitTurn(ctx context.Context) bool {
	m.mu.Lock()
	waiting := m.waiting
	m.mu.Unlock()
	if waiting != nil {
		select {
		case <-waiting:
		case <-ctx.Done():
		}
	}
	return ctx.Err() == nil
}

// idleThreads lends the threads that have no job to the threads that have a large job.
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
	w.lender = &idleThreads{total: int64(w.config.Threads), busy: &w.busy}
	return func(model job.Model, batch message.Batch) job.RunFunc { return w.newRunnerWith(model, batch, nil) }
}

func (w *Worker) newRunnerWith(model job.Model, batch message.Batch, program job.Program) job.RunFunc {
	return model.Runner(batch.Method, job.Resources{Threads: w.lender, Memory: w.config.Memory, Program: program})
}

// admit waits until that many bytes and threads are free. It hands the batch back and returns
// false if another batch is waiting already. Otherwise the caller must call releaseThreads.
func (t *task) admit(ctx context.Context, bytes int64, threads int) bool {
	w := t.worker
	if t.startWork(); w.memory.reserve(ctx, bytes) {
		if t.reserved = bytes; w.threads.reserve(ctx, int64(threads)) {
			t.threads = int64(threads)
			w.busy.Add(t.threads)
			return true
		}
	}
	t.handBack(t.batch.Jobs, 1)
	return false
}

func (t *task) releaseThreads() {
	t.worker.busy.Add(-t.threads)
	t.worker.threads.release(t.threads)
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
