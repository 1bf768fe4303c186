package coordinator

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/fracsweep/sweep/internal/cluster/broker"
)

const (
	// stallAfter is how long live workers may solve nothing, with no result arriving, before the user is told.
	stallAfter = 15 * time.Second
	// stallCheckInterval is the time between polls of the workers while no result arrives.
	stallCheckInterval = 5 * time.Second
	// firstReleasePiece is the size in which workers of the first release send large results.
	firstReleasePiece = 1 << 20
)

// stall is what a run remembers about the time since its last sign of work.
type stall struct {
	since, checkedAt time.Time
	arrivals         int64
	warnings         throttle
}

// explainStall tells the user why a sweep makes no progress although workers are alive and no process has an
// error. The workers may not see the queue, as when they use another JetStream domain. They may hold jobs and be
// unable to deliver the results. Or they may be waiting for room for the results of another, detached sweep. The
// run goes on waiting, unless making room could help.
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
	var live, busy, firstRelease bool
	var unstored string
	for _, w := range workers {
		if w.Serves(a.queue.ID) {
			live, busy, firstRelease = true, busy || w.Busy > 0, firstRelease || w.Format == 1
			unstored = cmp.Or(w.AwaitsRoomFor, unstored)
		}
	}
	if !live || busy {
		s.since = now
	}
	stalled := now.Sub(s.since)
	if stalled < stallAfter {
		return nil
	}
	// After twice the ack time, a dead worker's jobs would have been redelivered, so a live worker holds these.
	if firstRelease && traffic.JobsTaken > 0 && stalled > 2*a.queue.AckWait {
		if room, err := a.queue.Room(ctx); err == nil && room < firstReleasePiece {
			return fmt.Errorf("%w for the results of an older worker: %d bytes are free, and it needs up to 1 MiB at once, unlike newer ones",
				broker.ErrFull, room)
		}
	}
	switch {
	case !s.warnings.due():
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
