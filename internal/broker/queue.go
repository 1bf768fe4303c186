package broker

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/fracsweep/sweep/schema"
)

const queuePrefix = "sweep.queue."

// Each kind of message has a consumer of that name, and subjects that include it.
const (
	jobsKind    = "jobs"
	resultsKind = "results"
)

// QueueID names one submission's stream.
type QueueID struct {
	Format int
	Sweep  string
	// Submission is new each time a sweep's stream is made, so that a late
	// acknowledgement for a deleted stream cannot remove a job from its successor.
	Submission string
}

func (id QueueID) stream() string {
	return fmt.Sprintf("sweep_v%d_%s_%s", id.Format, id.Sweep, id.Submission)
}

func (id QueueID) subject(tail string) string {
	return queuePrefix + id.Sweep + "." + id.Submission + "." + tail
}

// countedSubject is the subject for a message about that many jobs. With the number in
// the subject, the server's own counts per subject give the jobs in a queue.
func (id QueueID) countedSubject(kind string, jobs int) string {
	return id.subject(kind + "." + strconv.Itoa(jobs))
}

func parseQueueID(stream string) (QueueID, bool) {
	rest, ours := strings.CutPrefix(stream, "sweep_v")
	parts := strings.Split(rest, "_")
	if !ours || len(parts) != 3 || !schema.IsSweepID(parts[1]) || !schema.IsSweepID(parts[2]) {
		return QueueID{}, false
	}
	format, err := strconv.Atoi(parts[0])
	return QueueID{format, parts[1], parts[2]}, err == nil
}

// Queues lists the broker's queues, or those of one sweep if sweep is not empty.
func (b *Broker) Queues(ctx context.Context, sweep string) ([]QueueID, error) {
	var ids []QueueID
	names := b.js.StreamNames(ctx, jetstream.WithStreamListSubject(queuePrefix+">"))
	for name := range names.Name() {
		if id, ok := parseQueueID(name); ok && (sweep == "" || id.Sweep == sweep) {
			ids = append(ids, id)
		}
	}
	return ids, names.Err()
}

// Exists asks the queue's own leader. Its answer is final, whereas a listing may lag.
func (b *Broker) Exists(ctx context.Context, id QueueID) (bool, error) {
	_, err := b.js.Stream(ctx, id.stream())
	if IsGone(err) {
		return false, nil
	}
	return true, err
}

// Delete removes a queue with all that it holds, and has workers drop its jobs.
func (b *Broker) Delete(ctx context.Context, id QueueID) error {
	return retry(ctx, func(ctx context.Context) error {
		if err := b.js.DeleteStream(ctx, id.stream()); err != nil && !IsGone(err) {
			return err
		}
		b.notify(queuesChangedSubject)
		return b.conn.FlushWithContext(ctx)
	})
}

// QueueConfig applies when a queue is made, not when one is found.
type QueueConfig struct {
	// Format is that of the study. Workers that cannot read it leave the queue alone.
	Format   int
	Replicas int
	InMemory bool
	// AckWait is how long a message stays with a process that has gone silent.
	AckWait time.Duration
}

// Queue is one submission's jobs and results.
type Queue struct {
	ID      QueueID
	broker  *Broker
	jobs    jetstream.Consumer
	ackWait time.Duration
}

// EnsureQueue opens the sweep's queue, and makes it first if none is found.
func (b *Broker) EnsureQueue(ctx context.Context, sweep string, config QueueConfig) (queue *Queue, found bool, err error) {
	ids, err := b.Queues(ctx, sweep)
	if err != nil {
		return nil, false, err
	}
	found = len(ids) > 0
	id := QueueID{config.Format, sweep, schema.NewSweepID()}
	if found {
		id = ids[0]
	} else if err := b.createStream(ctx, id, config); err != nil {
		return nil, false, err
	}
	if id.Format > schema.FormatVersion {
		return nil, true, unsuitablef(NewerQueue, "a later release of sweep queued sweep %s there", sweep)
	}
	queue, err = b.OpenQueue(ctx, id)
	if errors.Is(err, jetstream.ErrConsumerNotFound) {
		if _, err = b.js.CreateOrUpdateConsumer(ctx, id.stream(), consumerConfig(id, jobsKind, config.AckWait)); err == nil {
			queue, err = b.OpenQueue(ctx, id)
		}
	}
	if err == nil {
		b.notify(queuesChangedSubject)
	}
	return queue, found, err
}

func (b *Broker) createStream(ctx context.Context, id QueueID, config QueueConfig) error {
	storage := jetstream.FileStorage
	if config.InMemory {
		storage = jetstream.MemoryStorage
	}
	_, err := b.js.CreateStream(ctx, jetstream.StreamConfig{
		Name: id.stream(), Subjects: []string{id.subject(">")},
		Retention: jetstream.WorkQueuePolicy, Discard: jetstream.DiscardNew,
		Storage: storage, Replicas: max(config.Replicas, 1),
	})
	const replicasNotSupported, invalidConfig, streamLimit, maxBytesRequired = 10074, 10052, 10027, 10113
	switch {
	case hasCode(err, replicasNotSupported):
		return unsuitablef(SingleServer, "it is a single server, which cannot keep %d replicas", config.Replicas)
	case hasCode(err, invalidConfig, streamLimit, maxBytesRequired):
		return unsuitablef(StreamRefused, "it refuses a new stream: %w", err)
	}
	return err
}

// consumerConfig leaves deliveries unlimited: a message that used them up would
// stay in the stream unseen. Workers judge the count instead.
func consumerConfig(id QueueID, kind string, ackWait time.Duration) jetstream.ConsumerConfig {
	return jetstream.ConsumerConfig{
		Durable: kind, FilterSubject: id.subject(kind + ".*"),
		AckPolicy: jetstream.AckExplicitPolicy, AckWait: ackWait,
		MaxDeliver: -1, MaxAckPending: -1, MaxWaiting: 1 << 16,
	}
}

// OpenQueue opens a queue that exists.
func (b *Broker) OpenQueue(ctx context.Context, id QueueID) (*Queue, error) {
	jobs, err := b.js.Consumer(ctx, id.stream(), jobsKind)
	if err != nil {
		return nil, err
	}
	return &Queue{id, b, jobs, jobs.CachedInfo().Config.AckWait}, nil
}

// publish retries until the broker has stored msg or ctx ends.
func (q *Queue) publish(ctx context.Context, msg *nats.Msg) error {
	return retry(ctx, func(ctx context.Context) error {
		_, err := q.broker.js.PublishMsg(ctx, msg)
		return err
	})
}

// Backlog counts the jobs in a queue.
type Backlog struct {
	// Unsolved jobs wait for a worker or are with one.
	Unsolved int64
	// Uncollected jobs have a result that no coordinator has stored yet.
	Uncollected int64
}

// Backlog asks the server what the queue holds.
func (b *Broker) Backlog(ctx context.Context, id QueueID) (Backlog, error) {
	stream, err := b.js.Stream(ctx, id.stream())
	if err != nil {
		return Backlog{}, err
	}
	info, err := stream.Info(ctx, jetstream.WithSubjectFilter(id.subject("*.*")))
	if err != nil {
		return Backlog{}, err
	}
	var backlog Backlog
	for subject, messages := range info.State.Subjects {
		kind, count, _ := strings.Cut(strings.TrimPrefix(subject, id.subject("")), ".")
		jobs, _ := strconv.ParseInt(count, 10, 64) // Another program's message counts as no jobs.
		switch kind {
		case jobsKind:
			backlog.Unsolved += jobs * int64(messages)
		case resultsKind:
			backlog.Uncollected += jobs * int64(messages)
		}
	}
	return backlog, nil
}
