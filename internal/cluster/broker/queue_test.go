package broker_test

import (
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/job"
)

func TestQueueIsMadeOnceAndAfreshAfterDeletion(t *testing.T) {
	b, _ := newBroker(t)
	ctx, sweep, config := t.Context(), job.NewSweepID(), broker.QueueConfig{Format: 1, AckWait: time.Minute}
	made, found, err := b.EnsureQueue(ctx, sweep, config)
	if err != nil || found {
		t.Fatalf("found %v, error %v", found, err)
	}
	check(t, made.Put(ctx, batchOf(1, 2)))
	again, found, err := b.EnsureQueue(ctx, sweep, config)
	if err != nil || !found || again.ID != made.ID {
		t.Fatalf("queue %+v, found %v, error %v; want %+v", again, found, err, made.ID)
	}
	wantBacklog(t, b, again, broker.Backlog{Unsolved: 2})

	check(t, b.Delete(ctx, made.ID))
	check(t, b.Delete(ctx, made.ID)) // A queue that is gone already is no error.
	if exists, err := b.Exists(ctx, made.ID); err != nil || exists {
		t.Errorf("exists %v, error %v", exists, err)
	}
	if _, err := b.Backlog(ctx, made.ID); !broker.IsGone(err) {
		t.Errorf("the backlog of a deleted queue gave error %v", err)
	}
	fresh, found, err := b.EnsureQueue(ctx, sweep, config)
	if err != nil || found || fresh.ID.Submission == made.ID.Submission {
		t.Fatalf("queue %+v, found %v, error %v; want a new submission", fresh, found, err)
	}
	wantBacklog(t, b, fresh, broker.Backlog{})
}

// Released workers read the format from the stream's name.
func TestQueueIsNamedForTheFormatOfItsStudy(t *testing.T) {
	b, conn := newBroker(t)
	js, err := jetstream.New(conn)
	check(t, err)
	q := newQueue(t, b, time.Minute)
	_, err = js.Stream(t.Context(), "sweep_v1_"+q.ID.Sweep+"_"+q.ID.Submission)
	check(t, err)
}

func TestQueueOfALaterReleaseIsRefusedAndKept(t *testing.T) {
	b, _ := newBroker(t)
	ctx, sweep := t.Context(), job.NewSweepID()
	_, _, _ = b.EnsureQueue(ctx, sweep, broker.QueueConfig{Format: job.FormatVersion + 1}) // This only makes the stream.
	_, _, err := b.EnsureQueue(ctx, sweep, broker.QueueConfig{Format: 1})
	wantUnsuitable(t, err, broker.NewerQueue)
	if ids, err := b.Queues(ctx, sweep); err != nil || len(ids) != 1 || ids[0].Format != job.FormatVersion+1 {
		t.Errorf("queues %+v, error %v", ids, err)
	}
}

func TestSingleServerRefusesReplicas(t *testing.T) {
	b, _ := newBroker(t)
	_, _, err := b.EnsureQueue(t.Context(), job.NewSweepID(), broker.QueueConfig{Format: 1, Replicas: 3})
	wantUnsuitable(t, err, broker.SingleServer)
}

func TestListingLeavesOutOtherStreams(t *testing.T) {
	b, conn := newBroker(t)
	js, err := jetstream.New(conn)
	check(t, err)
	for name, subject := range map[string]string{"orders": "orders.>", "sweep_v1_not_ours": "sweep.queue.not.ours"} {
		_, err := js.CreateStream(t.Context(), jetstream.StreamConfig{Name: name, Subjects: []string{subject}, Storage: jetstream.MemoryStorage})
		check(t, err)
	}
	first, second := newQueue(t, b, time.Minute).ID, newQueue(t, b, time.Minute).ID
	if ids, err := b.Queues(t.Context(), ""); err != nil || len(ids) != 2 || !slices.Contains(ids, first) || !slices.Contains(ids, second) {
		t.Errorf("all queues: %+v, error %v", ids, err)
	}
	if ids, err := b.Queues(t.Context(), second.Sweep); err != nil || !slices.Equal(ids, []broker.QueueID{second}) {
		t.Errorf("one sweep's queues: %+v, error %v", ids, err)
	}
}
