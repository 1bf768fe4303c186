package coordinator

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/fracsweep/sweep/internal/broker"
	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/schema"
)

// runningJobs is what the workers last said of a sweep's long jobs.
type runningJobs struct {
	latest atomic.Pointer[map[schema.JobID]broker.RunningJob]
}

// watchRunning asks the workers how far they are, and less often the more of them there are.
func (r *run) watchRunning(ctx context.Context) {
	defer r.running.latest.Store(nil)
	for delay := 500 * time.Millisecond; broker.Sleep(ctx, delay); {
		workers, err := r.broker.Workers(ctx)
		if err != nil {
			continue
		}
		jobs := map[schema.JobID]broker.RunningJob{}
		for _, w := range workers {
			for _, job := range w.Running {
				// Two workers may have one job after an outage.
				if id, ok := parseJobID(job.ID); ok && job.Sweep == r.ID() && job.Done >= jobs[id].Done && job.Done <= 1 {
					jobs[id] = job
				}
			}
		}
		r.running.latest.Store(&jobs)
		delay = time.Duration(len(workers))*10*time.Millisecond + time.Duration(len(jobs))*time.Millisecond
		if len(workers) == 0 { // The broker says so at once.
			delay = 500 * time.Millisecond
		}
	}
}

// addTo counts the jobs that are still awaited into p.
func (r *runningJobs) addTo(p *Progress, l *ledger) {
	jobs := r.latest.Load()
	if jobs == nil {
		return
	}
	var seconds, done float64
	for id, job := range *jobs {
		if l.state(id) >= unsent {
			p.Running++
			seconds, done = seconds+job.Seconds, done+job.Done*job.Seconds
		}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if seconds > 0 && l.totalCost > 0 {
		p.RunningWork, p.Work = done/seconds, min(p.Work+done/l.totalCost, 1)
	}
}

// pruneCheckpoints removes a local run's checkpoints of the jobs that are over.
// It must be called only while all accepted rows are on disk.
func (s *Sweep) pruneCheckpoints() {
	local, ledger := dataset.Checkpoints(s.dir), s.plan.ledger
	if ledger.progress().Left() == 0 {
		local.Clear()
		return
	}
	local.Prune(func(id schema.JobID) bool {
		state := ledger.state(id)
		return state != unknown && state < unsent
	})
}
