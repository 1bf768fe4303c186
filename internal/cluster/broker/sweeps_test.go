package broker_test

import (
	"testing"
	"time"

	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/sweeptest"
)

func listSweeps(t *testing.T, b *broker.Broker, want int) []broker.SweepStatus {
	t.Helper()
	sweeps, err := b.Sweeps(t.Context())
	if err != nil || len(sweeps) != want {
		t.Fatalf("sweeps %+v, error %v; want %d", sweeps, err, want)
	}
	return sweeps
}

func TestStatusComesFromTheCoordinatorOrElseItsLastSummary(t *testing.T) {
	b, _ := newBroker(t)
	ctx, q, younger := t.Context(), newQueue(t, b, time.Minute), newQueue(t, b, time.Minute)
	saved, live := broker.Summary{Name: "grid", Jobs: 10, Stored: 4, Failed: 1}, broker.Summary{Name: "grid", Jobs: 10, Stored: 5, Failed: 1}
	check(t, q.SaveSummary(ctx, broker.Summary{Name: "replaced"}))
	check(t, q.SaveSummary(ctx, saved))
	check(t, q.Put(ctx, batchOf(1, 2, 3)))
	check(t, q.PutResults(ctx, []byte("rows"), 2))

	sweeps := listSweeps(t, b, 2)
	if s := sweeps[0]; s.ID != q.ID.Sweep || s.Attached || s.Summary != saved || s.Queued != 3 || s.Uncollected != 2 || s.Solved() != 7 {
		t.Errorf("detached: %+v with %d solved", s, s.Solved())
	}
	if s := sweeps[1]; s.ID != younger.ID.Sweep || s.Summary != (broker.Summary{}) {
		t.Errorf("with no summary: %+v", s)
	}

	unregister, err := b.RegisterCoordinator(q.ID.Sweep, broker.CoordinatorHooks{Summary: func() broker.Summary { return live }})
	check(t, err)
	defer unregister()
	sweeptest.Until(t, "the coordinator answers", func() bool {
		sweeps = listSweeps(t, b, 2)
		return sweeps[0].Attached
	})
	if s := sweeps[0]; s.Summary != live || s.Solved() != 6 || sweeps[1].Attached {
		t.Errorf("attached: %+v with %d solved", sweeps, s.Solved())
	}
}

func TestCancelTellsTheCoordinatorBeforeItDeletesTheQueue(t *testing.T) {
	b, _ := newBroker(t)
	ctx, attached, detached := t.Context(), newQueue(t, b, time.Minute), newQueue(t, b, time.Minute)
	sweeps := listSweeps(t, b, 2)
	existed := make(chan bool, 1)
	unregister, err := b.RegisterCoordinator(attached.ID.Sweep, broker.CoordinatorHooks{Cancel: func(confirm func()) {
		exists, err := b.Exists(ctx, attached.ID)
		existed <- exists && err == nil
		confirm()
	}})
	check(t, err)
	defer unregister()

	if collected, err := b.Cancel(ctx, sweeps[0]); err != nil || !collected {
		t.Fatalf("attached: collected %v, error %v", collected, err)
	}
	if !<-existed {
		t.Error("the queue was gone when the coordinator heard")
	}
	if left := listSweeps(t, b, 1)[0]; left.ID != detached.ID.Sweep {
		t.Errorf("sweep %s is left, want %s", left.ID, detached.ID.Sweep)
	}
	if collected, err := b.Cancel(ctx, sweeps[1]); err != nil || collected {
		t.Errorf("detached: collected %v, error %v", collected, err)
	}
	listSweeps(t, b, 0)
}
