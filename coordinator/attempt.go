package coordinator

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/fracsweep/sweep/internal/cluster/broker"
)

// attempt runs a sweep until it is done or the broker gives an error. It trusts nothing from earlier attempts: it
// reads what the queue holds, and sends the jobs that are neither there nor stored.
type attempt struct {
	*run
	// arrivals is signalled for each message of results. That wakes a publisher which waits for the queue to shrink.
	arrivals chan struct{}
	// allSent says that every missing job of the current round has been published.
	allSent   atomic.Bool
	auditedAt time.Time
	// idleAudits counts the consecutive audits (periodic checks of the queue) that found no message waiting or being
	// worked on.
	idleAudits int
	// savedAt is when the summary was last saved in the queue.
	savedAt time.Time
	// blockedAt is when a worker first found the broker full after the inbox's latest arrival. arrivalsWhenBlocked
	// is the inbox's count of arrivals at that time.
	blockedAt           time.Time
	arrivalsWhenBlocked int64
}

func (r *run) attempt(ctx context.Context) error {
	if err := r.broker.Check(ctx); err != nil {
		return err
	}
	if r.queue == nil {
		if err := r.checkOwnership(ctx); err != nil {
			return err
		}
	}
	queue, found, err := r.broker.EnsureQueue(ctx, r.ID(), broker.QueueConfig{
		Format: r.grid.Study.Format, Replicas: r.options.Replicas, InMemory: r.options.Embedded, AckWait: r.options.AckWait,
		MaxBytes: r.queueBytes(), Checkpoint: r.options.Checkpoint,
	})
	if err != nil {
		return err
	}
	if err := r.useQueue(ctx, queue); err != nil {
		return err
	}
	a := &attempt{run: r, arrivals: make(chan struct{}, r.window().messages)}

	err = a.work(ctx, found)
	if ctx.Err() != nil {
		stopping, cancel := context.WithTimeout(context.WithoutCancel(ctx), stopTimeout)
		defer cancel()
		// Errors can be ignored: unread results stay queued, and commit reports a disk error again.
		r.drained = r.inbox.Drain(stopping, a.accept) == nil
		r.stopTimedOut = stopping.Err() != nil
	}
	if commitErr := a.commit(); commitErr != nil {
		return commitErr
	}
	return err
}

// useQueue opens the queue's inbox. If the previous attempt used the same queue, it reopens that attempt's inbox, which
// keeps the pieces of results that had arrived.
func (r *run) useQueue(ctx context.Context, queue *broker.Queue) (err error) {
	if r.inbox != nil && r.queue.ID == queue.ID {
		return r.inbox.Reopen(ctx)
	}
	r.closeInbox()
	r.queue = queue
	r.inbox, err = queue.OpenInbox(ctx)
	return err
}

func (r *run) closeInbox() {
	if r.inbox != nil {
		r.inbox.Close()
		r.inbox = nil
	}
}

func (a *attempt) work(ctx context.Context, found bool) error {
	a.plan.ledger.newAttempt()
	if err := a.catchUp(ctx, found); err != nil {
		return err
	}
	if a.Progress().Left() == 0 {
		return nil
	}
	if err := a.queue.EnsureObservations(ctx, a.grid.Study); err != nil {
		return err
	}
	if err := a.saveSummary(ctx); err != nil {
		return err
	}
	if a.options.Detach {
		return a.publish(ctx)
	}
	a.auditedAt = time.Now()
	for a.Progress().Left() > 0 {
		if err := a.runRound(ctx); err != nil {
			return err
		}
		if err := a.advance(ctx); err != nil {
			return err
		}
	}
	return nil
}

// advance moves the plan past complete rounds. An error is fatal, since it does not come from the broker.
func (a *attempt) advance(ctx context.Context) error {
	err := a.plan.advance(ctx)
	if err != nil && ctx.Err() == nil {
		return fatalError{err}
	}
	return err
}

// runRound publishes and collects until each job of the round has a row or a failure.
func (a *attempt) runRound(ctx context.Context) error {
	a.allSent.Store(false)
	ctx, stopPublishing := context.WithCancel(ctx)
	defer stopPublishing()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return a.publish(ctx) })
	group.Go(func() error {
		err := a.collect(ctx)
		if err == nil {
			stopPublishing()
		}
		return err
	})
	err := group.Wait()
	p := a.Progress()
	if p.Left() > 0 {
		return err
	}
	// The round is complete, so only a fatal error matters, and only if more rounds may follow.
	if p.MoreRounds && errors.As(err, new(fatalError)) {
		return err
	}
	return nil
}

func (a *attempt) collect(ctx context.Context) error {
	for a.plan.ledger.progress().Left() > 0 {
		data, err := a.inbox.Next(ctx, 100*time.Millisecond)
		switch {
		case ctx.Err() != nil && data == nil:
			return ctx.Err()
		case err != nil:
			return errors.Join(err, a.audit(ctx))
		case data != nil:
			err = a.accept(data)
		case a.collector.due():
			err = a.commit()
		}
		if err == nil {
			err = a.freeRoomForResults()
		}
		if err == nil && time.Since(a.auditedAt) > auditInterval {
			err = a.audit(ctx)
			a.auditedAt = time.Now()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (a *attempt) accept(data []byte) error {
	trySend(a.arrivals, struct{}{})
	if err := a.collector.accept(data); err != nil {
		return fatalError{err}
	}
	if a.collector.due() {
		return a.commit()
	}
	return nil
}

// commit writes the accepted rows to disk, and only then acknowledges their results.
func (a *attempt) commit() error {
	if err := a.collector.commit(); err != nil {
		return fatalError{err}
	}
	a.inbox.Acknowledge()
	a.pruneCheckpoints()
	return nil
}
