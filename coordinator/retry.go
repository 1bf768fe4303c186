package coordinator

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/fracsweep/sweep/internal/cluster/broker"
)

const (
	retryDelay = 250 * time.Millisecond
	// startTimeout is how long a broker has to create the run's first queue. After that, a run waits out any outage.
	startTimeout = 30 * time.Second
	// A run gives up if the broker stays full or damaged for refusalTimeout while no result arrives. Refusals that are
	// more than refusalGap apart restart that timeout.
	refusalTimeout, refusalGap = time.Minute, 20 * time.Second
	// warningInterval keeps a lasting fault from filling the log.
	warningInterval = 30 * time.Second
	// maxLossesInARow ends a run whose jobs keep vanishing without any result.
	maxLossesInARow = 5
)

// throttle limits the warnings about one kind of trouble to one per warningInterval.
type throttle struct{ last time.Time }

func (w *throttle) due() bool {
	if time.Since(w.last) <= warningInterval {
		return false
	}
	w.last = time.Now()
	return true
}

// retries is what a run remembers of its failed attempts.
type retries struct {
	startedAt             time.Time
	outage, full, damaged throttle
	// replaced says that a damaged queue was emptied and deleted.
	replaced bool
	// These counts and times of failed attempts are reset when a result arrives.
	lossesInARow, damagesInARow int
	firstRefusal, lastRefusal   time.Time
}

// refusedTooLong records one more refusal, and reports whether it is time to give up.
func (h *retries) refusedTooLong(now time.Time) bool {
	if now.Sub(h.lastRefusal) > refusalGap {
		h.firstRefusal, h.damagesInARow = now, 0
	}
	h.lastRefusal = now
	return now.Sub(h.firstRefusal) > refusalTimeout
}

// attemptUntilDone starts a new attempt after each error of the broker that may be temporary.
func (r *run) attemptUntilDone(ctx context.Context) error {
	if err := r.broker.Await(ctx, r.options.Log); broker.ClassOf(err) == broker.Permanent {
		return err
	}
	history := retries{startedAt: time.Now()}
	for {
		before := r.Progress().settled()
		err := r.attempt(ctx)
		if err == nil {
			return nil
		}
		progressed := r.Progress().settled() > before
		if progressed {
			history.lossesInARow, history.lastRefusal = 0, time.Time{}
		}
		if err := r.prepareRetry(ctx, err, progressed, &history); err != nil {
			return err
		}
		if p := r.Progress(); history.replaced && p.Left() == 0 && !p.MoreRounds {
			return nil // The damaged queue held all that was missing, so no new one is needed.
		}
		if !broker.Sleep(ctx, retryDelay) {
			return context.Cause(ctx)
		}
	}
}

// prepareRetry judges the error that ended an attempt. It returns nil if another
// attempt should follow, or else the error that ends the run.
func (r *run) prepareRetry(ctx context.Context, err error, progressed bool, history *retries) error {
	var fatal fatalError
	switch class := broker.ClassOf(err); {
	case errors.As(err, &fatal):
		return fatal.error
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case class == broker.Permanent:
		return err
	case class == broker.Full:
		return r.handleFull(ctx, err, progressed, history)
	case class == broker.Damaged:
		return r.handleDamage(ctx, err, history)
	case r.queue == nil && time.Since(history.startedAt) > startTimeout:
		return fmt.Errorf("%w: %w", ErrNoQueue, err)
	case errors.Is(err, errJobsLost):
		if history.lossesInARow++; history.lossesInARow > maxLossesInARow {
			return ErrJobsKeepLeaving
		}
		r.options.Log.Warn("the broker lost some jobs; sending them again")
	case broker.IsGone(err):
		r.options.Log.Warn("the broker lost the queue; sending the missing jobs again")
	case errors.Is(err, broker.ErrLostInTransit): // The outage is logged already, and the next attempt refetches.
	case r.broker.Connected() && history.outage.due():
		r.options.Log.Warn("the broker is not ready; trying again", "error", err)
	}
	return nil
}

// handleFull queues fewer jobs at a time. A detached run cannot wait for room, so it gives up at once.
func (r *run) handleFull(ctx context.Context, err error, progressed bool, history *retries) error {
	switch {
	case r.queue == nil, history.refusedTooLong(time.Now()):
		return &BrokerFullError{Sweep: r.ID(), Err: err}
	case r.options.Detach && progressed:
		return nil // The rows that were stored have made room.
	case r.options.Detach:
		return &BrokerFullError{Sweep: r.ID(), PartlyQueued: true, Err: err}
	}
	_ = r.makeRoom(ctx) // If this fails, the next attempt finds the broker full again.
	if history.full.due() {
		r.notify(Notice{Kind: BrokerFull, Text: "the broker is full; queueing fewer jobs at a time", Err: err})
	}
	return nil
}

// handleDamage replaces a damaged queue. That loses the running jobs, so it acts only on the second error in a row.
func (r *run) handleDamage(ctx context.Context, err error, history *retries) error {
	if history.refusedTooLong(time.Now()) {
		return err
	}
	if history.damagesInARow++; history.damagesInARow < 2 {
		return nil
	}
	history.damagesInARow = 0
	if history.damaged.due() {
		r.options.Log.Warn("replacing the queue, and sending the missing jobs again", "error", err)
	}
	// After an error that is not fatal, the next attempt finds the damage again.
	err = r.replaceQueue(ctx)
	if fatal, ok := errors.AsType[fatalError](err); ok {
		return fatal.error
	}
	history.replaced = err == nil
	return nil
}

// replaceQueue stores what results can still be read, and deletes the queue.
func (r *run) replaceQueue(ctx context.Context) error {
	r.closeInbox()
	ids, err := r.broker.Queues(ctx, r.ID())
	if err != nil || len(ids) == 0 {
		return err
	}
	if r.inbox, err = r.broker.Salvage(ctx, ids[0]); err == nil {
		a := &attempt{run: r}
		err = errors.Join(r.inbox.Drain(ctx, a.accept), a.commit())
		r.closeInbox()
	}
	// Keep the queue if its results may be readable later, or could not be written to our disk.
	if err != nil && (broker.ClassOf(err) == broker.Transient || errors.As(err, new(fatalError))) {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, refusalGap/2)
	defer cancel()
	return r.broker.Delete(ctx, ids[0])
}

const (
	// minWindow is the least that a full broker can lower the limit on waiting messages (run.maxWaiting) to.
	minWindow = 2
	// firstBatchLimit is the first limit on the jobs in a message (run.maxBatch). That limit is set, and then lowered,
	// if queueing fewer messages has not made room on a full broker.
	firstBatchLimit = 256
	// blockedAfter is how long workers may find the broker full, with no result arriving, before jobs are withdrawn.
	blockedAfter = 2 * time.Second
	// embeddedBytes is the size limit of a queue on the embedded broker. It has room for the results of two commits.
	embeddedBytes = 64 << 20
)

// queueBytes is the size limit of the queue, or 0 for none. Large results, such as profiles, can be computed
// faster than they are stored, and must not pile up in an embedded broker's memory.
func (r *run) queueBytes() int64 {
	if r.options.MaxBytes == 0 && r.options.Embedded && (len(r.plan.study.Sides) > 0 || r.plan.study.Program != nil) {
		return embeddedBytes
	}
	return r.options.MaxBytes
}

// makeRoom withdraws most of the waiting jobs, and lowers the limits on what is queued from now on. Otherwise a
// broker that is full of jobs would refuse their results, and no job could ever finish.
func (r *run) makeRoom(ctx context.Context) error {
	traffic, err := r.queue.Traffic(ctx)
	if err != nil {
		return err
	}
	r.maxWaiting = max(traffic.Waiting/4, minWindow)
	if traffic.Waiting > minWindow {
		return r.queue.Withdraw(ctx, r.maxWaiting)
	}
	r.maxBatch = min(max(r.maxBatch/4, 1), firstBatchLimit)
	return r.queue.Withdraw(ctx, 0)
}

// onComplaint handles a worker's report that the broker refused it. It runs on the connection's goroutine.
func (r *run) onComplaint(complaint broker.Complaint) {
	if complaint.Full {
		trySend(r.refusals, complaint.Text)
	} else if r.complaints.due() {
		r.notify(Notice{Kind: WorkerRefused, Text: "a worker reports: " + complaint.Text})
	}
}

// freeRoomForResults commits early if a worker is waiting for room, so that the broker can delete the results that have
// arrived. If that does not help, it returns ErrFull, which makes the run withdraw waiting jobs.
func (a *attempt) freeRoomForResults() error {
	select {
	case cause := <-a.refusals:
		if arrivals := a.inbox.Arrivals(); a.blockedAt.IsZero() || arrivals != a.arrivalsWhenBlocked {
			a.blockedAt, a.arrivalsWhenBlocked = time.Now(), arrivals
		} else if time.Since(a.blockedAt) > blockedAfter {
			return fmt.Errorf("%w for a worker's results: %s", broker.ErrFull, cause)
		}
	default:
		if !a.inbox.Stalled() { // Workers of the first release send no complaints.
			return nil
		}
	}
	a.inbox.Release()
	return a.commit()
}
