package broker

import (
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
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

func (q *Queue) newLease(msg jetstream.Msg) *lease {
	l := &lease{conn: q.broker.conn, reply: msg.Reply()}
	interval := q.ackWait / 5
	l.mu.Lock()
	defer l.mu.Unlock()
	l.timer = time.AfterFunc(interval, func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		if l.timer != nil {
			l.send(ackInProgress)
			l.timer.Reset(interval)
		}
	})
	return l
}

// send ignores errors: a lost acknowledgement costs one more delivery, never a row.
func (l *lease) send(ack string) { _ = l.conn.Publish(l.reply, []byte(ack)) }

func (l *lease) release() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.timer != nil {
		l.timer.Stop()
		l.timer = nil
	}
}
