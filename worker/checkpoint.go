package worker

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/version"
)

const (
	// A job is long once its estimate or its running time reaches longJob. Only long jobs use checkpoints.
	longJob = time.Second
	// stopGrace is how long a stopping worker waits for a job to finish its step and be saved. Together with
	// handBackTimeout, it stays within the 30 s that batch schedulers commonly allow.
	stopGrace = 20 * time.Second
	// If a save takes longer than slowSave, the job runs restPerSave times as long before the next one. That keeps
	// saving under 2% of the time, however large the job.
	slowSave, restPerSave = 5 * time.Second, 60
	// reportInterval is the time between updates of a running job's progress.
	reportInterval = 50 * time.Millisecond
)

// store keeps one checkpoint for each job, on the broker or in a results directory.
type store interface {
	SaveCheckpoint(ctx context.Context, id job.ID, done float64, size int64, state io.WriterTo) error
	// OpenCheckpoint returns nil if there is none.
	OpenCheckpoint(ctx context.Context, id job.ID) (io.ReadCloser, error)
	DropCheckpoint(ctx context.Context, id job.ID) error
}

func (t *task) store() store {
	if dir := t.worker.config.CheckpointDir; dir != "" {
		return dataset.Checkpoints(dir)
	}
	return t.queue.Queue
}

// These are the errors that atPause returns to interrupt a solve.
var (
	errCheckpointFound = errors.New("the job has a checkpoint")
	errStopped         = errors.New("the worker is stopping")
	errProgressed      = errors.New("the job gets further, so it is not what kills its workers")
)

// tracker resumes the long jobs of a task from their checkpoints, saves new checkpoints and reports progress. For
// a short job it makes no request to the store.
type tracker struct {
	*task
	// The context stopping ends when the worker is told to stop. The context solving ends too, but only
	// after the job has had time to save.
	stopping, solving context.Context
	// worthSaving says that a stop should wait for the job's next pause.
	worthSaving atomic.Bool
	// longAfter is the time from which a job counts as long, and so uses checkpoints. It is longJob, or the interval
	// between checkpoints if that is shorter.
	longAfter time.Duration
	pause     func(job.State) error // This is atPause, bound once so that no job allocates for it.
	trackedJob
}

// trackedJob is what a tracker knows about the job being solved.
type trackedJob struct {
	job   job.Job
	began time.Time
	// The other fields are set once the job counts as long.
	isLong bool
	id     job.ID
	status broker.RunningJob
	// checkpointLog logs in the group "checkpoint", which a submit shows for its local worker.
	checkpointLog *slog.Logger
	// resumeFrom is the checkpoint for the next solve to start from. resuming is true until that solve's first pause.
	resumeFrom              io.ReadCloser
	resuming, hasCheckpoint bool
	// resumedAt is the fraction of the job that was done when it resumed, or 0.
	resumedAt        float64
	warned           bool
	saveAt, reportAt time.Time
}

// newTracker returns a tracker for the task. When ctx ends, a job that can be saved gets stopGrace to do so.
func (t *task) newTracker(ctx context.Context) (tr *tracker, end func()) {
	solving, cancel := context.WithCancel(t.queue.alive)
	tr = &tracker{task: t, stopping: ctx, solving: solving, longAfter: min(longJob, cmp.Or(t.queue.Checkpoint, longJob))}
	tr.pause = tr.atPause
	unwatch := context.AfterFunc(ctx, func() {
		if tr.worthSaving.Load() {
			broker.Sleep(solving, stopGrace)
		}
		cancel()
	})
	return tr, func() {
		unwatch()
		cancel()
	}
}

// solve solves a job that begins at the given time, from its checkpoint if it has one.
func (t *tracker) solve(run job.RunFunc, row *job.Row, now time.Time) error {
	t.trackedJob = trackedJob{job: row.Job, began: now}
	if t.cost.Seconds >= t.longAfter.Seconds() {
		t.startTracking()
	}
	for {
		from := t.resumeFrom
		t.resumeFrom, t.resuming = nil, from != nil
		err := solveOrRecover(t.solving, run, row, job.Checkpoints{From: from, Pause: t.pause})
		if !t.isLong {
			return err
		}
		if from != nil {
			_ = from.Close() // It was only read.
		}
		switch {
		case t.resumeFrom != nil && errors.Is(err, errCheckpointFound):
		case errors.Is(err, job.ErrCheckpoint) && t.stopping.Err() == nil:
			t.discard(err)
		default:
			t.stopTracking(err)
			return err
		}
	}
}

// label is the first line of a checkpoint. It names the build of sweep, because another build may compute
// differently, and a row must come wholly from the version that it records.
func (t *tracker) label() []byte { return fmt.Appendf(nil, "sweep %s job %s\n", version.Build(), t.id) }

// startTracking marks the job as long, lists it in the worker's status, and opens its checkpoint if it has one.
func (t *tracker) startTracking() {
	study := t.batch.Study
	t.isLong, t.id, t.saveAt = true, study.ID(t.job), t.began.Add(t.queue.Checkpoint)
	t.status = broker.RunningJob{Sweep: t.queue.ID.Sweep, ID: t.id.String(), Job: study.Describe(t.job),
		Seconds: t.model.Estimator(t.batch.Method)(t.job).Seconds}
	t.worker.running.set(t.task, t.status)
	t.checkpointLog = t.log.WithGroup("checkpoint")

	found, err := t.store().OpenCheckpoint(t.stopping, t.id)
	if found == nil {
		if err != nil && t.stopping.Err() == nil {
			t.checkpointLog.Warn("cannot look for a job's checkpoint; solving it from the start", "job", t.status.Job, "error", err)
		}
		return
	}
	want := t.label()
	got := make([]byte, len(want))
	if _, err = io.ReadFull(found, got); err == nil && !bytes.Equal(got, want) {
		err = errors.New("it belongs to another job or another build of sweep")
	}
	if t.hasCheckpoint = true; err == nil {
		t.resumeFrom = found
		return
	}
	_ = found.Close() // It was only read.
	t.discard(fmt.Errorf("%w: %w", job.ErrCheckpoint, err))
}

// discard deletes an unusable checkpoint. If the worker is stopping, the read may only have been interrupted, so
// the checkpoint stays.
func (t *tracker) discard(cause error) {
	if t.stopping.Err() == nil {
		t.checkpointLog.Warn("solving a job from the start", "job", t.status.Job, "error", cause)
		_ = t.store().DropCheckpoint(t.stopping, t.id) // If it stays, a later one replaces it.
	}
}

// stopTracking removes the job from the worker's status. A finished job's checkpoint is deleted once the broker has the
// result. If the job failed by its own fault, its checkpoint is deleted now, since the coordinator keeps any checkpoint
// that it finds for a failed job.
func (t *tracker) stopTracking(outcome error) {
	t.worthSaving.Store(false)
	t.worker.running.remove(t.task)
	if t.resumeFrom != nil {
		_ = t.resumeFrom.Close() // It was only read.
	}
	switch dir, ended := t.worker.config.CheckpointDir, t.queue.alive.Err() != nil; {
	case !t.hasCheckpoint:
	case outcome == nil || (ended && dir == ""): // A checkpoint in the directory can serve the next run.
		t.obsolete = append(t.obsolete, t.id)
	case ended || t.stopping.Err() != nil || t.mayLackMemory || errors.Is(outcome, errCrashed) || errors.Is(outcome, errProgressed):
	case dir != "":
		dataset.Checkpoints(dir).Prune(func(id job.ID) bool { return id == t.id })
	default:
		_ = t.queue.DropCheckpoint(t.stopping, t.id) // If it stays, the next try resumes from it.
	}
}

// atPause is called between the steps of a job.
func (t *tracker) atPause(state job.State) error {
	now := time.Now()
	if !t.isLong {
		if now.Sub(t.began) < t.longAfter {
			return nil
		}
		// The job is taking longer than estimated. If it has a checkpoint, start again from there.
		if t.startTracking(); t.resumeFrom != nil {
			return errCheckpointFound
		}
	}
	every, stopping := t.queue.Checkpoint, t.stopping.Err() != nil
	t.worthSaving.Store(every > 0)
	if t.status.Done = state.Done; t.resuming {
		t.resuming, t.resumedAt, t.status.Saved, t.saveAt = false, state.Done, state.Done, now.Add(every)
		t.checkpointLog.Info("resuming a job from its checkpoint", "job", t.status.Job, "at", describeState(state))
	}
	if every > 0 && state.Done > t.status.Saved && (stopping || now.After(t.saveAt)) {
		t.save(state, stopping)
	}
	if stopping {
		return errStopped
	}
	// A job that has resumed and reached a new checkpoint is healthy, so its count of lost workers is reset.
	if t.batch.Lost >= lossesToSplit && t.resumedAt > 0 && t.status.Saved > t.resumedAt {
		return errProgressed
	}
	if now.After(t.reportAt) {
		t.reportAt = now.Add(reportInterval)
		t.worker.running.set(t.task, t.status)
	}
	return nil
}

func describeState(state job.State) string {
	return fmt.Sprintf("step %d of %d, %d%% done", state.Step, state.Steps, int(100*state.Done))
}

// labelled is a job's state, preceded by the line that names the build of sweep.
type labelled struct {
	label []byte
	state io.WriterTo
}

func (l labelled) WriteTo(w io.Writer) (int64, error) {
	n, err := w.Write(l.label)
	if err != nil {
		return int64(n), err
	}
	rest, err := l.state.WriteTo(w)
	return int64(n) + rest, err
}

// save writes a checkpoint while the solve waits, so the state need not be copied. If it fails, the job goes on.
func (t *tracker) save(state job.State, last bool) {
	every, label, start := t.queue.Checkpoint, t.label(), time.Now()
	ctx, cancel := context.WithTimeout(t.solving, max(every, time.Minute))
	defer cancel()
	t.hasCheckpoint = true
	err := t.store().SaveCheckpoint(ctx, t.id, state.Done, int64(len(label))+state.Size, labelled{label, state})
	took := time.Since(start)
	if took > slowSave {
		every = max(every, restPerSave*took)
	}
	t.saveAt, t.reportAt = time.Now().Add(every), time.Time{}
	switch {
	case err == nil && last:
		t.checkpointLog.Info("saved a job before stopping", "job", t.status.Job, "at", describeState(state))
	case err == nil:
		t.status.Saved, t.warned = state.Done, false
		t.checkpointLog.Debug("saved a job", "job", t.status.Job, "at", describeState(state), "bytes", state.Size, "took", took)
	case (last || !t.warned) && t.queue.alive.Err() == nil && !broker.IsGone(err):
		t.warned = true
		t.checkpointLog.Warn("cannot save a job's checkpoint", "job", t.status.Job, "error", err)
		if errors.Is(err, broker.ErrNoRoom) || broker.ClassOf(err) == broker.Full {
			t.queue.Complain(fmt.Errorf("a job goes on without a checkpoint: %s", err.Error()))
		}
	}
}

// dropObsolete deletes the checkpoints of the task's finished jobs. It does so for a cancelled sweep too, since a
// save may have come after the cancel deleted the sweep's checkpoints.
func (t *task) dropObsolete(ctx context.Context) {
	if len(t.obsolete) == 0 {
		return
	}
	ctx, cancel := broker.Outlast(ctx, 2*time.Second)
	defer cancel()
	for _, id := range t.obsolete {
		_ = t.store().DropCheckpoint(ctx, id) // If this fails, it is deleted with the queue.
	}
}
