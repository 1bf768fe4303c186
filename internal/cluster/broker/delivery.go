package broker

import (
	"context"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
)

const (
	// lostHeader carries Delivery.Lost over to the copy of a postponed message.
	lostHeader = "Sweep-Lost"
	// A client sends these to a delivered message's reply subject, as an acknowledgement or a heartbeat.
	ackDone, ackInProgress = "+ACK", "+WPI"
)

// Delivery is a job message that a worker has taken. Heartbeats keep the broker from giving it to another worker
// until Done, Postpone or Abandon is called, however long that takes.
type Delivery struct {
	Data []byte
	// Sequence is the same for every delivery of one message.
	Sequence uint64
	// Lost counts the earlier deliveries whose workers never answered.
	Lost int

	queue          *Queue
	subject, reply string
	stopHeartbeats context.CancelFunc
}

// Take returns the next job message, or nil if none waits. It never prefetches,
// because a message that waits here could be solved elsewhere.
func (q *Queue) Take(ctx context.Context) (*Delivery, error) {
	var msg *nats.Msg
	// The next message is likely as large as the last.
	err := q.broker.receiving.do(ctx, int(q.lastTaken.Load())+headerRoom, func() (err error) {
		// Wait a moment after ctx ends. A message already in transit would otherwise count as a lost worker.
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
