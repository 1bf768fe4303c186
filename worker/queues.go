package worker

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/fracsweep/sweep/internal/broker"
	"github.com/fracsweep/sweep/schema"
)

// Notices from the broker usually come first; polling covers lost ones, and
// jobs that return when a worker dies.
const (
	listInterval = 2 * time.Second
	pollInterval = time.Second
)

// signal wakes one waiter, now or when it next waits.
type signal chan struct{}

func (s signal) send() {
	select {
	case s <- struct{}{}:
	default:
	}
}

// queue is a sweep that this worker serves.
type queue struct {
	*broker.Queue
	// alive ends when the sweep is finished or cancelled.
	alive context.Context
	end   context.CancelFunc

	// The rest is guarded by queues.mu.
	served  time.Duration        // thread time given to its finished messages
	running map[uint64]time.Time // when each held message was taken
}

// usage counts each held message as a little work at least, so that threads
// which ask at the same moment spread over the sweeps.
func (q *queue) usage(now time.Time) time.Duration {
	usage := q.served
	for _, since := range q.running {
		usage += now.Sub(since) + time.Millisecond
	}
	return usage
}

// queues tracks the broker's sweeps and shares the threads fairly: a free
// thread goes to the sweep that has had the least of this worker's time.
type queues struct {
	broker        *broker.Broker
	only          string
	log           *slog.Logger
	changed, wake signal
	// idle lets one thread poll for all that have nothing to do.
	idle   sync.Mutex
	tooNew map[broker.QueueID]bool

	mu   sync.Mutex
	open []*queue
}

func newQueues(b *broker.Broker, config Config) *queues {
	return &queues{broker: b, only: config.OnlySweep, log: config.Log,
		changed: make(signal, 1), wake: make(signal, 1), tooNew: map[broker.QueueID]bool{}}
}

func (qs *queues) watch(ctx context.Context) {
	for {
		if err := qs.refresh(ctx); err != nil {
			qs.log.Debug("cannot list sweeps", "error", err)
		}
		select {
		case <-ctx.Done():
			return
		case <-qs.changed:
		case <-time.After(listInterval):
		}
	}
}

func (qs *queues) refresh(ctx context.Context) error {
	listed, err := qs.broker.Queues(ctx, qs.only)
	if err != nil {
		return err
	}
	known := qs.byUsage()
	for _, id := range listed {
		if !slices.ContainsFunc(known, func(q *queue) bool { return q.ID == id }) {
			qs.add(ctx, id)
		}
	}
	for _, q := range known {
		if slices.Contains(listed, q.ID) {
			continue
		}
		if exists, err := qs.broker.Exists(ctx, q.ID); err == nil && !exists {
			qs.remove(q)
		}
	}
	return nil
}

func (qs *queues) add(ctx context.Context, id broker.QueueID) {
	if id.Format > schema.FormatVersion {
		if !qs.tooNew[id] {
			qs.log.Warn("leaving a sweep to newer workers; upgrade this one to serve it", "sweep", id.Sweep, "format", id.Format)
		}
		qs.tooNew[id] = true
		return
	}
	attached, err := qs.broker.OpenQueue(ctx, id)
	if err != nil {
		return // it is still being made; the next refresh tries again
	}
	q := &queue{Queue: attached, running: map[uint64]time.Time{}}
	q.alive, q.end = context.WithCancel(context.WithoutCancel(ctx))
	others := qs.byUsage()
	qs.mu.Lock()
	if len(others) > 0 {
		// A newcomer is next in line, but is not owed the time before it came.
		q.served = others[0].usage(time.Now()) - time.Millisecond
	}
	qs.open = append(qs.open, q)
	qs.mu.Unlock()
	qs.log.Info("serving sweep", "sweep", id.Sweep)
	qs.wake.send()
}

func (qs *queues) remove(q *queue) {
	qs.mu.Lock()
	qs.open = slices.DeleteFunc(qs.open, func(other *queue) bool { return other == q })
	qs.mu.Unlock()
	q.end()
	qs.log.Info("sweep ended", "sweep", q.ID.Sweep)
}

func (qs *queues) close() {
	for _, q := range qs.byUsage() {
		q.end()
	}
}

func (qs *queues) byUsage() []*queue {
	qs.mu.Lock()
	defer qs.mu.Unlock()
	now, sorted := time.Now(), slices.Clone(qs.open)
	slices.SortStableFunc(sorted, func(a, b *queue) int { return cmp.Compare(a.usage(now), b.usage(now)) })
	return sorted
}

// next waits for a message. It returns none only when ctx has ended.
func (qs *queues) next(ctx context.Context) (*queue, *broker.Delivery) {
	if q, delivery := qs.take(ctx); delivery != nil {
		return q, delivery
	}
	qs.idle.Lock()
	defer qs.idle.Unlock()
	const soon = 10 * time.Millisecond
	for delay := soon; ; delay = min(2*delay, pollInterval) {
		if q, delivery := qs.take(ctx); delivery != nil {
			return q, delivery
		}
		select {
		case <-ctx.Done():
			return nil, nil
		case <-qs.wake:
			delay = soon / 2
		case <-time.After(delay):
		}
	}
}

func (qs *queues) take(ctx context.Context) (*queue, *broker.Delivery) {
	candidates := qs.byUsage()
	for i, q := range candidates {
		if ctx.Err() != nil {
			break
		}
		delivery, err := q.Take()
		if err != nil {
			qs.log.Debug("cannot fetch jobs", "sweep", q.ID.Sweep, "error", err)
		}
		if delivery == nil {
			continue
		}
		if qs.start(q, delivery, candidates[:i]) {
			return q, delivery
		}
		// After an outage the broker may resend what a thread here is still solving.
		delivery.Abandon()
	}
	return nil, nil
}

func (qs *queues) start(q *queue, delivery *broker.Delivery, empty []*queue) (isNew bool) {
	qs.mu.Lock()
	defer qs.mu.Unlock()
	if _, held := q.running[delivery.Sequence]; held {
		return false
	}
	now := time.Now()
	for _, other := range empty {
		// A sweep with nothing waiting saves up no claim on the threads.
		other.served += max(0, q.usage(now)-other.usage(now))
	}
	q.running[delivery.Sequence] = now
	return true
}

func (qs *queues) finish(q *queue, delivery *broker.Delivery) {
	qs.mu.Lock()
	defer qs.mu.Unlock()
	q.served += time.Since(q.running[delivery.Sequence])
	delete(q.running, delivery.Sequence)
}
