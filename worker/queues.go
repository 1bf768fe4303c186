package worker

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/job"
)

// A notice from the broker usually comes before the next poll. Polling covers
// lost notices, and the jobs that return when a worker dies.
const (
	listInterval    = 2 * time.Second
	minPollInterval = 10 * time.Millisecond
	maxPollInterval = time.Second
	// warningInterval keeps a lasting fault from filling the log.
	warningInterval = time.Minute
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
	share share
	// newerWarning logs only the first message that has a newer format than this worker reads.
	newerWarning sync.Once
	// unlistedWarning logs only the first job with a text value that the worker's grid does not list.
	unlistedWarning sync.Once
	observations    observations
	permit          permit
	// leftLargeJobAt is when the worker last left a job to a larger worker, or nil.
	leftLargeJobAt atomic.Pointer[time.Time]
}

// queues follows the sweeps on the broker, and takes their messages in fair turns.
type queues struct {
	broker *broker.Broker
	config Config
	// closing waits for the programs of sweeps that have ended.
	closing              sync.WaitGroup
	log                  *slog.Logger
	changed, jobsWaiting signal
	shares               shares
	// polling lets only one of the idle threads poll the broker at a time.
	polling sync.Mutex
	// tooNew holds the queues of a newer format that have been warned about. Only refresh uses it.
	tooNew map[broker.QueueID]bool
}

func newQueues(b *broker.Broker, config Config) *queues {
	return &queues{broker: b, config: config, log: config.Log,
		changed: make(signal, 1), jobsWaiting: make(signal, 1), tooNew: map[broker.QueueID]bool{}}
}

// watch calls refresh until ctx ends.
func (qs *queues) watch(ctx context.Context) {
	var warnedAt time.Time
	for {
		// A lost connection is logged where it is detected, so do not warn about it here.
		if err := qs.refresh(ctx); err != nil && ctx.Err() == nil && qs.broker.Connected() && time.Since(warnedAt) > warningInterval {
			warnedAt = time.Now()
			qs.log.Warn("cannot list sweeps; trying again", "error", err)
		}
		select {
		case <-ctx.Done():
			return
		case <-qs.changed:
		case <-time.After(listInterval):
		}
	}
}

// refresh opens the queues that are new on the broker, and ends those that are gone.
func (qs *queues) refresh(ctx context.Context) error {
	listed, err := qs.broker.Queues(ctx, qs.config.OnlySweep)
	if err != nil {
		return err
	}
	known := qs.shares.all()
	for _, id := range listed {
		if !slices.ContainsFunc(known, func(q *queue) bool { return q.ID == id }) {
			qs.open(ctx, id)
		}
	}
	for _, q := range known {
		if q.permit.reconsider(&qs.config) {
			qs.jobsWaiting.send()
		}
		if slices.Contains(listed, q.ID) {
			continue
		}
		if exists, err := qs.broker.Exists(ctx, q.ID); err == nil && !exists {
			qs.drop(q.ID)
		}
	}
	return nil
}

// drop stops serving a queue, and ends its running jobs.
func (qs *queues) drop(id broker.QueueID) {
	for _, q := range qs.shares.all() {
		if q.ID == id {
			qs.shares.remove(q)
			q.end()
			qs.log.Info("sweep ended", "sweep", id.Sweep)
		}
	}
}

// open starts to serve a queue of any format up to this release's.
func (qs *queues) open(ctx context.Context, id broker.QueueID) {
	if id.Format > job.FormatVersion {
		if !qs.tooNew[id] {
			qs.log.Warn("leaving a sweep to newer workers; upgrade this one to serve it", "sweep", id.Sweep, "format", id.Format)
		}
		qs.tooNew[id] = true
		return
	}
	opened, err := qs.broker.OpenQueue(ctx, id)
	if err != nil {
		return // The queue is still being made, or was cancelled. The next refresh tries again.
	}
	q := &queue{Queue: opened}
	q.alive, q.end = context.WithCancel(context.WithoutCancel(ctx))
	qs.closing.Go(func() {
		<-q.alive.Done()
		q.permit.close()
	})
	qs.shares.add(q, time.Now())
	qs.log.Info("serving sweep", "sweep", id.Sweep)
	qs.jobsWaiting.send()
}

func (qs *queues) close() {
	for _, q := range qs.shares.all() {
		q.end()
	}
	qs.closing.Wait()
}

// next polls the queues until one of them has a message. It returns no message only when ctx has ended.
func (qs *queues) next(ctx context.Context) (*queue, *broker.Delivery) {
	if q, delivery := qs.take(ctx); delivery != nil {
		return q, delivery
	}
	qs.polling.Lock()
	defer qs.polling.Unlock()
	for delay := minPollInterval; ; {
		if q, delivery := qs.take(ctx); delivery != nil {
			return q, delivery
		}
		select {
		case <-ctx.Done():
			return nil, nil
		case <-qs.jobsWaiting: // Do not reset the delay, or a thousand idle workers would swamp the broker.
		case <-time.After(delay):
			delay = min(2*delay, maxPollInterval)
		}
	}
}

// take asks each queue once, the least served first, and returns the first message that it gets. The time until finish
// is called counts towards that sweep's share of the worker.
func (qs *queues) take(ctx context.Context) (*queue, *broker.Delivery) {
	candidates := qs.shares.byUsage(time.Now())
	for i, q := range candidates {
		if ctx.Err() != nil {
			break
		}
		if q.permit.refused() != nil || qs.shares.hasParked(q) {
			continue
		}
		delivery, err := q.Take(ctx, q.alive)
		if err != nil {
			qs.log.Debug("cannot fetch jobs", "sweep", q.ID.Sweep, "error", err)
		}
		if delivery == nil {
			continue
		}
		if qs.shares.start(q, delivery.Sequence, candidates[:i], time.Now()) {
			return q, delivery
		}
		// After an outage the broker may resend a message that a thread here is still solving.
		delivery.Abandon()
	}
	return nil, nil
}

func (qs *queues) finish(q *queue, delivery *broker.Delivery) {
	qs.shares.finish(q, delivery.Sequence, time.Now())
}
