package coordinator

import (
	"context"
	"fmt"

	"github.com/fracsweep/sweep/internal/cluster/message"
)

// catchUp takes over a queue that was found on the broker, and advances the plan. The queue's results may complete
// a round, and the next round's jobs may be queued already, so it repeats until the round stays the same.
func (a *attempt) catchUp(ctx context.Context, found bool) error {
	for {
		if err := a.keepEarlierFailures(); err != nil {
			return fatalError{err}
		}
		p := a.Progress()
		// If the round is complete, do not read the queue yet. It may hold failures of the next round, which we
		// would discard as unknown.
		if complete := p.MoreRounds && p.Left() == 0; found && !complete {
			if err := a.takeOverQueue(ctx); err != nil {
				return err
			}
		}
		if err := a.advance(ctx); err != nil || a.Progress().Round == p.Round {
			return err
		}
	}
}

// takeOverQueue marks the queued jobs as sent, and accepts the queued results. It reads the jobs first. A job
// leaves the queue only after its result is there, so in this order no job is missed.
func (a *attempt) takeOverQueue(ctx context.Context) error {
	unwanted := 0
	if err := a.queue.EachBatch(ctx, func(batch message.Batch) {
		for _, j := range batch.Jobs {
			if id := batch.Study.ID(j); !a.plan.ledger.claim(id) && a.plan.ledger.state(id) <= unrequested {
				unwanted++
			}
		}
	}); err != nil {
		return err
	}
	// Say nothing while more rounds may follow, since one of them may ask for those jobs.
	if p := a.Progress(); unwanted > 0 && p.Left() > 0 && !p.MoreRounds && !a.warnedOfEarlierGrid {
		a.warnedOfEarlierGrid = true
		a.notify(Notice{Kind: EarlierJobsQueued,
			Text: fmt.Sprintf("the queue still holds %d of an earlier grid's jobs, which go ahead of new ones", unwanted)})
	}
	return a.inbox.Drain(ctx, a.accept)
}

// keepEarlierFailures counts the stored failures of a search as final when the run is detached. Such a run cannot
// wait for a retry, so it would otherwise queue the same failed jobs each time and never reach the next round.
func (a *attempt) keepEarlierFailures() error {
	if !a.options.Detach || !a.plan.round.More {
		return nil
	}
	failures, err := a.writer.Stored.Failures()
	costs := a.plan.estimator()
	for _, failure := range failures {
		a.plan.ledger.fail(failure.ID, costs(failure.Job).Seconds)
	}
	return err
}
