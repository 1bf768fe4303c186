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
	// longJob is the age, or the estimate, from which on a job is worth a request to the store.
	longJob = time.Second
	// stopGrace is how long a stop waits for a step to end and be saved. With
	// handBackTimeout it stays within the 30 s that schedulers commonly allow.
	stopGrace = 20 * time.Second
	// After a save that took over slowSave, a job runs restPerSave times as long,
	// so that saving stays under 2% of its time however large it is.
	slowSave, restPerSave = 5 * time.Second, 60
	// reportInterval is how fresh a running job's progress is.
	reportInterval = 50 * time.Millisecond
)

// store keeps one checkpoint for each job, on the broker or in a results directory.
type store interface {
	SaveCheckpoint(ctx context.Context, j job.ID, done float64, size int64, state io.WriterTo) error
	// OpenCheckpoint returns nil if there is none.
	OpenCheckpoint(ctx context.Context, j job.ID) (io.ReadCloser, error)
	DropCheckpoint(ctx context.Context, j job.ID) error
}

func (t *task) store() store {
	if dir := t.worker.config.CheckpointDir; dir != "" {
		return dataset.Checkpoints(dir)
	}
	return t.queue.Queue
}

// These end a solve at a pause.
var (
	errFound   = errors.New("the job has a checkpoint")
	errStopped = errors.New("the worker is stopping")
	errCleared = errors.New("the job gets further, so it is not what kills its workers")
)

// keeper resumes and saves the jobs of a task, and tells how far they are. A
// short job costs it no request, and a tiny one no pause either.
type keeper struct {
	*task
	// stopping ends when the worker should stop, and solving once that need not wait for a save.
	stopping, solving context.Context
	// worthSaving says that a stop should wait for the job's next pause.
	worthSaving atomic.Bool
	// long is the age from which on a job is looked after.
	long  time.Duration
	pause func(job.State) error
	kept
}

// kept is what a keeper knows of the present job.
type kept struct {
	job   job.Job
	began time.Time
	// The other fields are set once the job counts as long.
	isLong bool
	id     job.ID
	status broker.RunningJob
	// news is the log in the group "checkpoint", which a local submit shows.
	news *slog.Logger
	// found is a checkpoint that the next solve starts from, and resuming lasts until its first pause.
	found            io.ReadCloser
	resuming, stored bool
	// resumedAt is the share that was done then, or 0.
	resumedAt        float64
	warned           bool
	saveAt, reportAt time.Time
}

// newKeeper returns a keeper whose solves go on for a moment after ctx ends, if they can be saved.
func (t *task) newKeeper(ctx context.Context) (k *keeper, end func()) {
	solving, cancel := context.WithCancel(t.queue.alive)
	k = &keeper{task: t, stopping: ctx, solving: solving, long: min(longJob, cmp.Or(t.queue.Checkpoint, longJob))}
	k.pause = k.atPause
	unwatch := context.AfterFunc(ctx, func() {
		if k.worthSaving.Load() {
			broker.Sleep(solving, stopGrace)
		}
		cancel()
	})
	return k, func() {
		unwatch()
		cancel()
	}
}

// solve solves a job that begins at the given time, from its checkpoint if it has one.
func (k *keeper) solve(run job.RunFunc, row *job.Row, now time.Time) error {
	k.kept = kept{job: row.Job, began: now}
	if k.seconds >= k.long.Seconds() {
		k.adopt()
	}
	for {
		from := k.found
		k.found, k.resuming = nil, from != nil
		err := guarded(k.solving, run, row, job.Checkpoints{From: from, Pause: k.pause})
		if !k.isLong {
			return err
		}
		if from != nil {
			_ = from.Close() // It was only read.
		}
		switch {
		case k.found != nil && errors.Is(err, errFound):
		case errors.Is(err, job.ErrCheckpoint) && k.stopping.Err() == nil:
			k.discard(err)
		default:
			k.release(err)
			return err
		}
	}
}

// label starts a checkpoint. Another build may take other steps, and a row must be that of its version.
func (k *keeper) label() []byte { return fmt.Appendf(nil, "sweep %s job %s\n", version.Build(), k.id) }

// adopt starts to look after a job that has proved long, and looks for its checkpoint.
func (k *keeper) adopt() {
	study := k.batch.Study
	k.isLong, k.id, k.saveAt = true, study.ID(k.job), k.began.Add(k.queue.Checkpoint)
	k.status = broker.RunningJob{Sweep: k.queue.ID.Sweep, ID: k.id.String(), Job: study.Describe(k.job),
		Seconds: k.model.Estimator(k.batch.Method)(k.job).Seconds}
	k.worker.running.set(k, k.status)
	k.news = k.log.WithGroup("checkpoint")

	found, err := k.store().OpenCheckpoint(k.stopping, k.id)
	if found == nil {
		if err != nil && k.stopping.Err() == nil {
			k.news.Warn("cannot look for a job's checkpoint; solving it from the start", "job", k.status.Job, "error", err)
		}
		return
	}
	want := k.label()
	got := make([]byte, len(want))
	if _, err = io.ReadFull(found, got); err == nil && !bytes.Equal(got, want) {
		err = errors.New("it belongs to another job or another build of sweep")
	}
	if k.stored = true; err == nil {
		k.found = found
		return
	}
	_ = found.Close() // It was only read.
	k.discard(fmt.Errorf("%w: %w", job.ErrCheckpoint, err))
}

// discard drops a checkpoint that is of no use, unless a stop cut the reading short.
func (k *keeper) discard(cause error) {
	if k.stopping.Err() == nil {
		k.news.Warn("solving a job from the start", "job", k.status.Job, "error", cause)
		_ = k.store().DropCheckpoint(k.stopping, k.id) // If it stays, a later one replaces it.
	}
}

// release ends the care of a job. If that is over, its checkpoint goes once the result is safe.
func (k *keeper) release(outcome error) {
	k.worthSaving.Store(false)
	k.worker.running.remove(k)
	if k.found != nil {
		_ = k.found.Close() // It was only read.
	}
	unfinished := outcome != nil && (k.stopping.Err() != nil || errors.Is(outcome, errCrashed) || errors.Is(outcome, errCleared))
	if k.stored && (!unfinished || k.queue.alive.Err() != nil) {
		k.obsolete = append(k.obsolete, k.id)
	}
}

// atPause is called between the steps of a job.
func (k *keeper) atPause(state job.State) error {
	now := time.Now()
	if !k.isLong {
		if now.Sub(k.began) < k.long {
			return nil
		}
		// The estimate was too low, as it is for a projection that gives way to marching.
		if k.adopt(); k.found != nil {
			return errFound
		}
	}
	every, stopping := k.queue.Checkpoint, k.stopping.Err() != nil
	k.worthSaving.Store(every > 0)
	if k.status.Done = state.Done; k.resuming {
		k.resuming, k.resumedAt, k.status.Saved, k.saveAt = false, state.Done, state.Done, now.Add(every)
		k.news.Info("resuming a job from its checkpoint", "job", k.status.Job, "at", place(state))
	}
	if every > 0 && state.Done > k.status.Saved && (stopping || now.After(k.saveAt)) {
		k.save(state, stopping)
	}
	if stopping {
		return errStopped
	}
	if k.batch.Lost >= lossesToSplit && k.resumedAt > 0 && k.status.Saved > k.resumedAt {
		return errCleared
	}
	if now.After(k.reportAt) {
		k.reportAt = now.Add(reportInterval)
		k.worker.running.set(k, k.status)
	}
	return nil
}

func place(state job.State) string {
	return fmt.Sprintf("step %d of %d, %d%% done", state.Step, state.Steps, int(100*state.Done))
}

// labelled is a state with a label before it.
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

// save holds the solve up, so that the state needs no copy. A failure costs only the checkpoint.
func (k *keeper) save(state job.State, last bool) {
	every, label, start := k.queue.Checkpoint, k.label(), time.Now()
	ctx, cancel := context.WithTimeout(k.solving, max(every, time.Minute))
	defer cancel()
	k.stored = true
	err := k.store().SaveCheckpoint(ctx, k.id, state.Done, int64(len(label))+state.Size, labelled{label, state})
	took := time.Since(start)
	if took > slowSave {
		every = max(every, restPerSave*took)
	}
	k.saveAt, k.reportAt = time.Now().Add(every), time.Time{}
	switch {
	case err == nil && last:
		k.news.Info("saved a job before stopping", "job", k.status.Job, "at", place(state))
	case err == nil:
		k.status.Saved, k.warned = state.Done, false
		k.news.Debug("saved a job", "job", k.status.Job, "at", place(state), "bytes", state.Size, "took", took)
	case (last || !k.warned) && k.queue.alive.Err() == nil && !broker.IsGone(err):
		k.warned = true
		k.news.Warn("cannot save a job's checkpoint", "job", k.status.Job, "error", err)
		if errors.Is(err, broker.ErrNoRoom) || broker.ClassOf(err) == broker.Full {
			k.queue.Complain(fmt.Errorf("a job goes on without a checkpoint: %s", err.Error()))
		}
	}
}

// dropObsolete also runs for a sweep that was cancelled, whose own purge may have come before a save.
func (t *task) dropObsolete(ctx context.Context) {
	if len(t.obsolete) == 0 {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*time.Second)
	defer cancel()
	for _, id := range t.obsolete {
		_ = t.store().DropCheckpoint(ctx, id) // If it stays, it goes with the queue.
	}
}
