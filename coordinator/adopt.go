package coordinator

import (
	"context"
	"encoding/hex"
	"fmt"

	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/schema"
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
		ids := batch.Study.Identifier()
		for _, job := range batch.Jobs {
			if id := ids.ID(job); !a.plan.ledger.claim(id) && a.plan.ledger.state(id) <= outside {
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
	for _, failure := range failures {
		if id, ok := parseJobID(failure.JobID); ok {
			a.plan.ledger.fail(id, a.plan.cost(failure.Job).Seconds)
		}
	}
	return err
}

func parseJobID(text string) (schema.JobID, bool) {
	id, err := hex.DecodeString(text)
	if err != nil || len(id) != len(schema.JobID{}) {
		return schema.JobID{}, false
	}
	return schema.JobID(id), true
}
