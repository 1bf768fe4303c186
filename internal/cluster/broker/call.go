package broker

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// requestTimeout is how long the server has to answer, once the link is clear.
	requestTimeout = 5 * time.Second
	// promptAnswer is the time within which a healthy broker answers. A later answer suggests a slow link.
	promptAnswer = time.Second
	// maxLinkDelay limits the wait for a slow link to clear, in case the connection's own pings are rare.
	maxLinkDelay = time.Minute
	// probeInterval is the time between probes of the link to a hub during that wait.
	probeInterval = 2 * time.Second
)

var errNoAnswer = errors.New("the broker does not answer")

// call makes a request with a timeout, and classifies its error. Every request to JetStream goes through it.
//
// On a slow link a request may wait behind other data, and that time must not count against the server. So when an
// answer is late, call sends a ping, which waits behind the same data. The timeout starts when the ping returns.
func (b *Broker) call(ctx context.Context, request func(context.Context) error) error {
	waiting, giveUp := context.WithCancelCause(ctx)
	defer giveUp(nil)
	defer time.AfterFunc(promptAnswer, func() {
		if b.Connected() && b.awaitLink(waiting) == nil && b.connectionFault() == nil {
			Sleep(waiting, requestTimeout-promptAnswer)
		}
		giveUp(errNoAnswer)
	}).Stop()
	err := request(waiting)
	if errors.Is(err, context.Canceled) && ctx.Err() == nil {
		err = errNoAnswer
	}
	return b.classify(err)
}

// ask is like call, for a request that returns a value.
func ask[T any](ctx context.Context, b *Broker, request func(context.Context) (T, error)) (answer T, err error) {
	err = b.call(ctx, func(ctx context.Context) (err error) {
		answer, err = request(ctx)
		return err
	})
	return answer, err
}

// retry repeats attempt until it succeeds, its error is Permanent, or ctx ends.
func retry(ctx context.Context, attempt func() error) error {
	return retryUnless(ctx, func(error) bool { return false }, attempt)
}

// retryUnless is like retry, but also stops at an error for which giveUp is true.
func retryUnless(ctx context.Context, giveUp func(error) bool, attempt func() error) error {
	for delay := 20 * time.Millisecond; ; delay = min(2*delay, time.Second) {
		err := attempt()
		if err == nil || ClassOf(err) == Permanent || giveUp(err) || !Sleep(ctx, delay) {
			return err
		}
	}
}

// Sleep waits for d, and reports whether ctx is still live.
func Sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// Outlast returns a context that ends d after ctx does.
func Outlast(ctx context.Context, d time.Duration) (context.Context, context.CancelFunc) {
	longer, cancel := context.WithCancel(context.WithoutCancel(ctx))
	unwatch := context.AfterFunc(ctx, func() { time.AfterFunc(d, cancel) })
	return longer, func() {
		unwatch()
		cancel()
	}
}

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

// sendWithPriority tries once to store a message. If the broker is full, it deletes checkpoints to make room for the
// next attempt.
func (q *Queue) sendWithPriority(ctx context.Context, msg *nats.Msg) error {
	err := q.send(ctx, msg)
	if ClassOf(err) == Full {
		q.wasFull.Store(true)
		q.evictCheckpoints(ctx, err)
	}
	return err
}

// IsBlocked reports whether this worker has just failed to store a message, as in a queue that is full or damaged.
func (q *Queue) IsBlocked() bool {
	at := q.failedAt.Load()
	return at != nil && time.Since(*at) < requestTimeout
}

// sendOrComplain tries once to store a worker's message, as sendWithPriority does. If the broker refuses the message,
// it also tells the coordinator.
func (q *Queue) sendOrComplain(ctx context.Context, msg *nats.Msg) error {
	err := q.sendWithPriority(ctx, msg)
	if err != nil {
		q.failedAt.Store(new(time.Now()))
	}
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
