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

// session runs a sweep for as long as the broker behaves. It assumes nothing:
// it looks at what the queue holds and sends whatever else is missing.
type session struct {
	*run
	inbox *broker.Inbox
	// arrivals holds a token for each message of results, up to its capacity.
	arrivals chan struct{}
	allSent  atomic.Bool
	// stillAudits counts the audits in a row that found nothing on its way.
	stillAudits int
	noted       broker.Note
	notedAt     time.Time
}

func (r *run) session(ctx context.Context) error {
	if err := r.broker.Check(ctx); err != nil {
		return err
	}
	if r.queue == nil {
		if err := r.clearTheWay(ctx); err != nil {
			return err
		}
	}
	queue, found, err := r.broker.Provide(ctx, r.ID(),
		broker.QueueConfig{Replicas: r.options.Replicas, InMemory: r.options.Embedded, AckWait: r.options.AckWait})
	if err != nil {
		return err
	}
	r.queue = queue
	inbox, err := queue.OpenInbox(ctx)
	if err != nil {
		return err
	}
	defer inbox.Close()
	s := &session{run: r, inbox: inbox, arrivals: make(chan struct{}, r.window().messages)}

	err = s.work(ctx, found)
	if ctx.Err() != nil {
		parting, cancel := context.WithTimeout(context.WithoutCancel(ctx), partingTime)
		defer cancel()
		_ = inbox.Drain(parting, s.accept) // what it misses stays queued; a disk error comes again from commit
	}
	if commitErr := s.commit(); commitErr != nil {
		return commitErr
	}
	return err
}

func (s *session) work(ctx context.Context, found bool) error {
	s.plan.ledger.newSession()
	if found {
		if err := s.adopt(ctx); err != nil {
			return err
		}
	}
	if s.Progress().Left() == 0 {
		return nil
	}
	if err := s.queue.LeaveNote(ctx, s.note()); err != nil {
		return err
	}
	if s.options.Detach {
		return s.publish(ctx)
	}
	ctx, finished := context.WithCancel(ctx)
	defer finished()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return s.publish(ctx) })
	group.Go(func() error {
		err := s.collect(ctx)
		if err == nil {
			finished()
		}
		return err
	})
	err := group.Wait()
	if s.Progress().Left() == 0 {
		return nil
	}
	return err
}

// adopt takes over what an earlier session left. Jobs come before results: a
// job leaves the queue only after its result is there, so none is missed.
func (s *session) adopt(ctx context.Context) error {
	unwanted := 0
	if err := s.queue.EachBatch(ctx, func(batch message.Batch) {
		ids := batch.Study.Identifier()
		for _, job := range batch.Jobs {
			if id := ids.ID(job); !s.plan.ledger.claim(id) && !s.plan.ledger.wants(id) {
				unwanted++
			}
		}
	}); err != nil {
		return err
	}
	if unwanted > 0 && s.Progress().Left() > 0 && !s.toldOfEarlierGrid {
		s.toldOfEarlierGrid = true
		s.options.Log.Warn(fmt.Sprintf("the queue still holds %d of an earlier grid's jobs, which go ahead of new ones. "+
			"To drop them, run `sweep cancel %s` and submit again", unwanted, s.ID()))
	}
	return s.inbox.Drain(ctx, s.accept)
}

func (s *session) collect(ctx context.Context) error {
	audited := time.Now()
	for s.Progress().Left() > 0 {
		data, err := s.inbox.Next(ctx, 100*time.Millisecond)
		switch {
		case ctx.Err() != nil && data == nil:
			return ctx.Err()
		case err != nil:
			return errors.Join(err, s.audit(ctx))
		case data != nil:
			err = s.accept(data)
		case s.collector.due():
			err = s.commit()
		}
		if err == nil && time.Since(audited) > auditInterval {
			err = s.audit(ctx)
			audited = time.Now()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *session) accept(data []byte) error {
	select {
	case s.arrivals <- struct{}{}:
	default:
	}
	if err := s.collector.accept(data); err != nil {
		return fatalError{err}
	}
	if s.collector.due() {
		return s.commit()
	}
	return nil
}

// commit acknowledges results only after their rows are on disk.
func (s *session) commit() error {
	if err := s.collector.commit(); err != nil {
		return fatalError{err}
	}
	s.inbox.Acknowledge()
	return nil
}

// audit notices a queue that is gone, or that holds fewer jobs than are left.
// Brokers do lose confirmed writes, and a sweep must not wait for those for ever.
func (s *session) audit(ctx context.Context) error {
	allSent := s.allSent.Load()
	backlog, err := s.broker.Backlog(ctx, s.queue.ID)
	if err != nil {
		return err
	}
	if allSent && backlog.Uncollected == 0 && backlog.Unsolved < s.Progress().Left() {
		return errJobsLost
	}
	traffic, err := s.queue.Traffic(ctx)
	if err != nil { // as when the workers' consumer is gone
		return err
	}
	if s.stillAudits++; !allSent || traffic != (broker.Traffic{}) {
		s.stillAudits = 0
	}
	if s.stillAudits == maxStillAudits {
		// After a crash a consumer can stand past messages that its stream still holds.
		return errors.Join(errJobsLost, s.broker.Delete(ctx, s.queue.ID))
	}
	if note := s.note(); note != s.noted && time.Since(s.notedAt) > 5*auditInterval {
		s.noted, s.notedAt = note, time.Now()
		return s.queue.LeaveNote(ctx, note)
	}
	return nil
}
