package broker

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	summarySubject    = "note"
	coordinatorPrefix = "sweep.coordinator."
)

// Summary is what a coordinator says about its sweep.
type Summary struct {
	Name      string `json:"name"`
	Directory string `json:"directory"`
	Jobs      int64  `json:"jobs"`
	Stored    int64  `json:"stored"`
	Failed    int64  `json:"failed"`
}

// SaveSummary replaces the queue's summary, which is shown while no coordinator answers.
func (q *Queue) SaveSummary(ctx context.Context, summary Summary) error {
	data, err := json.Marshal(summary)
	if err != nil {
		return err
	}
	stream, err := q.broker.js.Stream(ctx, q.ID.stream())
	if err != nil {
		return err
	}
	old, _ := stream.GetLastMsgForSubject(ctx, q.ID.subject(summarySubject)) // There may be none.
	if _, err := q.broker.js.Publish(ctx, q.ID.subject(summarySubject), data); err != nil || old == nil {
		return err
	}
	return stream.DeleteMsg(ctx, old.Sequence)
}

// SavedSummary returns the queue's summary, which is empty if none was saved.
func (b *Broker) SavedSummary(ctx context.Context, id QueueID) (summary Summary, err error) {
	stream, err := b.js.Stream(ctx, id.stream())
	if err != nil {
		return Summary{}, err
	}
	saved, err := stream.GetLastMsgForSubject(ctx, id.subject(summarySubject))
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return Summary{}, nil
	} else if err != nil {
		return Summary{}, err
	}
	_ = json.Unmarshal(saved.Data, &summary) // Another program's message leaves it empty.
	return summary, nil
}

// CoordinatorHooks are called from the connection's goroutines, and must not block.
type CoordinatorHooks struct {
	Summary func() Summary
	// Cancel must lead to a call of confirm once the sweep has stopped.
	Cancel func(confirm func())
}

// RegisterCoordinator answers requests to summarise or cancel a sweep,
// until unregister is called.
func (b *Broker) RegisterCoordinator(sweep string, hooks CoordinatorHooks) (unregister func(), err error) {
	return b.listen(coordinatorPrefix+sweep+".*", func(msg *nats.Msg) {
		// A client that gets no answer goes on without one.
		if strings.HasSuffix(msg.Subject, ".cancel") {
			hooks.Cancel(func() {
				_ = msg.Respond(nil)
				_ = b.conn.FlushTimeout(time.Second)
			})
		} else if data, err := json.Marshal(hooks.Summary()); err == nil {
			_ = msg.Respond(data)
		}
	})
}

// SweepStatus is a sweep as seen from the broker.
type SweepStatus struct {
	ID string `json:"id"`
	Summary
	// Uncollected jobs are solved, and wait for a submit to store them.
	Uncollected int64 `json:"uncollected"`
	// Queued jobs wait for a worker or are with one.
	Queued int64 `json:"queued"`
	// Attached is true while a submit is collecting.
	Attached    bool      `json:"attached"`
	SubmittedAt time.Time `json:"submitted_at"`

	queue QueueID
}

// Solved is the number of jobs that need no more of a worker.
func (s SweepStatus) Solved() int64 {
	solved := s.Stored + s.Failed
	if !s.Attached { // An attached coordinator has counted them already.
		solved += s.Uncollected
	}
	// A repeat, or a summary that is a little behind, may count a job twice.
	return max(0, min(solved, s.Jobs-s.Queued))
}

// Sweeps returns the sweeps on the broker, oldest first.
func (b *Broker) Sweeps(ctx context.Context) ([]SweepStatus, error) {
	ids, err := b.Queues(ctx, "")
	if err != nil {
		return nil, err
	}
	sweeps := []SweepStatus{}
	for _, id := range ids {
		status, err := b.sweepStatus(ctx, id)
		if IsGone(err) {
			continue
		}
		if err != nil {
			return nil, err
		}
		sweeps = append(sweeps, status)
	}
	slices.SortFunc(sweeps, func(a, b SweepStatus) int { return a.SubmittedAt.Compare(b.SubmittedAt) })
	return sweeps, nil
}

func (b *Broker) sweepStatus(ctx context.Context, id QueueID) (SweepStatus, error) {
	stream, err := b.js.Stream(ctx, id.stream())
	if err != nil {
		return SweepStatus{}, err
	}
	backlog, err := b.Backlog(ctx, id)
	if err != nil {
		return SweepStatus{}, err
	}
	status := SweepStatus{ID: id.Sweep, queue: id, SubmittedAt: stream.CachedInfo().Created,
		Queued: backlog.Unsolved, Uncollected: backlog.Uncollected}
	answer, err := b.conn.Request(coordinatorPrefix+id.Sweep+".note", nil, time.Second)
	if err != nil {
		status.Summary, err = b.SavedSummary(ctx, id)
		return status, err
	}
	status.Attached = true
	_ = json.Unmarshal(answer.Data, &status.Summary) // Without a summary the counts are still worth showing.
	return status, nil
}

// Cancel stops the sweep's coordinator, if it has one, and deletes its queue.
// It reports whether a coordinator stored the finished rows first.
func (b *Broker) Cancel(ctx context.Context, sweep SweepStatus) (collected bool, err error) {
	// The coordinator is told first. Otherwise it would take the deletion for a
	// fault of the broker, and send the jobs again.
	asking, cancel := context.WithTimeout(ctx, 4*requestTimeout)
	defer cancel()
	_, err = b.conn.RequestWithContext(asking, coordinatorPrefix+sweep.ID+".cancel", nil)
	deleting, cancel := context.WithTimeout(ctx, 6*requestTimeout)
	defer cancel()
	return err == nil, b.Delete(deleting, sweep.queue)
}
