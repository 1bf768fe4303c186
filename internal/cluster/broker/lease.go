package broker

import (
	"context"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
)

const (
	ackDone       = "+ACK"
	ackInProgress = "+WPI"
)

// lease keeps a message from being delivered again, by telling the broker at
// intervals that it is in progress. It keeps only the reply subject, so that the
// payload can be freed meanwhile.
type lease struct {
	conn  *nats.Conn
	reply string

	mu    sync.Mutex
	timer *time.Timer // It is nil once the lease is released.
}

func (q *Queue) newLease(reply string) *lease {
	l := &lease{conn: q.broker.conn, reply: reply}
	interval := q.ackWait / 5
	l.mu.Lock()
	defer l.mu.Unlock()
	l.timer = time.AfterFunc(interval, func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		if l.timer != nil {
			_ = l.conn.Publish(l.reply, []byte(ackInProgress)) // A lost one costs another delivery, never a row.
			l.timer.Reset(interval)
		}
	})
	return l
}

// acknowledge returns when the broker has confirmed that a message is done.
func (b *Broker) acknowledge(ctx context.Context, reply string) error {
	return b.call(ctx, func(ctx context.Context) error {
		_, err := b.conn.RequestWithContext(ctx, reply, []byte(ackDone))
		return err
	})
}

func (l *lease) release() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.timer != nil {
		l.timer.Stop()
		l.timer = nil
	}
}
