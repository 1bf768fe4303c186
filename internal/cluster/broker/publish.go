package broker

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
)

// send tries once to store msg in the queue, as soon as the link has room for it.
func (q *Queue) send(ctx context.Context, msg *nats.Msg) error {
	b := q.broker
	return b.sending.do(ctx, len(msg.Data)+headerRoom, func() error {
		return b.call(ctx, func(ctx context.Context) error {
			_, err := b.js.PublishMsg(ctx, msg)
			if errors.Is(err, context.Canceled) {
				q.lowerHubLimit(len(msg.Data))
			}
			return err
		})
	})
}

// sendWithPriority is send, but if the broker is full it deletes checkpoints to make room for the next try.
func (q *Queue) sendWithPriority(ctx context.Context, msg *nats.Msg) error {
	err := q.send(ctx, msg)
	if ClassOf(err) == Full {
		q.wasFull.Store(true)
		q.evictCheckpoints(ctx, err)
	}
	return err
}

// sendOrComplain is sendWithPriority for a worker, which also reports a refusal to the coordinator.
func (q *Queue) sendOrComplain(ctx context.Context, msg *nats.Msg) error {
	err := q.sendWithPriority(ctx, msg)
	if ClassOf(err) != Transient && !errors.Is(err, errTooLarge) {
		q.Complain(err)
	}
	if ClassOf(err) == Full {
		q.broker.lastRefusal.Store(&refusal{q.ID.Sweep, time.Now()})
	}
	return err
}

// publish is how a worker publishes. It retries through outages and while the broker is full, until ctx ends.
func (q *Queue) publish(ctx context.Context, msg *nats.Msg) error {
	return retry(ctx, func() error { return q.sendOrComplain(ctx, msg) })
}
