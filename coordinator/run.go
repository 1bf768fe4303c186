package coordinator

import (
	"cmp"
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
	// AckWait is how long after a worker's last heartbeat its jobs go to another worker. The default is 10 s. A
	// queue that already exists keeps its own setting.
	AckWait time.Duration
	// Checkpoint is how often workers save a running job. They also save it when they stop. 0 turns both off. A
	// queue that already exists keeps its own setting.
	Checkpoint time.Duration
	// MaxBytes limits the size of the queue. By default there is no limit. If the broker's account demands one,
	// the default is half of the account's free storage.
	MaxBytes int64
	// JetStreamDomain names the JetStream to use, such as that of a leaf node's hub.
	JetStreamDomain string
	// KeepOpen leaves closing the sweep, which unlocks its directory, to the caller.
	KeepOpen bool
	// Embedded says that the broker and its workers run inside this process, so the queue is short and in memory.
	Embedded bool
	// OnFailure is called for each failed job, as it comes in.
	OnFailure func(schema.Failure)
	// OnNotice is called for each notice, from any goroutine. The default logs it.
	OnNotice func(Notice)
	// Log receives messages about missing workers and broker trouble. The default is no logging.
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
	// queue is the queue that the latest attempt used.
	queue *broker.Queue
	inbox *broker.Inbox
	// maxWaiting limits the messages that wait on the broker. It is 0, for no limit, until the broker has been full.
	maxWaiting int
	// maxBatch is the largest number of jobs in a message.
	maxBatch int
	// refusals receives the text of a worker's complaint that the broker is full.
	refusals   chan string
	complaints throttle
	stall      stall
	// When the run was stopped, drained says that it read all results on the broker, and stopTimedOut that the
	// broker did not answer in time.
	drained, stopTimedOut bool

	warnedOfEarlierGrid bool
}

// Run sends the missing jobs through conn and stores the results, until every job has a row or a failure. Failed
// jobs are not an error; Progress counts them. Run closes the sweep, unless options.KeepOpen is set.
//
// Run waits out any outage of the broker. It returns an error if the broker keeps refusing a request, or closes
// the connection for good. If ctx ends, Run stores the finished jobs, leaves the rest queued and returns ctx's error.
func (s *Sweep) Run(ctx context.Context, conn *nats.Conn, options Options) error {
	closeSweep := s.Close
	if options.KeepOpen {
		closeSweep = func() error { return nil }
	}
	defer func() { _ = closeSweep() }() // This covers the early returns.
	options.AckWait = cmp.Or(options.AckWait, defaultAckWait)
	options.Log = cmp.Or(options.Log, slog.New(slog.DiscardHandler))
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
	unregister, err := b.RegisterCoordinator(s.ID(), broker.CoordinatorHooks{Summary: r.summary, Complaint: r.onComplaint, Cancel: func(confirm func()) {
		trySend(confirmations, confirm)
		stop(ErrCancelled)
	}})
	if err != nil {
		return err
	}
	defer unregister()

	var watcher sync.WaitGroup
	watcher.Go(func() { stop(b.AwaitFault(ctx)) })
	if !options.Embedded && !options.Detach {
		watcher.Go(func() { stop(r.watchWorkers(ctx)) })
	}
	if !options.Detach {
		watcher.Go(func() { r.watchLongJobs(ctx) })
	}
	err = r.attemptUntilDone(ctx)
	stop(nil)
	watcher.Wait()
	r.cleanUp(context.WithoutCancel(ctx), err)

	// Unlock the directory before confirming a cancel, so that a new submit can follow at once.
	err = errors.Join(err, closeSweep())
	for len(confirmations) > 0 {
		(<-confirmations)()
	}
	return err
}

// trySend sends value, or drops it if the channel is full.
func trySend[T any](to chan<- T, value T) {
	select {
	case to <- value:
	default:
	}
}

// cleanUp deletes the queue of a sweep that is over, and saves a summary in the
// queue of one that is not.
func (r *run) cleanUp(ctx context.Context, outcome error) {
	if r.queue == nil {
		return
	}
	finished := outcome == nil && r.Progress().Left() == 0
	cancelled := errors.Is(outcome, ErrCancelled)
	if !finished && !cancelled && !errors.Is(outcome, ErrTooManyFailures) && !errors.Is(outcome, ErrProgram) {
		r.leaveQueue(ctx, outcome)
		return
	}
	ctx, cancel := context.WithTimeout(ctx, deleteTimeout)
	defer cancel()
	if err := r.clearBroker(ctx, cancelled); err != nil {
		r.notify(Notice{Kind: QueueNotDeleted, Text: "could not clear the broker", Err: err})
	}
}

// clearBroker deletes the queue, unless it holds results or checkpoints that the next run can use.
func (r *run) clearBroker(ctx context.Context, cancelled bool) error {
	switch {
	case cancelled && !r.drained:
		return r.broker.DropJobs(ctx, r.queue.ID)
	case !cancelled:
		if kept, err := r.keepsCheckpoints(ctx); kept || err != nil && broker.ClassOf(err) == broker.Transient && !broker.IsGone(err) {
			return err
		}
	}
	if err := r.broker.Delete(ctx, r.queue.ID); err != nil {
		return err
	}
	return r.deleteQueues(ctx, r.ID())
}

// leaveQueue saves a last summary in the queue of an unfinished sweep. It ignores errors, since no row is at stake.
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

// watchWorkers tells the user when no worker serves the sweep, and when one joins again. It returns when ctx
// ends, or with an error if the sweep's program cannot start.
func (r *run) watchWorkers(ctx context.Context) error {
	id := broker.QueueID{Format: r.grid.Study.Format, Sweep: r.ID()}
	var lastNotice Notice
	for delay := 500 * time.Millisecond; broker.Sleep(ctx, delay); delay = 2 * time.Second {
		older, refusals := false, map[string]broker.Refusal{}
		found, err := r.broker.HasWorker(ctx, func(w broker.WorkerStatus) bool {
			older = older || (w.Format < id.Format && w.OnlySweep == "")
			if refusal, ok := w.RefusalOf(id); ok {
				refusals[w.Name] = refusal
			}
			return w.Serves(id)
		})
		if err != nil || !r.broker.Connected() {
			continue
		}
		notice := Notice{Kind: NoWorker, Text: "no live worker; the jobs wait"}
		switch {
		case found:
			notice = Notice{}
		case len(refusals) > 0:
			notice.Kind = NoWorkerHasProgram
			if notice.Text, err = explainRefusals(refusals, r.Progress().Done > r.Progress().Resumed); err != nil {
				return err
			}
		case older:
			notice.Text = "the live workers are of an older release, and leave this study alone; the jobs wait for a newer worker"
		}
		if notice != lastNotice && found {
			r.options.Log.Info("a worker has joined")
		} else if notice != lastNotice {
			r.notify(notice)
		}
		lastNotice = notice
	}
	return nil
}
