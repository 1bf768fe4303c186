package coordinator

import (
	"context"
	"fmt"
	"time"

	"github.com/fracsweep/sweep/internal/cluster/broker"
)

const (
	// minWindow is the lowest that maxWaiting goes.
	minWindow = 2
	// firstBatchLimit is the first value of maxBatch, which is lowered if queueing fewer messages has not helped.
	firstBatchLimit = 256
	// blockedAfter is how long workers may find the broker full, with no result arriving, before jobs are withdrawn.
	blockedAfter = 2 * time.Second
	// embeddedBytes has room for the results of two commits.
	embeddedBytes = 64 << 20
)

// queueBytes is the size limit of the queue, or 0 for none. Large results, such as profiles, can be computed
// faster than they are stored, and must not pile up in an embedded broker's memory.
func (r *run) queueBytes() int64 {
	if r.options.MaxBytes == 0 && r.options.Embedded && len(r.plan.study.Sides) > 0 {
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

// freeRoomForResults commits early if a worker is waiting for room, so that the broker can delete the results that
// have arrived. If that does not help, it returns ErrFull, which leads to makeRoom.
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
