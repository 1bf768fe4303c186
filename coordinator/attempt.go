package coordinator

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/fracsweep/sweep/internal/broker"
	"github.com/fracsweep/sweep/internal/message"
)

var errJobsLost = errors.New("jobs left the broker without a result")

const (
	auditInterval = time.Second
	// maxStillAudits leaves time for a cluster's counts to catch up.
	maxStillAudits = 5
)

// attempt runs a sweep for as long as the broker behaves. It assumes nothing:
// it looks at what the queue holds and sends whatever else is missing.
type attempt struct {
	*run
	inbox *broker.Inbox
	// arrivals holds a token for each message of results, up to its capacity.
	arrivals chan struct{}
	allSent  atomic.Bool
	// stillAudits counts the audits in a row that found nothing on its way.
	stillAudits int
	noted       broker.Summary
	notedAt     time.Time
}

func (r *run) attempt(ctx context.Context) error {
	if err := r.broker.Check(ctx); err != nil {
		return err
	}
	if r.queue == nil {
		if err := r.clearTheWay(ctx); err != nil {
			return err
		}
	}
	queue, found, err := r.broker.EnsureQueue(ctx, r.ID(),
		broker.QueueConfig{Format: r.grid.Study.Format(), Replicas: r.options.Replicas, InMemory: r.options.Embedded, AckWait: r.options.AckWait})
	if err != nil {
		return err
	}
	r.queue = queue
	inbox, err := queue.OpenInbox(ctx)
	if err != nil {
		return err
	}
	defer inbox.Close()
	a := &attempt{run: r, inbox: inbox, arrivals: make(chan struct{}, r.window().messages)}

	err = a.work(ctx, found)
	if ctx.Err() != nil {
		parting, cancel := context.WithTimeout(context.WithoutCancel(ctx), partingTime)
		defer cancel()
		_ = inbox.Drain(parting, a.accept) // what it misses stays queued; a disk error comes again from commit
	}
	if commitErr := a.commit(); commitErr != nil {
		return commitErr
	}
	return err
}

func (a *attempt) work(ctx context.Context, found bool) error {
	a.plan.ledger.newAttempt()
	if found {
		if err := a.adopt(ctx); err != nil {
			return err
		}
	}
	if a.Progress().Left() == 0 {
		return nil
	}
	if err := a.queue.SaveSummary(ctx, a.note()); err != nil {
		return err
	}
	if a.options.Detach {
		return a.publish(ctx)
	}
	ctx, finished := context.WithCancel(ctx)
	defer finished()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return a.publish(ctx) })
	group.Go(func() error {
		err := a.collect(ctx)
		if err == nil {
			finished()
		}
		return err
	})
	err := group.Wait()
	if a.Progress().Left() == 0 {
		return nil
	}
	return err
}

// adopt takes over what an earlier attempt left. Jobs come before results: a
// job leaves the queue only after its result is there, so none is missed.
func (a *attempt) adopt(ctx context.Context) error {
	unwanted := 0
	if err := a.queue.EachBatch(ctx, func(batch message.Batch) {
		ids := batch.Study.Identifier()
		for _, job := range batch.Jobs {
			if id := ids.ID(job); !a.plan.ledger.claim(id) && !a.plan.ledger.wants(id) {
				unwanted++
			}
		}
	}); err != nil {
		return err
	}
	if unwanted > 0 && a.Progress().Left() > 0 && !a.toldOfEarlierGrid {
		a.toldOfEarlierGrid = true
		a.options.Log.Warn(fmt.Sprintf("the queue still holds %d of an earlier grid's jobs, which go ahead of new ones. "+
			"To drop them, run `sweep cancel %s` and submit again", unwanted, a.ID()))
	}
	return a.inbox.Drain(ctx, a.accept)
}

func (a *attempt) collect(ctx context.Context) error {
	audited := time.Now()
	for a.Progress().Left() > 0 {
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
		if err == nil && time.Since(audited) > auditInterval {
			err = a.audit(ctx)
			audited = time.Now()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (a *attempt) accept(data []byte) error {
	select {
	case a.arrivals <- struct{}{}:
	default:
	}
	if err := a.collector.accept(data); err != nil {
		return fatalError{err}
	}
	if a.collector.due() {
		return a.commit()
	}
	return nil
}

// commit acknowledges results only after their rows are on disk.
func (a *attempt) commit() error {
	if err := a.collector.commit(); err != nil {
		return fatalError{err}
	}
	a.inbox.Acknowledge()
	return nil
}

// audit notices a queue that is gone, or that holds fewer jobs than are left.
// Brokers do lose confirmed writes, and a sweep must not wait for those for ever.
func (a *attempt) audit(ctx context.Context) error {
	allSent := a.allSent.Load()
	backlog, err := a.broker.Backlog(ctx, a.queue.ID)
	if err != nil {
		return err
	}
	if allSent && backlog.Uncollected == 0 && backlog.Unsolved < a.Progress().Left() {
		return errJobsLost
	}
	traffic, err := a.queue.Traffic(ctx)
	if err != nil { // as when the workers' consumer is gone
		return err
	}
	if a.stillAudits++; !allSent || traffic != (broker.Traffic{}) {
		a.stillAudits = 0
	}
	if a.stillAudits == maxStillAudits {
		// After a crash a consumer can stand past messages that its stream still holds.
		return errors.Join(errJobsLost, a.broker.Delete(ctx, a.queue.ID))
	}
	if note := a.note(); note != a.noted && time.Since(a.notedAt) > 5*auditInterval {
		a.noted, a.notedAt = note, time.Now()
		return a.queue.SaveSummary(ctx, note)
	}
	return nil
}
