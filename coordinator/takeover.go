package coordinator

import (
	"context"
	"fmt"
	"os"

	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/internal/dataset"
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

// checkOwnership refuses to use a queue that belongs to another directory. That can happen because a copy of a
// directory has the original's sweep id. If this run overwrote an earlier sweep, it deletes that sweep's queue
// instead, unless the queue belongs to another directory.
func (r *run) checkOwnership(ctx context.Context) error {
	if old := r.writer.ReplacedSweep; old != "" {
		if other, err := r.otherOwner(ctx, old); err != nil || other != "" {
			return err
		}
		return r.deleteQueues(ctx, old)
	}
	other, err := r.otherOwner(ctx, r.ID())
	if other == "" {
		return err
	}
	return fatalError{&CopiedDirectoryError{Sweep: r.ID(), Dir: r.dir, Other: other}}
}

// otherOwner returns the directory that queued the sweep, if that is another directory and still holds the sweep. If
// that directory cannot be found, it was moved here or is on another machine, and this run may take the queue over.
func (r *run) otherOwner(ctx context.Context, sweep string) (dir string, err error) {
	ids, err := r.broker.Queues(ctx, sweep)
	if err != nil || len(ids) == 0 {
		return "", err
	}
	summary, err := r.broker.SavedSummary(ctx, ids[0])
	if err != nil || summary.Directory == "" || sameDirectory(summary.Directory, r.dir) {
		return "", err
	}
	if manifest, err := dataset.ReadManifest(summary.Directory); err == nil && manifest.SweepID == sweep {
		return summary.Directory, nil
	}
	return "", nil
}

func sameDirectory(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(first, second)
}
