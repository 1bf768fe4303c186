package worker

import (
	"context"
	"sync"
	"time"

	"github.com/fracsweep/sweep/internal/cluster/broker"
)

// idleClock measures how long a worker has had no work. Work lasts from the decision to solve or fail a job until
// the broker has the outcome. Passing a message on to other workers does not count as work.
type idleClock struct {
	mu      sync.Mutex
	working int
	// since is when work last ended, or the zero time if there has been none.
	since time.Time
}

func (c *idleClock) startWork() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.working++
}

func (c *idleClock) endWork() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.working--
	c.since = time.Now()
}

func (c *idleClock) idleFor() time.Duration {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.working > 0 {
		return 0
	}
	return time.Since(c.since)
}

// untilIdle returns a context that ends once the worker has had no work for
// Config.ExitIdle. A job that arrives at that moment is handed back, as on any stop.
func (w *Worker) untilIdle(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, stop := context.WithCancel(ctx)
	limit := w.config.ExitIdle
	if limit <= 0 {
		return ctx, stop
	}
	go func() {
		defer stop()
		for left := limit; left > 0; left = limit - w.idle.idleFor() {
			if !broker.Sleep(ctx, left) {
				return
			}
		}
		if w.broker.Connected() {
			w.config.Log.Info("leaving for lack of work", "idle", limit.String())
		} else {
			w.config.Log.Warn("leaving for lack of work; the broker is away", "idle", limit.String())
		}
	}()
	return ctx, stop
}

// startWork keeps the worker from being idle until endWork.
func (t *task) startWork() {
	if !t.working {
		t.working = true
		t.worker.idle.startWork()
	}
}

func (t *task) endWork() {
	if t.working {
		t.worker.idle.endWork()
	}
}
