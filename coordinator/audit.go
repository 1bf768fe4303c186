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
	// maxIdleAudits leaves time for a cluster's counts to catch up.
	maxIdleAudits = 5
)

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
	a.idleAudits++
	if !allSent || traffic != (broker.Traffic{}) {
		a.idleAudits = 0
	}
	if a.idleAudits == maxIdleAudits {
		// After a crash a consumer can stand past messages that its stream still holds.
		return errors.Join(errJobsLost, a.broker.Delete(ctx, a.queue.ID))
	}
	if err := a.explainStall(ctx, traffic); err != nil {
		return err
	}
	// Saving also shows whether the stream still takes messages, which workers need.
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
	return nil // No row depends on it.
}
