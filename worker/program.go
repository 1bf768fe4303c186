package worker

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/internal/job"
)

const (
	// Nothing is known of a program's times in advance. So after slowBatch, even in the middle of a job, a batch sends
	// the results so far and returns its waiting jobs to the queue, as up to slowBatchParts messages.
	slowBatch      = time.Second
	slowBatchParts = 16
	// Once logs and curves reach resultBytes, they are sent without waiting for the rest of the batch.
	resultBytes = 1 << 20
)

// runProgram is like the method run, for a study with a user's program. Such a job is a process of its own and cannot
// kill the worker, so it needs no isolation.
func (t *task) runProgram(ctx context.Context) {
	w, study := t.worker, t.batch.Study
	jobs := t.jobsStillOwed(ctx)
	own, program, refusal := t.queue.permit.acquire(&w.config, study, jobs)
	if refusal != nil {
		t.refuse(jobs, refusal)
		return
	}
	defer t.queue.permit.release()
	if jobs = t.keepListed(own, jobs); len(jobs) == 0 || !t.addObservations(ctx) {
		return
	}
	t.batch.Jobs = jobs
	model, err := w.models.compile(t.batch.Study)
	if err != nil {
		t.fail(jobs, err.Error())
		return
	}
	t.model, t.cost = model, estimate(model, t.batch)
	switch chooseAction(t.batch, t.cost.Bytes, w.config.Memory) {
	case splitBatch:
		t.handBack(jobs, len(jobs))
	case failAsLost:
		t.fail(jobs, fmt.Sprintf("%d workers vanished while running it; it may need more memory than they had", t.batch.Lost))
	default:
		if t.admit(ctx, min(t.cost.Bytes, w.config.Memory), min(program.Threads(), w.config.Threads)) {
			defer t.releaseThreads()
			(&programRun{task: t, ctx: ctx, jobs: jobs}).run(program)
		}
	}
}

// refuse returns jobs to the queue, and leaves the rest of the sweep to other workers.
func (t *task) refuse(jobs []job.Job, refusal *job.ProgramError) {
	t.handBack(jobs, 1)
	if t.queue.permit.refuse(t.batch.Study, refusal) {
		t.log.Warn("leaving a sweep to other workers", "cause", refusal.Cause)
	}
	if t.worker.config.Grid != nil {
		t.worker.giveUp(refusal)
	}
}

// keepListed hands back the jobs with a value that the worker's own grid does not allow, and returns the remaining jobs.
func (t *task) keepListed(own *job.Grid, jobs []job.Job) []job.Job {
	isUnlisted := func(j job.Job) bool { return unlisted(own, j) != "" }
	first := slices.IndexFunc(jobs, isUnlisted)
	if first < 0 {
		return jobs
	}
	cause := fmt.Errorf("%s leaves the jobs with %s to other workers, since its own grid does not list that value", t.worker.config.Name, unlisted(own, jobs[first]))
	t.queue.unlistedWarning.Do(func() { t.log.Warn("leaving some jobs to other workers", "cause", cause) })
	t.queue.Complain(cause)
	t.handBack(slices.DeleteFunc(slices.Clone(jobs), func(j job.Job) bool { return !isUnlisted(j) }), 1)
	t.batch.Jobs = slices.DeleteFunc(slices.Clone(jobs), isUnlisted)
	t.leftToOthers = len(t.batch.Jobs) == 0
	return t.batch.Jobs
}

// programRun runs one batch of a program.
type programRun struct {
	*task
	ctx context.Context

	// mu guards the task and the fields below against the timer that returns a slow batch's waiting jobs to the queue.
	mu sync.Mutex
	// jobs holds the running job and those after it.
	jobs  []job.Job
	bytes int
	ended bool
}

func (r *programRun) run(program job.Program) {
	w, start := r.worker, time.Now()
	defer func() { w.solveNanos.Add(int64(time.Since(start))) }()
	jobs, resources := r.jobs, job.Resources{Memory: w.config.Memory, Program: program}
	r.results.Rows = make([]job.Row, 0, len(jobs))
	timer := time.AfterFunc(slowBatch, r.shed)
	var err error
	if runner, ok := r.model.(job.BatchRunner); ok {
		err = runner.RunBatch(r.ctx, jobs, resources, r.record)
	} else {
		err = r.runEach(jobs, w.newRunnerWith(r.model, r.batch, program))
	}
	timer.Stop()
	r.mu.Lock()
	defer r.mu.Unlock()
	r.ended = true
	w.running.remove(r.task)
	if refusal, ok := errors.AsType[*job.ProgramError](err); ok && r.ctx.Err() == nil {
		r.refuse(r.jobs, refusal)
	} else {
		r.handBack(r.jobs, 1)
	}
}

// runEach does what job.BatchRunner does, for a model that runs one job at a time.
func (r *programRun) runEach(jobs []job.Job, run job.RunFunc) error {
	for _, j := range jobs {
		row := r.batch.Study.NewRow(j, nil)
		err := solveOrRecover(r.ctx, run, &row, job.Checkpoints{})
		if errors.As(err, new(*job.ProgramError)) || (err != nil && r.ctx.Err() != nil) {
			return err
		}
		if !r.record(&row, err) {
			break
		}
	}
	return nil
}

// record takes the outcome of the running job, and reports whether to run another.
func (r *programRun) record(row *job.Row, failure error) (more bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	study := r.batch.Study
	if row.Origin = r.worker.origin(); failure == nil {
		r.results.Rows = append(r.results.Rows, *row)
	} else {
		r.log.Warn("job failed", "job", study.Describe(row.Job), "reason", failure.Error())
		r.results.Failures = append(r.results.Failures, job.Failure{Job: row.Job, Reason: failure.Error(), Log: row.Log, Origin: row.Origin})
	}
	r.jobs = r.jobs[1:]
	if r.bytes += len(row.Log) + study.CurveBytes(row.Job); r.bytes > resultBytes && !r.sendResults() {
		return false
	}
	return len(r.jobs) > 0 && r.ctx.Err() == nil
}

// untilBlocked returns a context for sending in the middle of a batch. It ends if the broker does not take the
// queue's messages, since only the task's reply can wait for that without holding a thread.
func (r *programRun) untilBlocked() (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(r.ctx)
	go func() {
		for broker.Sleep(ctx, parkAfter) && !r.queue.IsBlocked() {
		}
		cancel()
	}()
	return ctx, cancel
}

// sendResults sends the results so far. If that fails they stay, and go with the task's reply.
func (r *programRun) sendResults() (sent bool) {
	r.bytes = 0
	if count := r.results.Len(); count > 0 {
		ctx, cancel := r.untilBlocked()
		defer cancel()
		if r.queue.PutResults(ctx, r.results.Encode(r.batch.Study), count) != nil {
			return false
		}
		r.worker.solved.Add(int64(len(r.results.Rows)))
		r.worker.failed.Add(int64(len(r.results.Failures)))
		r.results = message.Results{}
	}
	return true
}

// shed returns the batch's waiting jobs to the queue, so that the running job does not delay them.
func (r *programRun) shed() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.ended || len(r.jobs) == 0 {
		return
	}
	study, running := r.batch.Study, r.jobs[0]
	id := study.ID(running)
	r.worker.running.set(r.task, broker.RunningJob{Sweep: r.queue.ID.Sweep, ID: id.String(), Job: study.Describe(running)})
	if len(r.batch.Jobs) == 1 {
		return
	}
	r.handBack(r.jobs[1:], slowBatchParts)
	r.jobs = r.jobs[:1]
	ctx, cancel := r.untilBlocked()
	defer cancel()
	for len(r.putBack) > 0 && r.queue.PutBack(ctx, r.putBack[0]) == nil {
		r.putBack = r.putBack[1:]
	}
	if r.sendResults() && len(r.putBack) == 0 {
		// Without this note, the returned jobs may run twice if this worker is lost.
		if r.store().SaveCheckpoint(r.ctx, r.noteID(), 0, int64(len(id)), bytes.NewReader(id[:])) == nil {
			r.obsolete = append(r.obsolete, r.noteID())
		}
	}
}

// noteID is the key under which the checkpoint store records the only job of the message that was not
// returned to the queue.
func (t *task) noteID() job.ID {
	sum := sha256.Sum256([]byte(t.queue.ID.Submission + " " + strconv.FormatUint(t.sequence, 10)))
	return job.ID(sum[:len(job.ID{})])
}

// jobsStillOwed returns the batch's jobs, without those that a lost worker had already returned to the queue.
func (t *task) jobsStillOwed(ctx context.Context) []job.Job {
	jobs := t.batch.Jobs
	if t.batch.Lost == 0 || len(jobs) == 1 {
		return jobs
	}
	note, _ := t.store().OpenCheckpoint(ctx, t.noteID()) // Without the note, all jobs run.
	if note == nil {
		return jobs
	}
	defer note.Close()
	var id job.ID
	_, err := io.ReadFull(note, id[:])
	if i := slices.IndexFunc(jobs, func(j job.Job) bool { return t.batch.Study.ID(j) == id }); err == nil && i >= 0 {
		t.batch.Jobs, t.obsolete = jobs[i:i+1], append(t.obsolete, t.noteID())
	}
	return t.batch.Jobs
}
