package worker_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/goleak"

	"github.com/fracsweep/sweep/coordinator"
	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/pde"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/sweeptest"
	"github.com/fracsweep/sweep/schema"
	"github.com/fracsweep/sweep/solver"
	"github.com/fracsweep/sweep/worker"
)

const fiveJobs = "problem = \"diffusion\"\n[grid]\nbeta = [1.3, 1.4, 1.5, 1.6, 1.7]\ncells = 8\n"

// rig is a real broker and a results directory, with a sweep queued but no worker.
type rig struct {
	t         *testing.T
	connect   func() *nats.Conn
	grid, dir string
	broker    *broker.Broker
	queue     *broker.Queue
}

func newRig(t *testing.T, grid string) *rig { return newSavingRig(t, grid, 0) }

func newSavingRig(t *testing.T, grid string, checkpoint time.Duration) *rig {
	r := &rig{t: t, connect: sweeptest.Broker(t), grid: grid, dir: t.TempDir()}
	r.run(coordinator.Options{Detach: true, AckWait: time.Second, Checkpoint: checkpoint})
	r.broker, r.queue = sweeptest.OnlyQueue(t, r.connect())
	return r
}

func (r *rig) run(options coordinator.Options) {
	r.t.Helper()
	ctx, cancel := context.WithTimeout(r.t.Context(), sweeptest.Patience)
	defer cancel()
	if err := sweeptest.Open(r.t, r.grid, r.dir).Run(ctx, r.connect(), options); err != nil {
		r.t.Fatal(err)
	}
}

// wantOutcome collects, and wants that many rows and one failure for each reason.
func (r *rig) wantOutcome(rows int, reasons ...string) {
	r.t.Helper()
	r.run(coordinator.Options{})
	failures := sweeptest.Failures(r.t, r.dir)
	if got := len(sweeptest.Rows(r.t, r.dir)); got != rows || len(failures) != len(reasons) {
		r.t.Fatalf("%d rows and failures %+v; want %d rows and %d failures", got, failures, rows, len(reasons))
	}
	for i, reason := range reasons {
		if !strings.Contains(failures[i].Reason, reason) {
			r.t.Errorf("the reason is %q, want %q in it", failures[i].Reason, reason)
		}
	}
}

// replaceBatch swaps the queue's one message for others.
func (r *rig) replaceBatch(change func(message.Batch) []message.Batch) {
	r.t.Helper()
	delivery := sweeptest.Take(r.t, r.queue)
	batch, err := message.DecodeBatch(delivery.Data)
	for _, changed := range change(batch) {
		err = errors.Join(err, r.queue.Put(r.t.Context(), changed))
	}
	if err = errors.Join(err, delivery.Done(r.t.Context())); err != nil {
		r.t.Fatal(err)
	}
}

func TestPanicFailsOneJob(t *testing.T) {
	r := newRig(t, fiveJobs)
	worker.Start(t, r.connect(), worker.Config{}, func(_ context.Context, j schema.Job) error {
		if j.Beta == 1.5 {
			panic("index out of range")
		}
		return nil
	})
	r.wantOutcome(4, "panicked: index out of range")
}

func TestJobThatKillsItsProcessFailsAlone(t *testing.T) {
	r := newRig(t, fiveJobs)
	sweeptest.Take(t, r.queue).Abandon() // the first worker that it killed
	worker.Start(t, r.connect(), worker.Config{Isolate: worker.DeadlyChild}, nil)
	r.wantOutcome(4, "killed its process 3 times; the last time, the process ended with exit status 2: fatal error: out of memory")
	if failed := sweeptest.Failures(t, r.dir)[0]; failed.Beta != worker.DeadlyBeta {
		t.Errorf("beta = %v was blamed", failed.Beta)
	}
}

func TestJobThatTakesDownWholeWorkersFailsAtLast(t *testing.T) {
	r := newRig(t, fiveJobs)
	r.replaceBatch(func(batch message.Batch) []message.Batch {
		deadly, unlucky := batch.With(batch.Jobs[:1]), batch.With(batch.Jobs[1:])
		deadly.Lost, unlucky.Lost = 20, 19
		return []message.Batch{deadly, unlucky}
	})
	worker.Start(t, r.connect(), worker.Config{}, nil)
	r.wantOutcome(4, "20 workers vanished")
}

func TestStopReportsFinishedJobsAndHandsBackTheRest(t *testing.T) {
	r := newRig(t, fiveJobs)
	ignore := goleak.IgnoreCurrent()
	reached, conn := make(chan struct{}), r.connect()
	stop := worker.Start(t, conn, worker.Config{}, func(ctx context.Context, j schema.Job) error {
		if j.Beta == 1.5 {
			close(reached)
			<-ctx.Done()
		}
		return ctx.Err()
	})
	<-reached
	stop()
	conn.Close()
	goleak.VerifyNone(t, ignore, goleak.IgnoreAnyFunction("github.com/nats-io/nats-server/v2/server.(*Server).startGoRoutine.func1"))

	if backlog, err := r.broker.Backlog(t.Context(), r.queue.ID); err != nil || backlog != (broker.Backlog{Unsolved: 3, Uncollected: 2}) {
		t.Errorf("backlog %+v, error %v", backlog, err)
	}
	delivery := sweeptest.Take(t, r.queue)
	defer delivery.Abandon()
	if batch, err := message.DecodeBatch(delivery.Data); err != nil || batch.Lost+delivery.Lost != 0 {
		t.Errorf("the stop counted as a lost worker: %d + %d, error %v", batch.Lost, delivery.Lost, err)
	}
}

func TestBadMessagesAreNeverSolved(t *testing.T) {
	r := newRig(t, fiveJobs)
	var good message.Batch
	r.replaceBatch(func(batch message.Batch) []message.Batch {
		good = batch
		invalid := batch.With([]job.Job{batch.Jobs[0].Clone(), batch.Jobs[1].Clone(), batch.Jobs[2].Clone()})
		invalid.Jobs[0].Numbers[study.Beta], invalid.Jobs[1].Numbers[study.Cells], invalid.Jobs[2].Texts[0] = 2.5, 1<<30, "spectral"
		unknown := batch.With(batch.Jobs[:1])
		unknown.Study = pde.NewStudy(study.Study{Problem: "not-built-in"})
		return []message.Batch{invalid, unknown}
	})
	flipped, newer := good.Encode(), good.Encode()
	flipped[len(flipped)/2] ^= 1
	newer[4] = schema.FormatVersion + 1
	js, err := jetstream.New(r.connect())
	if err != nil {
		t.Fatal(err)
	}
	subject := fmt.Sprintf("sweep.queue.%s.%s.jobs.1", r.queue.ID.Sweep, r.queue.ID.Submission)
	for _, data := range [][]byte{newer, nil, []byte(`{"beta": 1.5}`), flipped, bytes.Repeat([]byte{255}, 1000)} {
		if _, err := js.Publish(t.Context(), subject, data); err != nil {
			t.Fatal(err)
		}
	}
	worker.Start(t, r.connect(), worker.Config{Threads: 1}, nil)
	sweeptest.Until(t, "only the newer message is left, and four jobs have failed", func() bool {
		backlog, err := r.broker.Backlog(t.Context(), r.queue.ID)
		return err == nil && backlog == broker.Backlog{Unsolved: 1, Uncollected: 4}
	})
	r.wantOutcome(5) // the coordinator sends the real jobs again
	sweeptest.WantRows(t, r.dir, sweeptest.Rows(t, sweeptest.Run(t, fiveJobs)))
}

const largeJobs = "problem = \"diffusion\"\nmethod = \"march\"\nrichardson = false\n[grid]\nbeta = { from = 1.1, to = 1.9, count = 9 }\ncells = 1000000\nsteps = 1000\n"

func largeJobBytes() int64 {
	return solver.Estimate(solver.Options{Cells: 1e6, Steps: 1000, Method: solver.March}, solver.Shape{Terms: 1}).Bytes
}

func TestNoMoreLargeJobsStartThanMemoryHolds(t *testing.T) {
	r := newRig(t, largeJobs)
	var running, most atomic.Int64
	release := make(chan struct{})
	worker.Start(t, r.connect(), worker.Config{Threads: 8, Memory: largeJobBytes() * 5 / 2}, func(ctx context.Context, _ schema.Job) error {
		if now := running.Add(1); now > most.Load() {
			most.Store(now)
		}
		defer running.Add(-1)
		select {
		case <-release:
		case <-ctx.Done():
		}
		return worker.ErrSkipSolver
	})
	sweeptest.Until(t, "two jobs run, one waits for room and six are left to other workers", func() bool {
		traffic, err := r.queue.Traffic(t.Context())
		return err == nil && traffic.Waiting == 6 && running.Load() == 2
	})
	close(release)
	r.wantOutcome(9)
	if most.Load() != 2 {
		t.Errorf("%d jobs ran at once, want 2", most.Load())
	}
}

func TestJobTooLargeForAWorker(t *testing.T) {
	skip := func(context.Context, schema.Job) error { return worker.ErrSkipSolver }
	small := worker.Config{Name: "small", Memory: largeJobBytes() / 2}
	t.Run("goes to a larger one", func(t *testing.T) {
		r := newRig(t, largeJobs)
		taken, release := make(chan struct{}, 9), make(chan struct{})
		worker.Start(t, r.connect(), worker.Config{Name: "large", Threads: 1, Memory: 2 * largeJobBytes()}, func(context.Context, schema.Job) error {
			taken <- struct{}{}
			<-release
			return worker.ErrSkipSolver
		})
		<-taken
		worker.Start(t, r.connect(), small, skip)
		sweeptest.Until(t, "the small worker has seen a job", func() bool {
			traffic, err := r.queue.Traffic(t.Context())
			return err == nil && (traffic.Waiting != 8 || lastSequence(t, r) > 10)
		})
		close(release)
		r.wantOutcome(9)
		for _, row := range sweeptest.Rows(t, r.dir) {
			if row.Worker != "large" {
				t.Errorf("worker %q solved a job", row.Worker)
			}
		}
	})
	t.Run("is tried if it usually fits", func(t *testing.T) {
		r := newRig(t, "problem = \"diffusion\"\nrichardson = false\n[grid]\nbeta = 1.5\ncells = 65536\n")
		cost := solver.Estimate(solver.Options{Cells: 65536, Steps: 65536}, solver.Shape{Terms: 1})
		worker.Start(t, r.connect(), worker.Config{Memory: (cost.UsualBytes + cost.Bytes) / 2}, nil)
		r.wantOutcome(1)
	})
	t.Run("fails if there is none", func(t *testing.T) {
		r := newRig(t, strings.Replace(largeJobs, "{ from = 1.1, to = 1.9, count = 9 }", "1.5", 1))
		worker.Start(t, r.connect(), small, skip)
		r.wantOutcome(0, "of memory, which no live worker has")
	})
}

// lastSequence grows with every message put on the rig's queue.
func lastSequence(t *testing.T, r *rig) uint64 {
	conn := r.connect()
	defer conn.Close()
	js, err := jetstream.New(conn)
	if err != nil {
		t.Fatal(err)
	}
	return (<-js.ListStreams(t.Context()).Info()).State.LastSeq
}
