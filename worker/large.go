package worker

import (
	"context"
	"fmt"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/job"
)

// placeLargeJob handles a single job that may need more memory than this worker has. It leaves the job to a worker
// with enough memory, if one was seen lately. Otherwise it tries the job here if its usual need fits, or fails it.
func (t *task) placeLargeJob(ctx context.Context) {
	jobs, memory := t.batch.Jobs, t.worker.config.Memory
	if checker, ok := t.model.(job.Checker); ok {
		if err := checker.Check(jobs[0]); err != nil {
			t.fail(jobs, err.Error())
			return
		}
	}
	need, mayFit := t.cost.Bytes, t.cost.UsualBytes <= memory
	if !mayFit {
		need = t.cost.UsualBytes
	}
	needText, memoryText := humanize.IBytes(uint64(need)), humanize.IBytes(uint64(memory))
	switch seen, err := t.sawLargerWorker(ctx, need, mayFit); {
	case err != nil || seen:
		t.handBack(jobs, 1)
		t.leftToOthers = true
		if seen && t.queue.leftLargeJobAt.Swap(new(time.Now())) == nil {
			t.log.Info("leaving jobs to a worker with more memory", "job", t.batch.Study.Describe(jobs[0]), "needs", needText, "has", memoryText)
		}
	case mayFit:
		t.mayLackMemory = true
		t.admitAndSolve(ctx, memory, true)
	default:
		t.fail(jobs, fmt.Sprintf("it needs about %s of memory, which no live worker has (this one has %s for jobs); add a larger worker or use fewer cells",
			needText, memoryText))
	}
}

// sawLargerWorker reports whether a worker with that much memory was there within broker.WorkerPatience.
func (t *task) sawLargerWorker(ctx context.Context, need int64, mayFit bool) (bool, error) {
	if t.worker.isAlone() {
		return false, nil
	}
	seen, err := t.queue.SawWorker(ctx, t.worker.identity(), need)
	if seen || err != nil || mayFit {
		return seen, err
	}
	// The larger worker may have left before this one started. A job that cannot fit here has a checkpoint only
	// if such a worker saved it.
	savedAt, err := t.queue.CheckpointTime(ctx, t.batch.Study.ID(t.batch.Jobs[0]))
	if broker.ClassOf(err) == broker.Damaged {
		return false, nil
	}
	return time.Since(savedAt) < broker.WorkerPatience, err
}

// tooSmallFor returns a sweep whose job the worker has just left to a larger worker, or "".
func (w *Worker) tooSmallFor() string {
	for _, q := range w.queues.shares.all() {
		if at := q.leftLargeJobAt.Load(); at != nil && time.Since(*at) < slowReply {
			return q.ID.Sweep
		}
	}
	return ""
}

// isAlone reports whether the worker belongs to a local run, whose broker no other worker can reach.
func (w *Worker) isAlone() bool { return w.config.CheckpointDir != "" }
