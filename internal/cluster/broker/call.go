package broker

import (
	"context"
	"errors"
	"time"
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

// ask is call for a request that returns a value.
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

// retryUnless is retry that also stops at an error for which giveUp is true.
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
