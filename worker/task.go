package worker

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/internal/job"
)

const (
	// A batch that has run for longBatch was underestimated. Its remaining jobs return to the queue as
	// longBatchParts messages, so that other threads can help.
	longBatch      = 3 * time.Second
	longBatchParts = 4
	// handBackTimeout is how long a stopping worker tries to reach the broker.
	handBackTimeout = 5 * time.Second
	// slowReply is how long a thread waits for the broker before it logs a warning.
	slowReply = 5 * time.Second
	// parkAfter is how long a thread waits for a full or damaged queue before it turns to other sweeps.
	parkAfter = 500 * time.Millisecond
	// retakeDelay is a thread's pause after leaving a job to other workers, so that it does not take the job again.
	retakeDelay = 250 * time.Millisecond
)

// task is one batch as a thread handles it.
type task struct {
	worker *Worker
	queue  *queue
	log    *slog.Logger
	batch  message.Batch
	// sequence is the sequence number of the batch's message in its queue.
	sequence uint64
	model    job.Model
	// cost has the memory that the whole batch needs, and the time of its longest job.
	cost job.Cost

	// reserved is the memory that the task holds until the broker has its results, or until the results are left to
	// wait for the broker in the background.
	reserved int64
	// threads counts the threads that the task holds while its jobs run.
	threads int64
	results message.Results
	// outputs holds the outputs of the rows in results. It is nil until a job is solved.
	outputs *job.Slab
	// putBack holds the unsolved jobs, which return to the queue as new messages.
	putBack []message.Batch
	// obsolete lists the jobs whose checkpoints are deleted once the broker has the results.
	obsolete []job.ID
	// leftToOthers says that only another worker can solve the batch.
	leftToOthers bool
	// mayLackMemory says that the job is tried with less memory than it may need.
	mayLackMemory bool
	// working says that the task keeps its worker from being idle.
	working bool
}

// handle takes one message from its delivery to its acknowledgement. When ctx
// ends it saves a long job, and hands the unfinished ones back.
//
// A detached sweep's queue stays full or damaged until somebody collects it. So if the broker does not take the
// outcome, handle parks the task and returns: the outcome waits in the background, and the thread and the memory are
// free for other sweeps. No thread takes more of this sweep's jobs meanwhile, which bounds what waits.
func (w *Worker) handle(ctx context.Context, q *queue, delivery *broker.Delivery) {
	t := &task{worker: w, queue: q, sequence: delivery.Sequence, log: w.config.Log.With("sweep", q.ID.Sweep)}
	defer func() { w.memory.release(t.reserved) }()

	solving, stopSolving := context.WithCancel(q.alive)
	defer stopSolving()
	defer context.AfterFunc(ctx, stopSolving)()
	var err error
	if t.batch, err = message.DecodeBatch(delivery.Data); err == nil {
		t.batch.Lost += delivery.Lost
		t.run(solving)
	}

	settled := make(chan struct{})
	w.replies.Go(func() {
		defer close(settled)
		defer w.queues.finish(q, delivery)
		t.settle(ctx, delivery, err)
	})
	for {
		select {
		case <-settled:
			if t.leftToOthers {
				broker.Sleep(solving, retakeDelay)
			}
			return
		case <-time.After(parkAfter):
			if q.IsBlocked() {
				w.queues.shares.park(q, delivery.Sequence, time.Now())
				return
			}
		}
	}
}

// settle gives the broker the outcome of a message. err is the error, if any, from decoding the message.
func (t *task) settle(ctx context.Context, delivery *broker.Delivery, err error) {
	defer delivery.Abandon()
	defer t.endWork()
	q := t.queue
	replying, stopReplying := context.WithCancel(q.alive)
	defer stopReplying()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(handBackTimeout, stopReplying) })()
	switch {
	case errors.Is(err, message.ErrNewerFormat):
		q.newerWarning.Do(func() {
			t.log.Warn("leaving a message to newer workers; upgrade this one to solve it", "error", err)
		})
		t.leftToOthers = true
		err = delivery.Postpone(replying)
	case err != nil:
		// If the message held real jobs, their coordinator finds them missing and sends them again.
		t.log.Error("dropping a malformed message", "error", err)
		fallthrough
	default:
		err = t.reply(replying, delivery)
	}
	if err == nil || q.alive.Err() != nil {
		t.dropObsolete(replying)
	}
	if err != nil && q.alive.Err() == nil {
		t.log.Warn("the broker did not confirm; the jobs may be solved again", "error", err)
	}
}

// run solves the batch, or decides not to. Each job ends up in results or in putBack, unless the study's
// observations are missing: then the job is dropped, and the coordinator sends it again.
func (t *task) run(ctx context.Context) {
	if t.batch.Study.Program != nil {
		t.runProgram(ctx)
		return
	}
	if !t.addObservations(ctx) {
		return
	}
	w, batch := t.worker, t.batch
	model, err := w.models.compile(batch.Study)
	if err != nil {
		t.fail(batch.Jobs, err.Error())
		return
	}
	t.model, t.cost = model, estimate(model, batch)
	switch chooseAction(batch, t.cost.Bytes, w.config.Memory) {
	case solveHere:
		t.admitAndSolve(ctx, t.cost.Bytes, false)
	case solveIsolated:
		t.admitAndSolve(ctx, t.cost.Bytes, true)
	case solveAlone:
		t.admitAndSolve(ctx, w.config.Memory, true)
	case splitBatch:
		t.handBack(batch.Jobs, len(batch.Jobs))
	case seekLargerWorker:
		t.placeLargeJob(ctx)
	case failAsLost:
		t.fail(batch.Jobs, fmt.Sprintf("%d workers vanished while solving it; it may need more memory than they had", batch.Lost))
	}
}

// admitAndSolve solves the batch once the given bytes are free, or hands it back if another batch is
// waiting for memory already.
func (t *task) admitAndSolve(ctx context.Context, bytes int64, isolate bool) {
	w, batch := t.worker, t.batch
	if !t.admit(ctx, bytes, 1) {
		return
	}
	defer t.releaseThreads()

	tracker, end := t.newTracker(ctx)
	defer end()
	solve := w.newRunner(t.model, batch)
	if isolate && w.config.Isolate != nil {
		if child, err := startChild(tracker.solving, w.config.Isolate(), batch, w.config.Memory, t.queue.Checkpoint, w.childThreads); err != nil {
			t.log.Warn("cannot start a child process; solving in this one", "error", err)
		} else {
			t.log.Info("solving in a child process", "jobs", len(batch.Jobs), "workers_lost", batch.Lost, "pid", child.cmd.Process.Pid)
			defer child.stop()
			solve = child.solve
		}
	}
	t.solveAll(ctx, tracker, solve)
}

// spareRows recycles slices of rows, and spareOutputs the slabs of their outputs.
// Both are large for a batch of many small jobs.
var (
	spareRows    sync.Pool
	spareOutputs = sync.Pool{New: func() any { return new(job.Slab) }}
)

// solveAll solves the jobs in order, and hands back those that it does not reach.
func (t *task) solveAll(ctx context.Context, tracker *tracker, solve job.RunFunc) {
	jobs, start := t.batch.Jobs, time.Now()
	defer func() { t.worker.solveNanos.Add(int64(time.Since(start))) }()
	t.log.Debug("solving", "jobs", len(jobs))
	if spare, ok := spareRows.Get().(*[]job.Row); ok {
		t.results.Rows = *spare
	}
	t.results.Rows = slices.Grow(t.results.Rows, len(jobs))
	now := start
	var row job.Row
	t.outputs = spareOutputs.Get().(*job.Slab)
	t.outputs.Reuse()
	for i, j := range jobs {
		row = t.batch.Study.NewRow(j, t.outputs)
		err := tracker.solve(solve, &row, now)
		origin := t.worker.origin()
		now = origin.FinishedAt
		switch {
		case err == nil:
			row.Origin = origin
			t.results.Rows = append(t.results.Rows, row)
		case ctx.Err() != nil:
			t.handBack(jobs[i:], 1)
			return
		case errors.Is(err, errProgressed):
			t.batch.Lost = 0 // The broker counts deliveries per message, so the reset needs a new message.
			t.handBack(jobs[i:], 1)
			return
		case errors.Is(err, errCrashed):
			t.recordCrash(j, err)
			t.handBack(jobs[i+1:], 1)
			return
		default:
			t.fail(jobs[i:i+1], err.Error())
		}
		if now.Sub(start) > longBatch || ctx.Err() != nil {
			t.handBack(jobs[i+1:], longBatchParts)
			return
		}
	}
}

// recordCrash requeues a job that killed its process, or fails it once it has done so crashesToFail times.
func (t *task) recordCrash(j job.Job, cause error) {
	alone := t.batch.With([]job.Job{j})
	if alone.Crashes++; alone.Crashes >= crashesToFail {
		t.fail(alone.Jobs, fmt.Sprintf("it killed its process %d times; the last time, %v", alone.Crashes, cause))
		return
	}
	t.log.Warn("a job killed its process; it will be tried again", "job", t.batch.Study.Describe(j), "error", cause)
	t.putBack = append(t.putBack, alone)
}

// fail records failures. It leaves any checkpoint, since the cause may lie with the workers and not with the job.
func (t *task) fail(jobs []job.Job, reason string) {
	t.startWork()
	for _, j := range jobs {
		t.log.Warn("job failed", "job", t.batch.Study.Describe(j), "reason", reason)
		t.results.Failures = append(t.results.Failures, job.Failure{Job: j, Reason: reason, Origin: t.worker.origin()})
	}
}

// handBack requeues jobs as up to that many new messages. A negative acknowledgement would raise the count of
// deliveries, and make an orderly stop look like a lost worker.
func (t *task) handBack(jobs []job.Job, parts int) {
	for part := range slices.Chunk(jobs, max(1, (len(jobs)+parts-1)/parts)) {
		t.putBack = append(t.putBack, t.batch.With(part))
	}
}

// reply sends the results and the requeued jobs, and acknowledges the message only when the broker has them all.
func (t *task) reply(ctx context.Context, delivery *broker.Delivery) error {
	if err := t.queue.alive.Err(); err != nil {
		return err
	}
	defer time.AfterFunc(slowReply, func() {
		t.log.Warn("still waiting for the broker to take finished work; it may be away or out of storage, or the link may be slow")
	}).Stop()
	if jobs := t.results.Len(); jobs > 0 {
		data, solved := t.results.Encode(t.batch.Study), len(t.results.Rows)
		clear(t.results.Rows) // Free large rows now, since data holds a copy and the broker may be slow.
		spareRows.Put(new(t.results.Rows[:0]))
		if t.outputs != nil {
			spareOutputs.Put(t.outputs)
		}
		t.results, t.outputs = message.Results{}, nil
		// A sweep can store its last results and end before their confirmation is read here.
		if err := t.queue.PutResults(ctx, data, jobs); err != nil && t.queue.alive.Err() == nil {
			return err
		}
		t.worker.solved.Add(int64(solved))
		t.worker.failed.Add(int64(jobs - solved))
	}
	for _, batch := range t.putBack {
		if err := t.queue.PutBack(ctx, batch); err != nil {
			return err
		}
	}
	return delivery.Done(ctx)
}
