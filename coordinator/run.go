package coordinator

import (
	"context"
	"errors"
	"log/slog"
	"math"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/schema"
)

// Options tune a run. The zero value suits a broker on a network.
type Options struct {
	// Name labels the sweep on the broker.
	Name string
	// Detach returns once every missing job of the current round is on the broker.
	// A later run collects them, and goes on to the next round.
	Detach bool
	// MaxFailures stops the sweep when that many jobs have failed. 0 is no limit.
	MaxFailures int64
	// Replicas is the number of servers that keep a new queue. The default is 1.
	Replicas int
	// AckWait is how long the jobs of a silent worker stay with it. The default
	// is 10 s. A queue that is found on the broker keeps its own.
	AckWait time.Duration
	// Checkpoint is how often workers save a running job, which they also do when
	// they stop. 0 is never. A queue that is found on the broker keeps its own.
	Checkpoint time.Duration
	// MaxBytes is the size of the queue. By default it has no limit, or half of
	// what is free in an account that demands one.
	MaxBytes int64
	// JetStreamDomain names the JetStream to use, such as that of a leaf node's hub.
	JetStreamDomain string
	// KeepOpen leaves closing the sweep, which unlocks its directory, to the caller.
	KeepOpen bool
	// Embedded says that the broker and its workers live and die with this
	// process, so the queue is kept short and in memory.
	Embedded bool
	// OnFailure is called for each failed job, as it comes in.
	OnFailure func(schema.Failure)
	// OnNotice is called for each notice, from any goroutine. The default logs it.
	OnNotice func(Notice)
	// Log hears about missing workers and broker trouble. The default is no logging.
	Log *slog.Logger
}

const (
	defaultAckWait = 10 * time.Second
	// stopTimeout bounds the last requests of a run that is stopping.
	stopTimeout = 5 * time.Second
	// deleteTimeout bounds the deletion of a finished sweep's queue.
	deleteTimeout = 30 * time.Second
)

// run is one call of Run.
type run struct {
	*Sweep
	options   Options
	broker    *broker.Broker
	collector *collector
	// queue is the last one that an attempt used.
	queue *broker.Queue
	inbox *broker.Inbox
	// maxWaiting is how many messages may wait on a broker that has been full, or else 0.
	maxWaiting int
	// maxBatch is the most jobs in a message.
	maxBatch int
	// refusals holds the cause when a worker finds the broker full.
	refusals   chan string
	complaints warnings
	stall      stall
	// drained says that a run which was stopped stored every result on the broker.
	drained, stopTimedOut bool

	toldOfEarlierGrid bool
}

// Run sends the missing jobs through conn and stores the results, until every job
// has a row or a failure. It outlasts any outage of the broker, but not a refusal
// that lasts, or a connection that is closed for good. If ctx ends, it
// stores what is finished, leaves the rest queued and returns ctx's error.
// Failed jobs are not an error; Progress counts them. Run closes the sweep.
func (s *Sweep) Run(ctx context.Context, conn *nats.Conn, options Options) error {
	closeSweep := s.Close
	if options.KeepOpen {
		closeSweep = func() error { return nil }
	}
	defer func() { _ = closeSweep() }() // This covers the early returns.
	if options.AckWait == 0 {
		options.AckWait = defaultAckWait
	}
	if options.Log == nil {
		options.Log = slog.New(slog.DiscardHandler)
	}
	b, err := broker.New(conn, options.JetStreamDomain)
	if err != nil {
		return err
	}
	r := &run{Sweep: s, options: options, broker: b, collector: newCollector(s, options),
		maxBatch: math.MaxInt, refusals: make(chan string, 1)}
	defer r.closeInbox()

	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	confirmations := make(chan func(), 16)
	unregister, err := b.RegisterCoordinator(s.ID(), broker.CoordinatorHooks{Summary: r.summary, Complaint: r.hear, Cancel: func(confirm func()) {
		select {
		case confirmations <- confirm:
		default:
		}
		stop(ErrCancelled)
	}})
	if err != nil {
		return err
	}
	defer unregister()

	var watcher sync.WaitGroup
	watcher.Go(func() { stop(b.AwaitFault(ctx)) })
	if !options.Embedded && !options.Detach {
		watcher.Go(func() { r.watchWorkers(ctx) })
	}
	if !options.Detach {
		watcher.Go(func() { r.watchLongJobs(ctx) })
	}
	err = r.attemptUntilDone(ctx)
	stop(nil)
	watcher.Wait()
	r.cleanUp(context.WithoutCancel(ctx), err)

	// The directory is unlocked first, so that a submit may follow the cancel at once.
	err = errors.Join(err, closeSweep())
	for len(confirmations) > 0 {
		(<-confirmations)()
	}
	return err
}

// cleanUp deletes the queue of a sweep that is over, and saves a summary in the
// queue of one that is not.
func (r *run) cleanUp(ctx context.Context, outcome error) {
	if r.queue == nil {
		return
	}
	finished := outcome == nil && r.Progress().Left() == 0
	cancelled := errors.Is(outcome, ErrCancelled)
	if !finished && !cancelled && !errors.Is(outcome, ErrTooManyFailures) {
		r.leaveQueue(ctx, outcome)
		return
	}
	ctx, cancel := context.WithTimeout(ctx, deleteTimeout)
	defer cancel()
	var err error
	if cancelled && !r.drained {
		err = r.broker.DropJobs(ctx, r.queue.ID)
	} else if err = r.broker.Delete(ctx, r.queue.ID); err == nil {
		err = r.deleteQueues(ctx, r.ID())
	}
	if err != nil {
		r.notify(Notice{Kind: QueueNotDeleted, Text: "could not clear the broker", Err: err})
	}
}

// leaveQueue ignores errors, since no row depends on it.
func (r *run) leaveQueue(ctx context.Context, outcome error) {
	if r.stopTimedOut {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, stopTimeout)
	defer cancel()
	if broker.ClassOf(outcome) == broker.Permanent {
		// A queue that never got a job would only use up the account's streams.
		if backlog, err := r.broker.Backlog(ctx, r.queue.ID); err == nil && backlog == (broker.Backlog{}) {
			_ = r.broker.Delete(ctx, r.queue.ID)
			return
		}
	}
	_ = r.queue.SaveSummary(ctx, r.summary())
}

func (r *run) deleteQueues(ctx context.Context, sweep string) error {
	ids, err := r.broker.Queues(ctx, sweep)
	for _, id := range ids {
		err = errors.Join(err, r.broker.Delete(ctx, id))
	}
	return err
}

func (r *run) summary() broker.Summary {
	p := r.Progress()
	return broker.Summary{Name: r.options.Name, Directory: r.dir, Jobs: p.Jobs, Stored: p.Done, Failed: p.Failed}
}

// watchWorkers says when the last worker has gone, and when one has come.
func (r *run) watchWorkers(ctx context.Context) {
	id := broker.QueueID{Format: r.grid.Study.Format, Sweep: r.ID()}
	alone := false
	for delay := 500 * time.Millisecond; broker.Sleep(ctx, delay); delay = 2 * time.Second {
		older := false
		found, err := r.broker.HasWorker(ctx, func(w broker.WorkerStatus) bool {
			older = older || (w.Format < id.Format && w.OnlySweep == "")
			return w.Serves(id)
		})
		if err != nil || !r.broker.Connected() || found != alone {
			continue
		}
		switch alone = !found; {
		case !alone:
			r.options.Log.Info("a worker has joined")
		case older:
			r.notify(Notice{Kind: NoWorker, Text: "the live workers are of an older release, and leave this study alone; the jobs wait for a newer worker"})
		default:
			r.notify(Notice{Kind: NoWorker, Text: "no live worker; the jobs wait"})
		}
	}
}
