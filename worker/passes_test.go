package worker

import (
	"context"
	"log/slog"
	"slices"
	"testing"
	"time"

	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/internal/cluster/natsserver"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/pde"
	equation "github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/schema"
)

// These tests call a worker's single passes on a real server, with no loop running.

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newIdleWorker(t *testing.T) *Worker {
	t.Helper()
	server, err := natsserver.Start(natsserver.Config{Store: t.TempDir(), Log: slog.New(slog.DiscardHandler)})
	check(t, err)
	t.Cleanup(server.Stop)
	conn, err := server.Connect()
	check(t, err)
	t.Cleanup(conn.Close)
	w, err := New(conn, Config{Memory: 1 << 30})
	check(t, err)
	t.Cleanup(w.queues.close)
	return w
}

// addSweep queues the batches as a new sweep, and has the worker look for it.
func addSweep(t *testing.T, w *Worker, batches ...message.Batch) *broker.Queue {
	t.Helper()
	q, _, err := w.broker.EnsureQueue(t.Context(), job.NewSweepID(), broker.QueueConfig{Format: 1, InMemory: true, AckWait: time.Hour})
	check(t, err)
	for _, batch := range batches {
		check(t, q.Put(t.Context(), batch))
	}
	check(t, w.queues.refresh(t.Context()))
	return q
}

func batchOf(betas ...float64) message.Batch {
	batch := message.Batch{Study: pde.NewStudy(equation.Study{Problem: "diffusion"}), Method: "auto"}
	for _, beta := range betas {
		batch.Jobs = append(batch.Jobs, equation.Job{Scheme: "wsgd", Beta: beta, KBeta: 1, Length: 1, TEnd: 1, Cells: 8, Steps: 8}.Values(nil))
	}
	return batch
}

func skipSolver(context.Context, schema.Job) error { return ErrSkipSolver }

func wantServed(t *testing.T, w *Worker, want ...broker.QueueID) {
	t.Helper()
	check(t, w.queues.refresh(t.Context()))
	var got []broker.QueueID
	for _, q := range w.queues.shares.all() {
		got = append(got, q.ID)
	}
	if !slices.Equal(got, want) {
		t.Fatalf("the worker serves %+v, want %+v", got, want)
	}
}

func TestRefreshFollowsTheSweepsOnTheBroker(t *testing.T) {
	w := newIdleWorker(t)
	first, second := addSweep(t, w), addSweep(t, w)
	wantServed(t, w, first.ID, second.ID)
	served := w.queues.shares.all()
	check(t, w.broker.Delete(t.Context(), first.ID))
	wantServed(t, w, second.ID)
	if served[0].alive.Err() == nil || served[1].alive.Err() != nil {
		t.Error("want the jobs of the deleted sweep stopped, and only those")
	}
	w.queues.config.OnlySweep = second.ID.Sweep
	addSweep(t, w)
	wantServed(t, w, second.ID)
}

func TestRefreshOpensEveryFormatUpToTheWorkersOwn(t *testing.T) {
	w := newIdleWorker(t)
	var want []broker.QueueID
	for format := 1; format <= job.FormatVersion; format++ {
		q, _, err := w.broker.EnsureQueue(t.Context(), job.NewSweepID(), broker.QueueConfig{Format: format})
		check(t, err)
		want = append(want, q.ID)
		wantServed(t, w, want...)
	}
	// This makes the stream of a later release, and then refuses to use it.
	_, _, _ = w.broker.EnsureQueue(t.Context(), job.NewSweepID(), broker.QueueConfig{Format: job.FormatVersion + 1})
	wantServed(t, w, want...)
	if len(w.queues.tooNew) != 1 {
		t.Errorf("the worker calls %v too new, want one queue", w.queues.tooNew)
	}
}

func TestTakePrefersTheLeastServedSweepThatHasJobs(t *testing.T) {
	w := newIdleWorker(t)
	most, least := addSweep(t, w, batchOf(1.5)), addSweep(t, w, batchOf(1.5))
	addSweep(t, w)
	w.queues.shares.all()[0].share.finished = time.Hour
	for _, q := range []*broker.Queue{least, most} {
		_, err := q.OpenInbox(t.Context())
		// A consumer learns of a message a moment after it is stored.
		for traffic := (broker.Traffic{}); err == nil && traffic.Waiting == 0; {
			traffic, err = q.Traffic(t.Context())
		}
		check(t, err)
	}
	for _, want := range []*broker.Queue{least, most} {
		q, delivery := w.queues.take(t.Context())
		if delivery == nil || q.ID != want.ID {
			t.Fatalf("took %+v, want a message of %+v", delivery, want.ID)
		}
		defer delivery.Abandon()
	}
	if _, delivery := w.queues.take(t.Context()); delivery != nil {
		t.Errorf("took %+v from empty queues", delivery)
	}
}

func TestBatchWithManyLostWorkersReturnsAsSingleJobs(t *testing.T) {
	w := newIdleWorker(t)
	batch := batchOf(1.2, 1.4, 1.6)
	batch.Lost = lossesToSplit
	task := &task{worker: w, batch: batch}
	task.run(t.Context())
	if task.results.Len() != 0 || len(task.putBack) != 3 {
		t.Fatalf("results %+v, and %+v put back", task.results, task.putBack)
	}
	for i, part := range task.putBack {
		if len(part.Jobs) != 1 || !slices.Equal(part.Jobs[0].Numbers, batch.Jobs[i].Numbers) || part.Lost != lossesToSplit {
			t.Errorf("part %d is %+v", i, part)
		}
	}
}

func TestServeOnceReportsOneMessageAndFreesItsMemory(t *testing.T) {
	w := newIdleWorker(t)
	w.newRunner = hooked(skipSolver)
	q := addSweep(t, w, batchOf(1.2, 1.4), batchOf(1.6))
	if !w.serveOnce(t.Context()) {
		t.Fatal("no message was served")
	}
	backlog, err := w.broker.Backlog(t.Context(), q.ID)
	if status := w.status(); err != nil || backlog.Uncollected != 2 || status.Solved != 2 || status.Busy != 0 {
		t.Errorf("backlog %+v, status %+v, error %v", backlog, status, err)
	}
	if running := w.queues.shares.all()[0].share.running; len(running) > 0 || !w.memory.free.TryAcquire(w.config.Memory) {
		t.Error("the message still has its thread or its memory")
	}
}

func TestMessageOfANewerFormatIsNotCountedAsLost(t *testing.T) {
	w := newIdleWorker(t)
	addSweep(t, w, batchOf(1.5))
	// A stopped worker still replies, and does not wait before it takes the next message.
	stopped, stop := context.WithCancel(t.Context())
	stop()
	for range lossesToFail + 1 {
		q, delivery := w.queues.next(t.Context())
		if delivery.Lost != 0 {
			t.Fatalf("%d workers count as lost", delivery.Lost)
		}
		delivery.Data[4] = job.FormatVersion + 1
		w.handle(stopped, q, delivery)
	}
	if status := w.status(); status.Solved+status.Failed != 0 {
		t.Errorf("status %+v, want no job solved or failed", status)
	}
}
