package broker

import (
	"context"
	"errors"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/fracsweep/sweep/internal/message"
)

// payloadLimit is the most that one message carries, with room left for headers.
func (q *Queue) payloadLimit() int {
	const usual, headers = 1 << 20, 512
	limit := int(q.broker.conn.MaxPayload())
	if limit <= 0 || limit > usual {
		limit = usual
	}
	return max(limit-headers, 1)
}

// Put adds a batch, in as many messages as it needs, and returns once the
// broker has stored them. After an error some may be stored all the same.
func (q *Queue) Put(ctx context.Context, batch message.Batch) error {
	data, jobs := batch.Encode(), batch.Jobs
	if len(data) > q.payloadLimit() {
		if len(jobs) == 1 {
			return unsuitablef(SmallPayloadLimit, "one job takes %d bytes (%w)", len(data), nats.ErrMaxPayload)
		}
		if err := q.Put(ctx, batch.With(jobs[:len(jobs)/2])); err != nil {
			return err
		}
		return q.Put(ctx, batch.With(jobs[len(jobs)/2:]))
	}
	_, err := q.broker.js.Publish(ctx, q.ID.countedSubject(jobsKind, len(jobs)), data)
	return err
}

// PutBack is Put for a worker: it retries until ctx ends, and wakes the others.
func (q *Queue) PutBack(ctx context.Context, batch message.Batch) error {
	defer q.broker.WakeWorkers()
	return retry(ctx, func(ctx context.Context) error { return q.Put(ctx, batch) })
}

// Traffic counts the messages, of jobs or results, that the broker means to
// deliver or has delivered.
type Traffic struct {
	// Waiting messages have not been taken, and Taken ones not acknowledged.
	Waiting, Taken int
}

// Traffic asks the queue's consumers.
func (q *Queue) Traffic(ctx context.Context) (traffic Traffic, err error) {
	for _, kind := range []string{jobsKind, resultsKind} {
		// This takes a fresh handle, since Info on a shared one is not safe for concurrent use.
		consumer, err := q.broker.js.Consumer(ctx, q.ID.stream(), kind)
		if err != nil {
			return Traffic{}, err
		}
		traffic.Waiting += int(consumer.CachedInfo().NumPending)
		traffic.Taken += consumer.CachedInfo().NumAckPending
	}
	return traffic, nil
}

// EachBatch visits the batches that wait or are with a worker, without taking them.
func (q *Queue) EachBatch(ctx context.Context, visit func(message.Batch)) error {
	stream, err := q.broker.js.Stream(ctx, q.ID.stream())
	if err != nil {
		return err
	}
	for sequence := uint64(1); ; {
		msg, err := stream.GetMsg(ctx, sequence, jetstream.WithGetMsgSubject(q.ID.subject(jobsKind+".*")))
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			return nil
		}
		if err != nil {
			return err
		}
		if batch, err := message.DecodeBatch(msg.Data); err == nil {
			visit(batch)
		}
		sequence = msg.Sequence + 1
	}
}

// Withdraw removes the job messages that no worker has taken, except the first keep of them.
func (q *Queue) Withdraw(ctx context.Context, keep int) error {
	stream, err := q.broker.js.Stream(ctx, q.ID.stream())
	if err != nil {
		return err
	}
	consumer, err := stream.Consumer(ctx, jobsKind)
	if err != nil {
		return err
	}
	for sequence := consumer.CachedInfo().Delivered.Stream + 1; ; keep-- {
		msg, err := stream.GetMsg(ctx, sequence, jetstream.WithGetMsgSubject(q.ID.subject(jobsKind+".*")))
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			return nil
		}
		if err == nil && keep <= 0 {
			err = stream.DeleteMsg(ctx, msg.Sequence)
		}
		if err != nil {
			return err
		}
		sequence = msg.Sequence + 1
	}
}
