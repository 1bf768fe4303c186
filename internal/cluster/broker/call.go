package broker

import (
	"context"
	"errors"
	"time"
)

const (
	// requestTimeout is how long the server has to answer, once the link is clear.
	requestTimeout = 5 * time.Second
	// promptAnswer is how long a request waits before it looks at the link.
	promptAnswer = time.Second
	// maxLinkDelay bounds the wait for the link, on connections that seldom ping.
	maxLinkDelay = time.Minute
	// probeInterval is how often the link to a hub is tried during that wait.
	probeInterval = 2 * time.Second
)

var errSilent = errors.New("the broker does not answer")

// call makes a request, and sorts its error. Every request to JetStream goes through it.
//
// Time spent behind other data on a slow link is not silence. So a request that
// is late sends a ping, which queues behind the same data, and the server's
// time runs from the answer to that.
func (b *Broker) call(ctx context.Context, request func(context.Context) error) error {
	waiting, giveUp := context.WithCancelCause(ctx)
	defer giveUp(nil)
	defer time.AfterFunc(promptAnswer, func() {
		if b.Connected() && b.awaitLink(waiting) == nil && b.fault() == nil {
			Sleep(waiting, requestTimeout-promptAnswer)
		}
		giveUp(errSilent)
	}).Stop()
	err := request(waiting)
	if errors.Is(err, context.Canceled) && ctx.Err() == nil {
		err = errSilent
	}
	return b.sort(err)
}

// ask is call for a request that returns a value.
func ask[T any](ctx context.Context, b *Broker, request func(context.Context) (T, error)) (answer T, err error) {
	err = b.call(ctx, func(ctx context.Context) (err error) {
		answer, err = request(ctx)
		return err
	})
	return answer, err
}

// retry repeats attempt until it succeeds, fails for good, or ctx ends.
func retry(ctx context.Context, attempt func() error) error {
	for delay := 20 * time.Millisecond; ; delay = min(2*delay, time.Second) {
		err := attempt()
		if err == nil || ClassOf(err) == Permanent || !Sleep(ctx, delay) {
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
