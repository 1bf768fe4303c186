package coordinator

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/fracsweep/sweep/internal/broker"
)

const (
	retryDelay = 250 * time.Millisecond
	// startTimeout is how long a broker has to give the first queue. After that
	// a run waits for ever.
	startTimeout = 30 * time.Second
	// warningInterval keeps a lasting fault from filling the log.
	warningInterval = 30 * time.Second
	// maxLossesInARow ends a run whose jobs keep vanishing without any result.
	maxLossesInARow = 5
)

// retries is what a run remembers of its failed attempts.
type retries struct {
	startedAt, warnedAt time.Time
	lossesInARow        int
}

func (r *retries) warningDue() bool {
	if time.Since(r.warnedAt) <= warningInterval {
		return false
	}
	r.warnedAt = time.Now()
	return true
}

// attemptUntilDone answers all broker trouble that may pass with a new attempt.
func (r *run) attemptUntilDone(ctx context.Context) error {
	history := retries{startedAt: time.Now()}
	for {
		before := r.Progress().settled()
		err := r.attempt(ctx)
		if err == nil {
			return nil
		}
		if err := r.prepareRetry(ctx, err, r.Progress().settled() > before, &history); err != nil {
			return err
		}
		if !broker.Sleep(ctx, retryDelay) {
			return context.Cause(ctx)
		}
	}
}

// prepareRetry judges the error that ended an attempt. It returns nil if another
// attempt should follow, or else the error that ends the run.
func (r *run) prepareRetry(ctx context.Context, err error, progressed bool, history *retries) error {
	var fatal fatalError
	switch {
	case errors.As(err, &fatal):
		return fatal.error
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case errors.Is(err, broker.ErrUnsuitable), errors.Is(err, nats.ErrConnectionClosed):
		return err
	case broker.IsFull(err) && r.queue == nil:
		return &BrokerFullError{Sweep: r.ID(), Err: err}
	case broker.IsFull(err) && r.options.Detach:
		if !progressed { // otherwise the rows that were stored have made room
			return &BrokerFullError{Sweep: r.ID(), PartlyQueued: true, Err: err}
		}
	case broker.IsFull(err):
		_ = r.makeRoom(ctx) // if it fails the broker stays full, which leads back here
		if history.warningDue() {
			r.notify(Notice{Kind: BrokerFull, Text: "the broker is full; queueing fewer jobs at a time"})
		}
	case r.queue == nil && time.Since(history.startedAt) > startTimeout:
		return fmt.Errorf("%w: %w", ErrNoQueue, err)
	case errors.Is(err, errJobsLost):
		history.lossesInARow++
		if progressed {
			history.lossesInARow = 0
		}
		if history.lossesInARow == maxLossesInARow {
			return ErrJobsKeepLeaving
		}
		r.options.Log.Warn("the broker lost some jobs; sending them again")
	case broker.IsGone(err):
		r.options.Log.Warn("the broker lost the queue; sending the missing jobs again")
	case r.broker.Connected() && history.warningDue():
		r.options.Log.Warn("the broker is not ready; trying again", "error", err)
	}
	return nil
}
