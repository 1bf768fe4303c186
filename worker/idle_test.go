package worker_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/internal/sweeptest"
	"github.com/fracsweep/sweep/schema"
	"github.com/fracsweep/sweep/worker"
)

// exitIdle is short to keep the tests quick. They pass however long anything takes.
const exitIdle = 500 * time.Millisecond

func TestWorkLastsUntilTheBrokerHasTheResults(t *testing.T) {
	t.Parallel()
	r := newRig(t, fiveJobs)
	link := sweeptest.NewLink(t, r.connect().ConnectedAddr(), 0, 0)
	conn, err := nats.Connect(link.URL(), nats.MaxReconnects(-1), nats.ReconnectWait(10*time.Millisecond), nats.ReconnectBufSize(-1))
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	reached, release := make(chan struct{}), make(chan struct{})
	w, _ := worker.StartUntilIdle(t, conn, worker.Config{Threads: 2}, func(ctx context.Context, job schema.Job) error {
		if job.Beta == 1.7 {
			close(reached)
			select {
			case <-release:
			case <-ctx.Done():
			}
		}
		return nil
	})
	<-reached
	if w.IsIdle() {
		t.Fatal("it is idle while solving")
	}
	link.Cut()
	close(release)
	sweeptest.Until(t, "the jobs are solved", func() bool { return !w.IsSolving() })
	if w.IsIdle() {
		t.Fatal("it is idle while its results are waiting")
	}
	link.Mend()
	sweeptest.Until(t, "the worker is idle", w.IsIdle)
	r.wantOutcome(5)
}

func TestJobsForOtherWorkersAreNoWork(t *testing.T) {
	t.Parallel()
	r := newRig(t, fiveJobs)
	var newer []byte
	r.replaceBatch(func(batch message.Batch) []message.Batch {
		newer = batch.Encode()
		return nil
	})
	newer[4] = schema.FormatVersion + 1
	js, err := jetstream.New(r.connect())
	for i := 0; i < 8 && err == nil; i++ {
		_, err = js.Publish(t.Context(), fmt.Sprintf("sweep.queue.%s.%s.jobs.5", r.queue.ID.Sweep, r.queue.ID.Submission), newer)
	}
	if err != nil {
		t.Fatal(err)
	}
	_, left := worker.StartUntilIdle(t, r.connect(), worker.Config{Threads: 4, ExitIdle: exitIdle}, nil)
	awaitLeaving(t, left)
}

func TestOutageIsIdleTime(t *testing.T) {
	t.Parallel()
	link := sweeptest.NewLink(t, sweeptest.Broker(t)().ConnectedAddr(), 0, 0)
	conn, err := nats.Connect(link.URL(), nats.MaxReconnects(-1))
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	link.Cut()
	_, left := worker.StartUntilIdle(t, conn, worker.Config{ExitIdle: exitIdle}, nil)
	awaitLeaving(t, left)
}

func awaitLeaving(t *testing.T, left <-chan struct{}) {
	t.Helper()
	select {
	case <-left:
	case <-time.After(sweeptest.Patience):
		t.Fatal("the idle worker stayed")
	}
}
