package broker

import (
	"context"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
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
	data, _ := json.Marshal(summary) // It holds only integers and text.
	stream, err := q.broker.stream(ctx, q.ID)
	if err != nil {
		return err
	}
	subject := q.ID.subject(summarySubject)
	old, err := q.broker.lastMessage(ctx, stream, subject)
	if err != nil {
		return err
	}
	if err := q.publishOrDiagnose(ctx, &nats.Msg{Subject: subject, Data: data}); err != nil || old == nil {
		return err
	}
	return q.broker.deleteMessage(ctx, stream, old.Sequence)
}

// SavedSummary returns the queue's summary, which is empty if none was saved.
func (b *Broker) SavedSummary(ctx context.Context, id QueueID) (summary Summary, err error) {
	stream, err := b.stream(ctx, id)
	if err != nil {
		return Summary{}, err
	}
	saved, err := b.lastMessage(ctx, stream, id.subject(summarySubject))
	if saved != nil {
		_ = json.Unmarshal(saved.Data, &summary) // Another program's message leaves it empty.
	}
	return summary, err
}

// Complaint tells a coordinator that the broker has refused a worker's request. Full says that it lacked room.
type Complaint struct {
	Text string `json:"text"`
	Full bool   `json:"full"`
}

// Complain reports an error that only a worker can see to the queue's coordinator, if one is running.
func (q *Queue) Complain(cause error) {
	if data, err := json.Marshal(Complaint{strings.TrimPrefix(cause.Error(), ErrFull.Error()+": "), ClassOf(cause) == Full}); err == nil {
		_ = q.broker.conn.Publish(coordinatorPrefix+q.ID.Sweep+".complaint", data) // A lasting error is reported again.
	}
}

// CoordinatorHooks are called from the connection's goroutines, and must not block.
type CoordinatorHooks struct {
	Summary func() Summary
	// Cancel must lead to a call of confirm once the sweep has stopped.
	Cancel    func(confirm func())
	Complaint func(Complaint)
}

// RegisterCoordinator answers requests to summarise or cancel a sweep,
// until unregister is called.
func (b *Broker) RegisterCoordinator(sweep string, hooks CoordinatorHooks) (unregister func(), err error) {
	return b.listen(coordinatorPrefix+sweep+".*", func(msg *nats.Msg) {
		// A client that gets no answer goes on without an answer.
		switch strings.TrimPrefix(msg.Subject, coordinatorPrefix+sweep+".") {
		case "cancel":
			hooks.Cancel(func() {
				_ = msg.Respond(nil)
				_ = b.conn.FlushTimeout(time.Second)
			})
		case "complaint":
			var complaint Complaint
			if json.Unmarshal(msg.Data, &complaint) == nil {
				hooks.Complaint(complaint)
			}
		case "note":
			if data, err := json.Marshal(hooks.Summary()); err == nil {
				_ = msg.Respond(data)
			}
		}
	})
}

// HasCoordinator reports whether a coordinator of the sweep answers.
func (b *Broker) HasCoordinator(ctx context.Context, sweep string) bool {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	_, err := b.conn.RequestWithContext(ctx, coordinatorPrefix+sweep+".note", nil)
	return err == nil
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

	Queue QueueID `json:"-"`
}

// Solved is the number of jobs that workers have finished, whether with a row or a failure.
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
		if err == nil {
			sweeps = append(sweeps, status)
		} else if !IsGone(err) {
			return nil, err
		}
	}
	slices.SortFunc(sweeps, func(a, b SweepStatus) int { return a.SubmittedAt.Compare(b.SubmittedAt) })
	return sweeps, nil
}

func (b *Broker) sweepStatus(ctx context.Context, id QueueID) (SweepStatus, error) {
	stream, err := b.stream(ctx, id)
	if err != nil {
		return SweepStatus{}, err
	}
	backlog, err := b.Backlog(ctx, id)
	if err != nil {
		return SweepStatus{}, err
	}
	status := SweepStatus{ID: id.Sweep, Queue: id, SubmittedAt: stream.CachedInfo().Created,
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

// Cancel stops the sweep's coordinator, if it has one, and drops its jobs. It
// reports whether a coordinator stored finished rows first.
func (b *Broker) Cancel(ctx context.Context, sweep SweepStatus) (collected bool, err error) {
	// Tell the coordinator first. Otherwise it would think that the broker had lost the jobs, and send them again.
	asking, cancel := context.WithTimeout(ctx, 4*requestTimeout)
	defer cancel()
	_, err = b.conn.RequestWithContext(asking, coordinatorPrefix+sweep.ID+".cancel", nil)
	dropping, cancel := context.WithTimeout(ctx, 6*requestTimeout)
	defer cancel()
	return err == nil, b.DropJobs(dropping, sweep.Queue)
}

// DropJobs removes a queue's jobs, and has workers stop those that run. The
// queue stays only if it holds results, for the next coordinator.
func (b *Broker) DropJobs(ctx context.Context, id QueueID) error {
	var backlog Backlog
	err := retry(ctx, func() (err error) {
		if err = b.PurgeJobs(ctx, id); err == nil {
			err = b.dropCheckpoints(ctx, id)
		}
		if err == nil {
			backlog, err = b.Backlog(ctx, id)
		}
		if IsGone(err) {
			return nil
		}
		return err
	})
	if err != nil || backlog.Uncollected > 0 {
		return err
	}
	return b.Delete(ctx, id)
}

// PurgeJobs is like DropJobs, but keeps the queue and its checkpoints.
func (b *Broker) PurgeJobs(ctx context.Context, id QueueID) error {
	// Delete the consumer first, so that no worker opens the queue or takes the jobs that other workers hand back.
	if err := b.deleteConsumer(ctx, id, jobsKind); err != nil {
		return err
	}
	b.notifyDropped(id) // A worker that misses it finishes its jobs.
	return b.purge(ctx, id, jobsKind+".*")
}
