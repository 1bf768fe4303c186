package broker

import (
	"context"
	"errors"
	"strconv"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/fracsweep/sweep/internal/cluster/message"
)

// Put queues a batch, split over several messages if it is too large for one, and returns once the broker has
// stored them. After an error, some of the messages may be stored anyway.
func (q *Queue) Put(ctx context.Context, batch message.Batch) error {
	return q.put(ctx, batch, q.publishOrDiagnose)
}

// PutBack is like Put, for a worker that returns jobs. It retries until ctx ends, and wakes the other workers.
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

// Traffic counts a queue's messages of jobs and results, as its consumers see them.
type Traffic struct {
	// Waiting messages have not been delivered. Taken ones have been delivered but not acknowledged.
	Waiting, Taken int
	// JobsTaken counts the job messages that workers have taken but not acknowledged. Taken includes them.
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

const (
	// lostHeader is the header in which the copy of a postponed message keeps its count of lost workers
	// (Delivery.Lost).
	lostHeader = "Sweep-Lost"
	// A client sends these to a delivered message's reply subject, as an acknowledgement or a heartbeat.
	ackDone, ackInProgress = "+ACK", "+WPI"
)

// Delivery is a job message that a worker has taken. Heartbeats keep the broker from giving it to another worker
// until Done, Postpone or Abandon is called, however long that takes.
type Delivery struct {
	Data []byte
	// Sequence is the message's sequence number in the stream. It is the same for every delivery of one message.
	Sequence uint64
	// Lost counts the earlier deliveries whose workers never answered.
	Lost int

	queue          *Queue
	subject, reply string
	stopHeartbeats context.CancelFunc
}

// Take returns the next job message, or nil if none waits. It never prefetches,
// because a message that waits here could be solved elsewhere.
//
// Cancel the context alive once the queue is known to be deleted. The server never answers a request for such a queue.
func (q *Queue) Take(ctx, alive context.Context) (*Delivery, error) {
	var msg *nats.Msg
	// The next message is likely as large as the last.
	err := q.broker.receiving.do(ctx, int(q.lastTaken.Load())+headerRoom, func() (err error) {
		// Wait a moment after ctx ends. A message already in transit would otherwise count as a lost worker.
		asking, cancel := Outlast(ctx, promptAnswer)
		defer cancel()
		defer context.AfterFunc(alive, cancel)()
		msg, err = q.broker.pullOne(asking, q.ID.stream(), jobsKind)
		return err
	})
	if ClassOf(err) == Permanent {
		q.Complain(err)
	}
	if msg == nil {
		return nil, err
	}
	q.lastTaken.Store(int64(len(msg.Data)))
	meta, err := msg.Metadata()
	if err != nil {
		return nil, err
	}
	lost := int(meta.NumDelivered) - 1
	if carried, err := strconv.ParseUint(msg.Header.Get(lostHeader), 10, 16); err == nil {
		lost += int(carried)
	}
	held, stop := context.WithCancel(context.Background())
	go func(reply string) {
		for Sleep(held, q.AckWait/5) {
			_ = q.broker.conn.Publish(reply, []byte(ackInProgress)) // At worst, the message is delivered again.
		}
	}(msg.Reply)
	return &Delivery{Data: msg.Data, Sequence: meta.Sequence.Stream, Lost: lost,
		queue: q, subject: msg.Subject, reply: msg.Reply, stopHeartbeats: stop}, nil
}

// Done acknowledges the message, which removes it from the queue. It gives up after the ack time, because a server
// that was killed may have forgotten the delivery and then never answers.
func (d *Delivery) Done(ctx context.Context) error {
	defer d.stopHeartbeats()
	ctx, cancel := context.WithTimeout(ctx, min(d.queue.AckWait, 2*requestTimeout))
	defer cancel()
	return retry(ctx, func() error { return d.queue.broker.acknowledge(ctx, d.reply) })
}

// Postpone moves the message, unread, to the back of the queue. It publishes a
// copy, because a negative acknowledgement would count as a lost worker.
func (d *Delivery) Postpone(ctx context.Context) error {
	defer d.stopHeartbeats()
	msg := &nats.Msg{Subject: d.subject, Data: d.Data, Header: nats.Header{lostHeader: {strconv.Itoa(d.Lost)}}}
	if err := d.queue.publish(ctx, msg); err != nil {
		return err
	}
	return d.Done(ctx)
}

// Abandon stops the heartbeats. Unless the message is done, the broker delivers it again after the ack time.
func (d *Delivery) Abandon() { d.stopHeartbeats() }

// acknowledge sends an acknowledgement, and waits for the broker to confirm it.
func (b *Broker) acknowledge(ctx context.Context, reply string) error {
	return b.call(ctx, func(ctx context.Context) error {
		_, err := b.conn.RequestWithContext(ctx, reply, []byte(ackDone))
		return err
	})
}
