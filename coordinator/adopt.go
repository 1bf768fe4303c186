package coordinator

import (
	"context"
	"fmt"

	"github.com/fracsweep/sweep/internal/cluster/message"
)

// catchUp takes over what the queue holds. Its results may complete a round, and
// the jobs of the next may be queued already, so it looks again for each round.
func (a *attempt) catchUp(ctx context.Context, found bool) error {
	for {
		if err := a.keepEarlierFailures(); err != nil {
			return fatalError{err}
		}
		p := a.Progress()
		// A complete round leaves the queue to the next, whose failures it would drop.
		if complete := p.MoreRounds && p.Left() == 0; found && !complete {
			if err := a.adopt(ctx); err != nil {
				return err
			}
		}
		if err := a.advance(ctx); err != nil || a.Progress().Round == p.Round {
			return err
		}
	}
}

// adopt claims the queued jobs and stores the queued results. Jobs come first: a
// job leaves the queue only after its result is there, so none is missed.
func (a *attempt) adopt(ctx context.Context) error {
	unwanted := 0
	if err := a.queue.EachBatch(ctx, func(batch message.Batch) {
		for _, j := range batch.Jobs {
			if id := batch.Study.ID(j); !a.plan.ledger.claim(id) && a.plan.ledger.state(id) <= outside {
				unwanted++
			}
		}
	}); err != nil {
		return err
	}
	// While more rounds may follow, one of them may yet want those jobs.
	if p := a.Progress(); unwanted > 0 && p.Left() > 0 && !p.MoreRounds && !a.toldOfEarlierGrid {
		a.toldOfEarlierGrid = true
		a.notify(Notice{Kind: EarlierJobsQueued,
			Text: fmt.Sprintf("the queue still holds %d of an earlier grid's jobs, which go ahead of new ones", unwanted)})
	}
	return a.inbox.Drain(ctx, a.accept)
}

// keepEarlierFailures stops a detached run from retrying the failed jobs of a round
// that others follow. It cannot wait for them, so it would never get further.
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
