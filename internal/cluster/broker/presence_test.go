package broker_test

import (
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/sweeptest"
)

func register(t *testing.T, b *broker.Broker, status broker.WorkerStatus, notices chan<- string) (unregister func()) {
	t.Helper()
	unregister, err := b.RegisterWorker(broker.WorkerHooks{
		Status:        func() broker.WorkerStatus { return status },
		QueuesChanged: func() { notices <- "queues" },
		JobsWaiting:   func() { notices <- "jobs" },
	})
	check(t, err)
	return unregister
}

func TestWorkersAnswerWhileTheyAreRegistered(t *testing.T) {
	b, _ := newBroker(t)
	small, large := broker.WorkerStatus{Name: "b", MemoryBytes: 1}, broker.WorkerStatus{Name: "a", MemoryBytes: 2}
	unregisterSmall, unregisterLarge := register(t, b, small, nil), register(t, b, large, nil)
	sweeptest.Until(t, "both workers are listed by name", func() bool {
		workers, err := b.Workers(t.Context())
		return err == nil && reflect.DeepEqual(workers, []broker.WorkerStatus{large, small})
	})
	isLarge := func(w broker.WorkerStatus) bool { return w.MemoryBytes > 1 }
	if found, err := b.HasWorker(t.Context(), isLarge); err != nil || !found {
		t.Errorf("found %v, error %v; want the large worker", found, err)
	}
	unregisterSmall()
	unregisterLarge()
	if found, err := b.HasWorker(t.Context(), isLarge); err != nil || found {
		t.Errorf("found %v, error %v; want no worker", found, err)
	}
}

func TestWorkersHearOfQueuesAndReturnedJobs(t *testing.T) {
	b, _ := newBroker(t)
	notices := make(chan string, 8)
	defer register(t, b, broker.WorkerStatus{Name: "a"}, notices)()
	q := newQueue(t, b, time.Minute)
	check(t, q.PutBack(t.Context(), batchOf(1)))
	check(t, b.Delete(t.Context(), q.ID))
	sweeptest.Until(t, "three notices have come", func() bool { return len(notices) >= 3 })
	if got := []string{<-notices, <-notices, <-notices}; !slices.Equal(got, []string{"queues", "jobs", "queues"}) {
		t.Errorf("the notices were %v", got)
	}
}

func TestWorkerServesEveryFormatUpToItsOwn(t *testing.T) {
	id := broker.QueueID{Format: 2, Sweep: "mine"}
	for worker, want := range map[*broker.WorkerStatus]bool{
		{Format: 1}: false, {Format: 2}: true, {Format: 3}: true,
		{Format: 2, OnlySweep: "mine"}: true, {Format: 2, OnlySweep: "other"}: false,
	} {
		if got := worker.Serves(id); got != want {
			t.Errorf("%+v serves the queue: %v, want %v", worker, got, want)
		}
	}
}
