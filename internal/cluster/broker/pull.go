package broker

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// This file speaks JetStream's pull protocol directly. The library's Fetch stops listening after a fixed time,
// and so loses the messages that a slow link is still carrying.

// pullRequest is JetStream's request for messages.
type pullRequest struct {
	Batch    int           `json:"batch"`
	MaxBytes int           `json:"max_bytes,omitempty"`
	Expires  time.Duration `json:"expires,omitempty"`
	NoWait   bool          `json:"no_wait,omitempty"`
}

func (b *Broker) pull(stream, consumer, reply string, request pullRequest) error {
	data, _ := json.Marshal(request) // It holds only integers and a flag.
	return b.conn.PublishRequest(b.apiPrefix()+"CONSUMER.MSG.NEXT."+stream+"."+consumer, reply, data)
}

// isStatus reports whether msg is the server's status report on a request, and not a delivered message.
func isStatus(msg *nats.Msg) bool { return msg.Reply == "" }

func isOverBudget(status *nats.Msg) bool {
	return strings.Contains(status.Header.Get("Description"), "Exceeds MaxBytes")
}

// statusError returns nil for a status that ends a request normally: no messages, expired, or a limit reached.
func statusError(status *nats.Msg) error {
	code, text := status.Header.Get("Status"), status.Header.Get("Description")
	if code == "404" || code == "408" || text == "Batch Completed" || isOverBudget(status) {
		return nil
	}
	return fmt.Errorf("the broker ended a request for messages: %s %s", code, text)
}

// pullOne returns a consumer's next message, or nil if none waits.
func (b *Broker) pullOne(ctx context.Context, stream, consumer string) (*nats.Msg, error) {
	return ask(ctx, b, func(ctx context.Context) (*nats.Msg, error) {
		// SubscribeSync would allocate half a megabyte, as room for 65,536 answers.
		answers, err := b.conn.ChanSubscribe(b.conn.NewInbox(), make(chan *nats.Msg, 4))
		if err != nil {
			return nil, err
		}
		defer func() { _ = answers.Unsubscribe() }()
		if err := b.pull(stream, consumer, answers.Subject, pullRequest{Batch: 1, MaxBytes: b.leafLimit(), NoWait: true}); err != nil {
			return nil, err
		}
		msg, err := answers.NextMsgWithContext(ctx)
		switch {
		case err != nil || !isStatus(msg):
			return msg, err
		case isOverBudget(msg):
			return nil, b.overLeafLimit()
		}
		return nil, statusError(msg)
	})
}

const (
	pullMessages = 256
	pullExpiry   = time.Second
)

// reader fetches a consumer's messages in order, with one pull request open at a time. Each request asks for
// budget bytes, which adapts to what the link carries in about targetDelay.
type reader struct {
	broker       *Broker
	consumer     *jetstream.ConsumerInfo
	subscription *nats.Subscription
	inbox        string
	budget       int
	// oversized says that the next message alone exceeds the budget.
	oversized bool
	// idle counts the requests in a row that brought nothing.
	idle int

	// requests numbers the requests, so that a late status for an earlier one can be ignored.
	requests int
	// open holds what the current request may still deliver. Its Batch is 0 if no request is open.
	open             pullRequest
	askedAt, heardAt time.Time
	// empty says that the current request has brought no message yet.
	empty bool
	// reconnects is the connection's count of reconnections when the reader was made.
	reconnects uint64
}

func (b *Broker) newReader(consumer *jetstream.ConsumerInfo) (r *reader, err error) {
	r = &reader{broker: b, consumer: consumer, inbox: b.conn.NewInbox() + ".", budget: minWindow, reconnects: b.conn.Stats().Reconnects}
	// One request is open at a time, so this room is ample.
	r.subscription, err = b.conn.ChanSubscribe(r.inbox+"*", make(chan *nats.Msg, 16*pullMessages))
	return r, b.classify(err)
}

func (r *reader) reply() string { return r.inbox + strconv.Itoa(r.requests) }

// capAt returns the smaller of wanted and limit, where a limit of 0 means none.
func capAt[T int | int64 | time.Duration](wanted, limit T) T {
	if limit > 0 {
		return min(wanted, limit)
	}
	return wanted
}

func (r *reader) request() error {
	limits, leafLimit := r.consumer.Config, r.broker.leafLimit()
	r.open = pullRequest{
		Batch:    capAt(pullMessages, limits.MaxRequestBatch),
		MaxBytes: capAt(capAt(r.budget, leafLimit), limits.MaxRequestMaxBytes),
		Expires:  capAt(pullExpiry, limits.MaxRequestExpires),
	}
	if r.oversized {
		r.open.Batch, r.open.MaxBytes = 1, leafLimit
	}
	r.requests++
	r.oversized, r.empty, r.askedAt, r.heardAt = false, true, time.Now(), time.Now()
	return r.broker.classify(r.broker.pull(r.consumer.Stream, r.consumer.Name, r.reply(), r.open))
}

// next returns the next message, or nil if the current request or the context named waiting ends first. That context is
// ctx with the caller's timeout added.
func (r *reader) next(ctx, waiting context.Context) (*nats.Msg, error) {
	if r.open.Batch == 0 {
		if err := r.request(); err != nil {
			return nil, err
		}
	}
	msg, err := r.subscription.NextMsgWithContext(waiting)
	if err != nil && errors.Is(err, waiting.Err()) {
		if r.broker.conn.Stats().Reconnects != r.reconnects {
			return nil, ErrLostInTransit
		}
		if ctx.Err() != nil || time.Since(r.heardAt) < 2*pullExpiry {
			return nil, nil
		}
		// The request has expired, so its answer is either behind other data or lost.
		msg, err = ask(ctx, r.broker, r.subscription.NextMsgWithContext)
	}
	if err != nil {
		return nil, err
	}
	r.heardAt = time.Now()
	if isStatus(msg) {
		if msg.Subject != r.reply() {
			return nil, nil
		}
		if isOverBudget(msg) && r.empty && r.open.MaxBytes > 0 && r.open.MaxBytes == r.broker.leafLimit() {
			return nil, r.broker.overLeafLimit()
		}
		r.finish(isOverBudget(msg))
		return nil, statusError(msg)
	}
	r.idle, r.empty = 0, false
	r.open.Batch--
	r.open.MaxBytes -= msg.Size()
	if r.open.Batch == 0 || r.open.MaxBytes == 0 { // The server sends no status when a request is filled exactly.
		r.finish(r.open.MaxBytes == 0)
	}
	return msg, nil
}

// finish closes the current request, and adapts the next one to its outcome.
func (r *reader) finish(budgetSpent bool) {
	r.open.Batch = 0
	switch {
	case r.empty && budgetSpent:
		r.oversized = true
	case r.empty:
		r.idle++
	case budgetSpent:
		r.budget = resize(r.budget, r.budget, r.broker.linkDelay(time.Since(r.askedAt)))
	}
}
