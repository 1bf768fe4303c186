package broker_test

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/internal/pde"
	equation "github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/sweeptest"
)

// batchOf returns jobs that are told apart by their cells.
func batchOf(cells ...int) message.Batch {
	batch := message.Batch{Study: pde.NewStudy(equation.Study{Problem: "diffusion"})}
	for _, n := range cells {
		batch.Jobs = append(batch.Jobs, equation.Job{Cells: n}.Values(nil))
	}
	return batch
}

func cellsOf(batch message.Batch) (cells []int) {
	for _, job := range batch.Jobs {
		cells = append(cells, int(job.Numbers[equation.Cells]))
	}
	return cells
}

func wantQueued(t *testing.T, q *broker.Queue, want ...int) {
	t.Helper()
	var got []int
	check(t, q.EachBatch(t.Context(), func(batch message.Batch) { got = append(got, cellsOf(batch)...) }))
	if !slices.Equal(got, want) {
		t.Fatalf("the queue holds %v, want %v", got, want)
	}
}

// take wants the next message to hold that one job, with that many lost workers.
func take(t *testing.T, q *broker.Queue, cells, lost int) *broker.Delivery {
	t.Helper()
	delivery := sweeptest.Take(t, q)
	t.Cleanup(delivery.Abandon)
	batch, err := message.DecodeBatch(delivery.Data)
	if got := cellsOf(batch); err != nil || !slices.Equal(got, []int{cells}) || delivery.Lost != lost {
		t.Fatalf("took %v with %d lost workers, error %v; want [%d] with %d", got, delivery.Lost, err, cells, lost)
	}
	return delivery
}

func TestJobStaysQueuedUntilItIsDone(t *testing.T) {
	b, _ := newBroker(t)
	q := newQueue(t, b, time.Minute)
	if delivery, err := q.Take(t.Context(), t.Context()); delivery != nil || err != nil {
		t.Fatalf("an empty queue gave %+v, error %v", delivery, err)
	}
	check(t, q.Put(t.Context(), batchOf(1)))
	check(t, q.Put(t.Context(), batchOf(2, 3)))
	delivery := take(t, q, 1, 0)
	wantQueued(t, q, 1, 2, 3)
	wantBacklog(t, b, q, broker.Backlog{Unsolved: 3})
	openInbox(t, q) // Traffic needs both consumers.
	sweeptest.Until(t, "one message waits and one is taken", func() bool {
		traffic, err := q.Traffic(t.Context())
		return err == nil && traffic == broker.Traffic{Waiting: 1, Taken: 1, JobsTaken: 1}
	})
	check(t, delivery.Done(t.Context()))
	awaitBacklog(t, b, q, broker.Backlog{Unsolved: 2})
	wantQueued(t, q, 2, 3)
}

func TestBatchIsSplitToFitThePayloadLimit(t *testing.T) {
	b, _ := newBroker(t)
	q := newQueue(t, b, time.Minute)
	cells := make([]int, 301)
	for i := range cells {
		cells[i] = i + 1
	}
	check(t, q.Put(t.Context(), batchOf(cells...)))
	wantQueued(t, q, cells...)
	wantBacklog(t, b, q, broker.Backlog{Unsolved: 301})

	huge := batchOf(1)
	huge.Method = strings.Repeat("x", maxPayload)
	wantUnsuitable(t, q.Put(t.Context(), huge), broker.SmallPayloadLimit)
}

func TestWithdrawSparesTakenJobsAndTheFirstThatWait(t *testing.T) {
	b, _ := newBroker(t)
	q := newQueue(t, b, time.Minute)
	for cells := range 6 {
		check(t, q.Put(t.Context(), batchOf(cells+1)))
	}
	take(t, q, 1, 0)
	check(t, q.Withdraw(t.Context(), 2))
	wantQueued(t, q, 1, 2, 3)
}

func TestOnlyAnAbandonedJobIsDeliveredAgain(t *testing.T) {
	b, _ := newBroker(t)
	q := newQueue(t, b, time.Second)
	check(t, q.Put(t.Context(), batchOf(1)))
	check(t, q.Put(t.Context(), batchOf(2)))
	take(t, q, 1, 0) // Without its lease, this one would come back first.
	abandoned := take(t, q, 2, 0)
	abandoned.Abandon()
	if again := take(t, q, 2, 1); again.Sequence != abandoned.Sequence {
		t.Errorf("the sequence changed from %d to %d", abandoned.Sequence, again.Sequence)
	}
}

func TestPostponingNeitherAddsNorForgetsALostWorker(t *testing.T) {
	b, _ := newBroker(t)
	q := newQueue(t, b, time.Second)
	check(t, q.Put(t.Context(), batchOf(1)))
	take(t, q, 1, 0).Abandon()
	for range 25 {
		check(t, take(t, q, 1, 1).Postpone(t.Context()))
	}
	delivery := take(t, q, 1, 1)
	check(t, q.Put(t.Context(), batchOf(2)))
	check(t, delivery.Postpone(t.Context()))
	awaitBacklog(t, b, q, broker.Backlog{Unsolved: 2})
	wantQueued(t, q, 2, 1)
}

func TestWorkersAreToldWhichQueueWasDeleted(t *testing.T) {
	b, _ := newBroker(t)
	q := newQueue(t, b, time.Minute)
	alive, end := context.WithCancel(t.Context())
	defer end()
	unregister, err := b.RegisterWorker(broker.WorkerHooks{QueuesChanged: func() {}, JobsWaiting: func() {}, JobsDropped: func(id broker.QueueID) {
		if id == q.ID {
			end()
		}
	}})
	check(t, err)
	defer unregister()
	check(t, b.Delete(t.Context(), q.ID))
	sweeptest.Until(t, "the worker hears of the deletion", func() bool { return alive.Err() != nil })
	if delivery, _ := q.Take(t.Context(), alive); delivery != nil {
		t.Errorf("a deleted queue gave %+v", delivery)
	}
}
