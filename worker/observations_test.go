package worker_test

import (
	"errors"
	"reflect"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/internal/sweeptest"
	"github.com/fracsweep/sweep/worker"
)

func observedJobs(points string) string {
	return "problem = \"diffusion\"\n[observe]\nx = { from = 0, to = 1, count = " + points + " }\nt = [0.5, 1]\n[grid]\nbeta = [1.7, 1.8]\ncells = 8\n"
}

func TestTheMostObservationsReachAChildProcessWithoutTravellingInABatch(t *testing.T) {
	r := newRig(t, observedJobs("50000"))
	delivery := sweeptest.Take(t, r.queue)
	if len(delivery.Data) > 500 {
		t.Errorf("a batch has %d bytes", len(delivery.Data))
	}
	delivery.Abandon() // Its next worker solves it in a child process.
	worker.Start(t, r.connect(), worker.Config{Isolate: worker.DeadlyChild}, nil)
	r.wantOutcome(2)
	got := sweeptest.Probes(t, r.dir)
	for _, probes := range got {
		if last := probes[len(probes)-1]; len(probes) != 100_000 || *last.X != 1 || *last.T != 1 {
			t.Errorf("a job has %d probes, the last at x = %v and t = %v", len(probes), *last.X, *last.T)
		}
	}
	if len(got) != 2 {
		t.Errorf("%d jobs have probes", len(got))
	}
}

func TestObservationsThatTheBrokerLostAreSentAgain(t *testing.T) {
	r := newRig(t, observedJobs("4000"))
	js, err := jetstream.New(r.connect())
	if err != nil {
		t.Fatal(err)
	}
	stream, err := js.Stream(t.Context(), <-js.StreamNames(t.Context()).Name())
	if err != nil {
		t.Fatal(err)
	}
	var batch message.Batch
	err = errors.Join(stream.DeleteMsg(t.Context(), 2), r.queue.EachBatch(t.Context(), func(b message.Batch) { batch = b }))
	if _, lacking := r.queue.Observations(t.Context(), batch.Study); err != nil || !errors.Is(lacking, broker.ErrNoObservations) {
		t.Fatalf("deleting a piece gives %v, and then %v", err, lacking)
	}
	worker.Start(t, r.connect(), worker.Config{}, nil)
	sweeptest.Until(t, "the worker has dropped the jobs", func() bool {
		backlog, err := r.broker.Backlog(t.Context(), r.queue.ID)
		return err == nil && backlog == broker.Backlog{}
	})
	r.wantOutcome(2)
	if !reflect.DeepEqual(sweeptest.Probes(t, r.dir), sweeptest.Probes(t, sweeptest.Run(t, r.grid))) {
		t.Error("the probes differ from those of a local run")
	}
}
