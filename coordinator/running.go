package coordinator

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/job"
)

// longJob is what a worker last said of a job. One that no worker has any more is
// as far as its checkpoint.
type longJob struct {
	done, saved, seconds float64
	running              bool
}

// longJobs are those of a sweep that have begun.
type longJobs struct {
	latest atomic.Pointer[map[job.ID]longJob]
}

// watchLongJobs asks the workers how far they are, and less often the more of them there are.
func (r *run) watchLongJobs(ctx context.Context) {
	defer r.long.latest.Store(nil)
	var earlier map[job.ID]longJob
	for delay := 500 * time.Millisecond; broker.Sleep(ctx, delay); {
		workers, err := r.broker.Workers(ctx)
		jobs := map[job.ID]longJob{}
		for id, j := range earlier {
			if r.plan.ledger.state(id) >= unsent {
				jobs[id] = longJob{j.saved, j.saved, j.seconds, false}
			}
		}
		for _, w := range workers {
			for _, j := range w.Running {
				id, err := job.ParseID(j.ID)
				// Two workers may have one job after an outage.
				if other := jobs[id]; err == nil && j.Sweep == r.ID() && (!other.running || j.Done > other.done) {
					jobs[id] = longJob{j.Done, j.Saved, j.Seconds, true}
				}
			}
		}
		earlier = jobs
		r.long.latest.Store(&jobs)
		delay = time.Duration(len(workers))*10*time.Millisecond + time.Duration(len(jobs))*time.Millisecond
		if err != nil || len(workers) == 0 { // Neither has to wait for answers.
			delay = 500 * time.Millisecond
		}
	}
}

// addTo counts the jobs that are still awaited into p.
func (j *longJobs) addTo(p *Progress, l *ledger) {
	jobs := j.latest.Load()
	if jobs == nil {
		return
	}
	var done, running, runningDone float64 // These are estimated seconds.
	for id, j := range *jobs {
		if l.state(id) < unsent {
			continue
		}
		if done += j.done * j.seconds; j.running {
			p.Running++
			running, runningDone = running+j.seconds, runningDone+j.done*j.seconds
		}
	}
	if running > 0 {
		p.RunningWork = runningDone / running
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.totalCost > 0 {
		p.Work = min(p.Work+done/l.totalCost, 1)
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
	local.Prune(func(id job.ID) bool {
		state := ledger.state(id)
		return state != unknown && state < unsent
	})
}
