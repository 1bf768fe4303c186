package broker

import (
	"context"
	"errors"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/fracsweep/sweep/internal/cluster/message"
)

// Put queues a batch, split over several messages if it is too large for one, and returns once the broker has
// stored them. After an error, some of the messages may be stored anyway.
func (q *Queue) Put(ctx context.Context, batch message.Batch) error {
	return q.put(ctx, batch, q.publishOrDiagnose)
}

// PutBack is Put for a worker that returns jobs. It retries until ctx ends, and wakes the other workers.
func (q *Queue) PutBack(ctx context.Context, batch message.Batch) error {
	defer q.broker.WakeWorkers()
	return q.put(ctx, batch, q.publish)
}

func (q *Queue) put(ctx context.Context, batch message.Batch, publish func(context.Context, *nats.Msg) error) error {
	data, jobs := batch.Encode(), batch.Jobs
	var err error
	// The server sends a message to EachBatch in base64, and that larger form must fit the limit too.
	if len(data) > q.broker.payloadLimit()/4*3 {
		err = unsuitablef(SmallPayloadLimit, "one job takes %d bytes (%w)", len(data), errTooLarge)
	} else if len(jobs) > 1 && q.mayExceedHubLimit(len(data)) {
		err = errTooLarge
	} else {
		err = publish(ctx, &nats.Msg{Subject: q.ID.countedSubject(jobsKind, len(jobs)), Data: data})
	}
	if !errors.Is(err, errTooLarge) || len(jobs) == 1 {
		return err
	}
	if err := q.put(ctx, batch.With(jobs[:len(jobs)/2]), publish); err != nil {
		return err
	}
	return q.put(ctx, batch.With(jobs[len(jobs)/2:]), publish)
}

// publishOrDiagnose is how a coordinator publishes. It tries once. If no answer comes, it finds out whether that
// is an outage, or a damaged stream that takes no messages although its server is up, as after a failed write.
func (q *Queue) publishOrDiagnose(ctx context.Context, msg *nats.Msg) error {
	reconnects := q.broker.conn.Stats().Reconnects
	err := q.sendWithPriority(ctx, msg)
	if !errors.Is(err, errNoAnswer) && !errors.Is(err, jetstream.ErrNoStreamResponse) {
		return err
	}
	info, infoErr := q.broker.streamInfo(ctx, q.ID, "")
	if infoErr != nil {
		return infoErr
	}
	if q.broker.conn.Stats().Reconnects != reconnects || !hasQuorum(info) {
		return err
	}
	cause := "the sweep's stream takes no messages, as after its disk was full"
	if q.broker.isBehindLeaf() {
		cause += ", or when a leaf node does not pass on " + queuePrefix + ">"
	}
	return withClass(ErrDamaged, errors.New(cause))
}

// hasQuorum reports whether enough of a stream's replicas are up for it to store messages.
func hasQuorum(info *jetstream.StreamInfo) bool {
	if info.Config.Replicas <= 1 {
		return true
	}
	if info.Cluster == nil || info.Cluster.Leader == "" {
		return false
	}
	current := 1
	for _, replica := range info.Cluster.Replicas {
		if replica.Current && !replica.Offline && replica.Active < requestTimeout {
			current++
		}
	}
	return 2*current > info.Config.Replicas
}

// Traffic counts a queue's messages of jobs and results, as its consumers see them.
type Traffic struct {
	// Waiting messages have not been delivered. Taken ones have been delivered but not acknowledged.
	Waiting, Taken int
	// JobsTaken is the part of Taken that is with workers.
	JobsTaken int
}

// Traffic returns the queue's current counts.
func (q *Queue) Traffic(ctx context.Context) (traffic Traffic, err error) {
	for _, kind := range []string{jobsKind, resultsKind} {
		consumer, err := q.broker.consumer(ctx, q.ID, kind)
		if err != nil {
			return Traffic{}, err
		}
		traffic.Waiting += int(consumer.NumPending)
		traffic.Taken += consumer.NumAckPending
		if kind == jobsKind {
			traffic.JobsTaken = consumer.NumAckPending
		}
	}
	return traffic, nil
}

// EachBatch visits the batches that wait or are with a worker, without taking them.
func (q *Queue) EachBatch(ctx context.Context, visit func(message.Batch)) error {
	return q.broker.eachMessage(ctx, q.ID, jobsKind+".*", 1, func(_ jetstream.Stream, msg *jetstream.RawStreamMsg) error {
		if batch, err := message.DecodeBatch(msg.Data); err == nil {
			visit(batch)
		}
		return nil
	})
}

// Withdraw removes the job messages that no worker has taken, except the first keep of them.
func (q *Queue) Withdraw(ctx context.Context, keep int) error {
	consumer, err := q.broker.consumer(ctx, q.ID, jobsKind)
	if err != nil {
		return err
	}
	return q.broker.eachMessage(ctx, q.ID, jobsKind+".*", consumer.Delivered.Stream+1, func(stream jetstream.Stream, msg *jetstream.RawStreamMsg) error {
		if keep--; keep >= 0 {
			return nil
		}
		return q.broker.deleteMessage(ctx, stream, msg.Sequence)
	})
}
