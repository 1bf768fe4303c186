package coordinator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/fracsweep/sweep/internal/cluster/broker"
)

var errJobsLost = errors.New("jobs left the broker without a result")

const (
	auditInterval = time.Second
	// After maxIdleAudits audits with no traffic, the queue is replaced. A cluster's counts can lag for a few audits.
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

const (
	// stallAfter is how long live workers may solve nothing, with no result arriving, before the user is told.
	stallAfter = 15 * time.Second
	// stallCheckInterval is the time between polls of the workers while no result arrives.
	stallCheckInterval = 5 * time.Second
	// firstReleasePiece is the size in which workers of the first release send large results.
	firstReleasePiece = 1 << 20
)

// stall is what a run remembers about a period without progress, so that it can tell the user the cause.
type stall struct {
	since, checkedAt time.Time
	arrivals         int64
	warnings         throttle
}

// explainStall tells the user why a sweep makes no progress although workers are alive and no process has an
// error. The workers may not see the queue, as when they use another JetStream domain. They may hold jobs and be
// unable to deliver the results. Or they may be waiting for room for the results of another, detached sweep, or
// be too small for a job. The run goes on waiting, unless making room could help.
func (a *attempt) explainStall(ctx context.Context, traffic broker.Traffic) error {
	s, now := &a.stall, time.Now()
	// A long gap between checks means an outage, which has been logged already.
	if arrivals := a.inbox.Arrivals(); arrivals != s.arrivals || now.Sub(s.checkedAt) > stallAfter {
		s.since, s.checkedAt, s.arrivals = now, now, arrivals
	}
	if a.options.Embedded || now.Sub(s.checkedAt) < stallCheckInterval {
		return nil
	}
	s.checkedAt = now
	workers, err := a.broker.Workers(ctx)
	if err != nil {
		return err
	}
	var live, busy, firstRelease, tooSmall bool
	var unstored string
	for _, w := range workers {
		if w.Serves(a.queue.ID) {
			live, busy, firstRelease = true, busy || w.Busy > 0, firstRelease || w.Format == 1
			unstored, tooSmall = cmp.Or(w.AwaitsRoomFor, unstored), tooSmall || w.TooSmallFor == a.ID()
		}
	}
	if !live || busy {
		s.since = now
	}
	stalled := now.Sub(s.since)
	if stalled < stallAfter {
		return nil
	}
	// After twice the acknowledgement timeout, a dead worker's jobs would have been redelivered, so a
	// live worker holds these jobs.
	if firstRelease && traffic.JobsTaken > 0 && stalled > 2*a.queue.AckWait {
		if room, err := a.queue.Room(ctx); err == nil && room < firstReleasePiece {
			return fmt.Errorf("%w for the results of an older worker: %d bytes are free, and it needs up to 1 MiB at once, unlike newer ones",
				broker.ErrFull, room)
		}
	}
	switch {
	case !s.warnings.due():
	case tooSmall:
		a.notify(Notice{Kind: AwaitsLargerWorker, Text: fmt.Sprintf("a job needs more memory than the live workers have, "+
			"and waits until %.0f minutes after a larger worker was last seen", broker.WorkerPatience.Minutes())})
	case unstored != "" && unstored != a.ID():
		a.notify(Notice{Kind: OtherSweepFillsBroker, Text: "the workers wait for room on the broker for the results of sweep " + unstored})
	case traffic.JobsTaken == 0:
		a.notify(Notice{Kind: JobsNotTaken, Text: "workers are alive and idle, but take none of the waiting jobs"})
	default:
		a.notify(Notice{Kind: ResultsNotComing, Text: fmt.Sprintf("jobs are with workers, but none is being solved and no result arrives. "+
			"The broker may have no room for results, or a link may not carry them; a lost worker's jobs move after %s", a.queue.AckWait)})
	}
	return nil
}
