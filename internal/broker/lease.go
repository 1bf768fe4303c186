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

// hold keeps a message from being delivered again. It has the reply subject
// alone, so that the payload can be freed meanwhile.
type hold struct {
	conn  *nats.Conn
	reply string

	mu    sync.Mutex
	timer *time.Timer // nil once released
}

func (q *Queue) hold(msg jetstream.Msg) *hold {
	h := &hold{conn: q.broker.conn, reply: msg.Reply()}
	interval := q.ackWait / 5
	h.mu.Lock()
	defer h.mu.Unlock()
	h.timer = time.AfterFunc(interval, func() {
		h.mu.Lock()
		defer h.mu.Unlock()
		if h.timer != nil {
			h.send(ackInProgress)
			h.timer.Reset(interval)
		}
	})
	return h
}

// send ignores errors: a lost signal costs one more delivery, never a row.
func (h *hold) send(signal string) { _ = h.conn.Publish(h.reply, []byte(signal)) }

func (h *hold) release() {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.timer != nil {
		h.timer.Stop()
		h.timer = nil
	}
}
