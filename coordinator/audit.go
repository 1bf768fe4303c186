package coordinator

import (
	"context"
	"errors"
	"time"

	"github.com/fracsweep/sweep/internal/cluster/broker"
)

var errJobsLost = errors.New("jobs left the broker without a result")

const (
	auditInterval = time.Second
	// After maxIdleAudits audits with no traffic, the queue is replaced. A cluster's counts can lag for a few.
	maxIdleAudits = 5
)

// audit returns an error if the queue is gone, or holds fewer jobs than are left, so that a new attempt sends them
// again. A broker can lose writes that it has confirmed, and the sweep would wait for those jobs for ever.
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
	if err != nil { // For example, the workers' consumer is gone.
		return err
	}
	a.idleAudits++
	if !allSent || traffic != (broker.Traffic{}) {
		a.idleAudits = 0
	}
	if a.idleAudits == maxIdleAudits {
		// After a crash of the broker, a consumer may have skipped messages that are still in its stream.
		return errors.Join(errJobsLost, a.broker.Delete(ctx, a.queue.ID))
	}
	if err := a.explainStall(ctx, traffic); err != nil {
		return err
	}
	// Saving the summary also tests that the stream still accepts messages, such as the workers' results.
	if time.Since(a.savedAt) > 5*auditInterval {
		return a.saveSummary(ctx)
	}
	return nil
}

func (a *attempt) saveSummary(ctx context.Context) error {
	a.savedAt = time.Now()
	if err := a.queue.SaveSummary(ctx, a.summary()); broker.ClassOf(err) != broker.Full {
		return err
	}
	return nil // The summary is only for display, so a full broker may go without it.
}
