package coordinator

import (
	"context"
	"fmt"
	"time"

	"github.com/fracsweep/sweep/internal/cluster/broker"
)

const (
	// minWindow is the fewest messages that a full broker is still given.
	minWindow = 2
	// firstBatchLimit is the most jobs in a message, once fewer messages have not helped.
	firstBatchLimit = 256
	// blockedAfter is how long workers may be refused, with nothing arriving, before jobs make way.
	blockedAfter = 2 * time.Second
	// embeddedBytes has room for the results of two commits.
	embeddedBytes = 64 << 20
)

// queueBytes is the size of the queue, or 0 for no limit. Profiles can be solved
// faster than they are stored, and must not pile up in an embedded broker's memory.
func (r *run) queueBytes() int64 {
	if r.options.MaxBytes == 0 && r.options.Embedded && len(r.plan.study.Sides) > 0 {
		return embeddedBytes
	}
	return r.options.MaxBytes
}

// makeRoom takes back most of the waiting jobs, and queues no more than the
// rest from then on. A broker that is full of jobs refuses their results, so
// none of them would ever leave it.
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

// hear is called from the connection's goroutine with each complaint of a worker.
func (r *run) hear(complaint broker.Complaint) {
	if complaint.Full {
		select {
		case r.refusals <- complaint.Text:
		default:
		}
	} else if r.complaints.due() {
		r.notify(Notice{Kind: WorkerRefused, Text: "a worker reports: " + complaint.Text})
	}
}

// relieve frees what the broker holds for this coordinator, when workers need the room.
func (a *attempt) relieve() error {
	select {
	case cause := <-a.refusals:
		if arrivals := a.inbox.Arrivals(); a.blockedAt.IsZero() || arrivals != a.arrivalsWhenBlocked {
			a.blockedAt, a.arrivalsWhenBlocked = time.Now(), arrivals
		} else if time.Since(a.blockedAt) > blockedAfter {
			return fmt.Errorf("%w for a worker's results: %s", broker.ErrFull, cause)
		}
	default:
		if !a.inbox.Stalled() { // Workers of the first release do not complain.
			return nil
		}
	}
	a.inbox.Release()
	return a.commit()
}
