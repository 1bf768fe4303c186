package broker

import (
	"context"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
)

// lostHeader carries Delivery.Lost over to the copy of a postponed message.
const lostHeader = "Sweep-Lost"

// Delivery is a job message that a worker has taken. It stays with the worker,
// however long that takes, until one of Done, Postpone and Abandon is called.
type Delivery struct {
	Data []byte
	// Sequence is the same for every delivery of one message.
	Sequence uint64
	// Lost counts the earlier deliveries whose workers never answered.
	Lost int

	queue   *Queue
	subject string
	lease   *lease
}

// Take returns the next job message, or nil if none waits. It never prefetches,
// because a message that waits here could be solved elsewhere.
func (q *Queue) Take(ctx context.Context) (*Delivery, error) {
	var msg *nats.Msg
	// The next message is likely as large as the last.
	err := q.broker.taking.pass(ctx, int(q.lastTaken.Load())+headerRoom, func() (err error) {
		// A message that is on its way when ctx ends would count as lost if nobody took it.
		asking, cancel := context.WithCancel(context.WithoutCancel(ctx))
		defer cancel()
		defer context.AfterFunc(ctx, func() { time.AfterFunc(promptAnswer, cancel) })()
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
	return &Delivery{Data: msg.Data, Sequence: meta.Sequence.Stream, Lost: lost,
		queue: q, subject: msg.Subject, lease: q.newLease(msg.Reply)}, nil
}

// Done removes the message from the queue. It gives up after the ack time: a
// server that was killed may have forgotten the delivery, and then never answers.
func (d *Delivery) Done(ctx context.Context) error {
	defer d.lease.release()
	ctx, cancel := context.WithTimeout(ctx, min(d.queue.ackWait, 2*requestTimeout))
	defer cancel()
	return retry(ctx, func() error { return d.queue.broker.acknowledge(ctx, d.lease.reply) })
}

// Postpone moves the message, unread, to the back of the queue. It publishes a
// copy, because a negative acknowledgement would count as a lost worker.
func (d *Delivery) Postpone(ctx context.Context) error {
	defer d.lease.release()
	msg := &nats.Msg{Subject: d.subject, Data: d.Data, Header: nats.Header{lostHeader: {strconv.Itoa(d.Lost)}}}
	if err := d.queue.publish(ctx, msg); err != nil {
		return err
	}
	return d.Done(ctx)
}

// Abandon stops renewing the lease. Unless the message is done, the broker
// delivers it again after the ack time.
func (d *Delivery) Abandon() { d.lease.release() }
