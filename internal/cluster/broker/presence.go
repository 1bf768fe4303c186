package broker

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
)

const (
	queuesChangedSubject = "sweep.workers.queues"
	jobsWaitingSubject   = "sweep.workers.wake"
	jobsDroppedSubject   = "sweep.workers.dropped"
	workerStatusSubject  = "sweep.workers.roll"
	workerHereSubject    = "sweep.workers.here"
)

// answerTimeout is how long to wait for a worker's answer before deciding that there is no such worker.
const answerTimeout = 2 * time.Second

// notify sends a notice to all workers. It ignores errors: workers also poll, so a notice only saves time.
func (b *Broker) notify(subject string) { _ = b.conn.Publish(subject, nil) }

// notifyDropped tells all workers to stop serving a queue. It ignores errors, as notify does.
func (b *Broker) notifyDropped(id QueueID) {
	_ = b.conn.Publish(jobsDroppedSubject, []byte(id.stream()))
}

// WakeWorkers tells idle workers that jobs are waiting.
func (b *Broker) WakeWorkers() { b.notify(jobsWaitingSubject) }

// WorkerStatus is what a worker says about itself when it is asked.
type WorkerStatus struct {
	Name        string    `json:"name"`
	Version     string    `json:"version"`
	Format      int       `json:"format_version"`
	StartedAt   time.Time `json:"started_at"`
	Threads     int       `json:"threads"`
	Busy        int       `json:"busy"`
	MemoryBytes int64     `json:"memory_bytes"`
	Solved      int64     `json:"solved"`
	Failed      int64     `json:"failed"`
	// OnlySweep is set for the local threads of a submit, which serve no other sweep.
	OnlySweep string `json:"only_sweep,omitempty"`
	// AwaitsRoomFor is the sweep, if any, for whose results the broker has no room.
	AwaitsRoomFor string `json:"awaits_room_for,omitempty"`
	// TooSmallFor is the sweep, if any, whose job the worker has just left to a worker with more memory.
	TooSmallFor string `json:"too_small_for,omitempty"`
	// Running lists the long jobs in progress, or as many as fit in a message.
	Running []RunningJob `json:"running,omitempty"`
	// Refuses lists the sweeps whose program the worker cannot run.
	Refuses []Refusal `json:"refuses,omitempty"`
}

// Refusal says why a worker refuses a sweep that runs a user's program.
type Refusal struct {
	Sweep      string `json:"sweep"`
	Submission string `json:"submission"`
	Cause      string `json:"cause"`
	// CannotStart says that the worker has the right program, but cannot run it.
	CannotStart bool `json:"cannot_start"`
}

// RefusalOf returns the worker's refusal of a queue, if it has one. An id without a submission matches
// any submission of the sweep.
func (w WorkerStatus) RefusalOf(id QueueID) (Refusal, bool) {
	for _, r := range w.Refuses {
		if r.Sweep == id.Sweep && (id.Submission == "" || r.Submission == id.Submission) {
			return r, true
		}
	}
	return Refusal{}, false
}

// RunningJob says how far a worker is with a job.
type RunningJob struct {
	Sweep string `json:"sweep"`
	ID    string `json:"job_id"`
	Job   string `json:"job"`
	// Done is the fraction of the job that is solved, and Saved the fraction in its checkpoint.
	Done  float64 `json:"done"`
	Saved float64 `json:"saved"`
	// Seconds is the estimated cost of the whole job.
	Seconds float64 `json:"estimated_seconds"`
}

// Serves reports whether the worker would take the queue's jobs.
func (w WorkerStatus) Serves(id QueueID) bool {
	_, refuses := w.RefusalOf(id)
	return !refuses && id.Format <= w.Format && (w.OnlySweep == "" || w.OnlySweep == id.Sweep)
}

// WorkerHooks are called from the connection's goroutines, and must not block.
type WorkerHooks struct {
	Status        func() WorkerStatus
	QueuesChanged func()
	JobsWaiting   func()
	// JobsDropped, if not nil, says that a queue was deleted, or that its sweep was cancelled and only results remain.
	JobsDropped func(QueueID)
}

// RegisterWorker passes notices and requests for status to hooks, until unregister is called.
func (b *Broker) RegisterWorker(hooks WorkerHooks) (unregister func(), err error) {
	return b.listen("sweep.workers.*", func(msg *nats.Msg) {
		switch msg.Subject {
		case queuesChangedSubject:
			hooks.QueuesChanged()
		case jobsWaitingSubject:
			hooks.JobsWaiting()
		case jobsDroppedSubject:
			if id, ok := parseQueueID(string(msg.Data)); ok && hooks.JobsDropped != nil {
				hooks.JobsDropped(id)
			}
		case workerHereSubject, workerStatusSubject:
			status := hooks.Status()
			if sender := (WorkerStatus{}); json.Unmarshal(msg.Data, &sender) == nil {
				b.roster.note(sender)
				if msg.Reply == "" || status.MemoryBytes <= sender.MemoryBytes {
					return
				}
			}
			if last := b.lastRefusal.Load(); last != nil && time.Since(last.at) < requestTimeout {
				status.AwaitsRoomFor = last.sweep
			}
			data, err := json.Marshal(status)
			for len(data) > b.payloadLimit() && len(status.Running) > 0 {
				status.Running = status.Running[:len(status.Running)/2]
				data, err = json.Marshal(status)
			}
			if err == nil {
				_ = msg.Respond(data) // The next request makes up for a lost answer.
			}
		}
	})
}

func (b *Broker) listen(subject string, handle nats.MsgHandler) (stop func(), err error) {
	subscription, err := b.conn.Subscribe(subject, handle)
	if err != nil {
		return nil, b.classify(err)
	}
	return func() { _ = subscription.Unsubscribe() }, nil
}

// Workers returns the workers that answer, sorted by name.
func (b *Broker) Workers(ctx context.Context) ([]WorkerStatus, error) {
	workers := []WorkerStatus{}
	err := b.askWorkers(ctx, nil, 500*time.Millisecond, func(w WorkerStatus) bool {
		workers = append(workers, w)
		return false
	})
	slices.SortFunc(workers, func(a, b WorkerStatus) int { return strings.Compare(a.Name, b.Name) })
	return workers, err
}

// HasWorker reports whether a live worker satisfies wanted.
func (b *Broker) HasWorker(ctx context.Context, wanted func(WorkerStatus) bool) (found bool, err error) {
	err = b.askWorkers(ctx, nil, answerTimeout, func(w WorkerStatus) bool {
		found = wanted(w)
		return found
	})
	return found, err
}

// askWorkers asks every worker for its status. It visits the answers until visit
// returns true, or none comes within timeout. A worker that asks gives its own status as asker; see roster.
func (b *Broker) askWorkers(ctx context.Context, asker []byte, timeout time.Duration, visit func(WorkerStatus) (stop bool)) error {
	answers, err := b.conn.SubscribeSync(b.conn.NewInbox())
	if err != nil {
		return err
	}
	defer func() { _ = answers.Unsubscribe() }()
	if err := b.conn.PublishRequest(workerStatusSubject, answers.Subject, asker); err != nil {
		return err
	}
	// Start the timeout only once the request has crossed the link, which may be slow.
	if err := b.call(ctx, b.awaitLink); err != nil {
		return err
	}
	for {
		waiting, cancel := context.WithTimeout(ctx, timeout)
		msg, err := answers.NextMsgWithContext(waiting)
		cancel()
		if errors.Is(err, nats.ErrNoResponders) || errors.Is(err, context.DeadlineExceeded) {
			return ctx.Err()
		}
		if err != nil {
			return err
		}
		var worker WorkerStatus
		if json.Unmarshal(msg.Data, &worker) == nil && worker.Name != "" && visit(worker) {
			return nil
		}
	}
}
