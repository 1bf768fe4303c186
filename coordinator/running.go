package coordinator

import (
	"context"
	"slices"
	"time"

	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/text/words"
)

// longJob is a worker's latest report on a long job: the fractions done and saved, and its estimated cost. If no
// worker is running the job any more, it counts as done up to its checkpoint.
type longJob struct {
	done, saved, seconds float64
	running              bool
}

// watchLongJobs polls the workers for their progress on long jobs. The more workers and jobs, the longer the pause.
func (r *run) watchLongJobs(ctx context.Context) {
	defer r.longJobs.Store(nil)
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
		r.longJobs.Store(&jobs)
		delay = time.Duration(len(workers))*10*time.Millisecond + time.Duration(len(jobs))*time.Millisecond
		if err != nil || len(workers) == 0 { // Workers has returned at once, so avoid a busy loop.
			delay = 500 * time.Millisecond
		}
	}
}

// addLongJobs adds the progress of unfinished long jobs to p.
func (s *Sweep) addLongJobs(p *Progress) {
	jobs, l := s.longJobs.Load(), s.plan.ledger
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

// pruneCheckpoints deletes the checkpoints in the directory whose jobs have a row. Once no job is left, it keeps only
// those of failed jobs, from which those jobs can resume when they are retried. Call it only while all accepted rows
// are on disk.
func (s *Sweep) pruneCheckpoints() {
	local, ledger := dataset.Checkpoints(s.dir), s.plan.ledger
	over, kept := ledger.progress().Left() == 0, false
	local.Prune(func(id job.ID) bool {
		state := ledger.state(id)
		kept = kept || state == failed
		return state == done || state == unrequested || state == unknown && over
	})
	if over && !kept {
		local.Clear()
	}
}

// keepsCheckpoints reports whether the queue holds a checkpoint of a failed job, as when no worker had the memory
// to resume it. If so, it empties the queue of jobs, and leaves it for the next run.
func (r *run) keepsCheckpoints(ctx context.Context) (bool, error) {
	if r.options.Embedded || r.Progress().Failed == 0 {
		return false, nil
	}
	ids, err := r.queue.Checkpointed(ctx)
	ids = slices.DeleteFunc(ids, func(id job.ID) bool { return r.plan.ledger.state(id) != failed })
	if err != nil || len(ids) == 0 {
		return false, err
	}
	r.notify(Notice{Kind: CheckpointsKept,
		Text: "the broker keeps the saved work of " + words.Count(int64(len(ids)), "failed job") + " for the next try"})
	_ = r.queue.SaveSummary(ctx, r.summary()) // It is only for display.
	return true, r.broker.PurgeJobs(ctx, r.queue.ID)
}
