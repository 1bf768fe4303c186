package coordinator_test

import (
	"context"
	"errors"
	"math"
	"sync/atomic"
	"testing"

	"github.com/fracsweep/sweep/coordinator"
	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/internal/sweeptest"
)

func TestProgressCountsARunningJobAndThenItsCheckpoint(t *testing.T) {
	t.Parallel()
	connect := sweeptest.Broker(t)
	sweep := sweeptest.Open(t, "problem = 'diffusion'\n[grid]\nbeta = 1.5\ncells = 64\n", t.TempDir())
	ctx, stop := context.WithCancel(t.Context())
	conn, ended := connect(), make(chan error, 1)
	go func() { ended <- sweep.Run(ctx, conn, coordinator.Options{}) }()

	b, queue := sweeptest.OnlyQueue(t, connect())
	delivery := sweeptest.Take(t, queue)
	defer delivery.Abandon()
	batch, err := message.DecodeBatch(delivery.Data)
	if err != nil {
		t.Fatal(err)
	}
	model, err := batch.Study.Kind.Compile(batch.Study)
	if err != nil {
		t.Fatal(err)
	}
	job := broker.RunningJob{Sweep: sweep.ID(), ID: batch.Study.ID(batch.Jobs[0]).String(), Done: 0.7, Saved: 0.6,
		Seconds: model.Estimator(batch.Method)(batch.Jobs[0]).Seconds}
	foreign := job
	foreign.Sweep, foreign.Done = "another", 0.9
	var running atomic.Pointer[[]broker.RunningJob]
	running.Store(&[]broker.RunningJob{job, foreign})
	unregister, err := b.RegisterWorker(broker.WorkerHooks{QueuesChanged: func() {}, JobsWaiting: func() {},
		Status: func() broker.WorkerStatus { return broker.WorkerStatus{Name: "a", Running: *running.Load()} }})
	if err != nil {
		t.Fatal(err)
	}
	defer unregister()

	for _, want := range []coordinator.Progress{{Running: 1, RunningWork: 0.7, Work: 0.7}, {Work: 0.6}} {
		var got coordinator.Progress
		sweeptest.Until(t, "the coordinator has asked", func() bool {
			got = sweep.Progress()
			return got.Running == want.Running
		})
		if math.Abs(got.Work-want.Work)+math.Abs(got.RunningWork-want.RunningWork) > 1e-6 {
			t.Errorf("got %+v, want %+v", got, want)
		}
		running.Store(new([]broker.RunningJob))
	}
	stop()
	if err := <-ended; !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}
