package coordinator

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/fracsweep/sweep/internal/broker"
	"github.com/fracsweep/sweep/schema"
)

// Reasons for which Run stops early.
var (
	ErrCancelled       = errors.New("the sweep was cancelled")
	ErrTooManyFailures = errors.New("too many jobs failed")
)

// Options tune a run. The zero value suits a broker on a network.
type Options struct {
	// Name labels the sweep in `sweep status`.
	Name string
	// Detach returns once every missing job is on the broker. A later run collects.
	Detach bool
	// MaxFailures stops the sweep when that many jobs have failed. 0 is no limit.
	MaxFailures int64
	// Replicas is the number of servers that keep a new queue. The default is 1.
	Replicas int
	// AckWait is how long the jobs of a silent worker stay with it. The default
	// is 10 s. A queue that is found on the broker keeps its own.
	AckWait time.Duration
	// Embedded says that the broker and its workers live and die with this
	// process, so the queue is kept short and in memory.
	Embedded bool
	// OnFailure is called for each failed job, as it comes in.
	OnFailure func(schema.Failure)
	// Log hears about missing workers and broker trouble. The default is no logging.
	Log *slog.Logger
}

const (
	defaultAckWait = 10 * time.Second
	// startPatience is how long a broker has to give the first queue. After
	// that a run waits for ever.
	startPatience = 30 * time.Second
	// partingTime bounds the last requests of a run that is stopping.
	partingTime = 5 * time.Second
	// maxFruitlessLosses ends a run whose jobs keep vanishing without a result.
	maxFruitlessLosses = 5
)

// run is one call of Run.
type run struct {
	*Sweep
	options   Options
	broker    *broker.Broker
	collector *collector
	// queue is the last one that an attempt used.
	queue *broker.Queue
	// fits is how many messages may wait on a broker that has been full, or else 0.
	fits int

	toldOfEarlierGrid bool
}

// Run sends the missing jobs through conn and stores the results, until every job
// has a row or a failure. It outlasts any outage of the broker. If ctx ends, it
// stores what is finished, leaves the rest queued and returns ctx's error.
// Failed jobs are not an error; Progress counts them. Run closes the sweep.
func (s *Sweep) Run(ctx context.Context, conn *nats.Conn, options Options) error {
	defer s.Close()
	if options.AckWait == 0 {
		options.AckWait = defaultAckWait
	}
	if options.Log == nil {
		options.Log = slog.New(slog.DiscardHandler)
	}
	b, err := broker.New(conn)
	if err != nil {
		return err
	}
	r := &run{Sweep: s, options: options, broker: b, collector: newCollector(s, options)}

	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	confirmations := make(chan func(), 16)
	unregister, err := b.RegisterCoordinator(s.ID(), broker.CoordinatorHooks{Summary: r.note, Cancel: func(confirm func()) {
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
	if !options.Embedded && !options.Detach {
		watcher.Go(func() { r.watchWorkers(ctx) })
	}
	err = r.keepGoing(ctx)
	stop(nil)
	watcher.Wait()
	r.part(context.WithoutCancel(ctx), err)

	// The lock goes first, so that a submit may follow the cancel at once.
	err = errors.Join(err, s.Close())
	for len(confirmations) > 0 {
		(<-confirmations)()
	}
	return err
}

// keepGoing has one answer to every kind of broker trouble: a new attempt.
func (r *run) keepGoing(ctx context.Context) error {
	start, fruitless, complained := time.Now(), 0, time.Time{}
	for {
		before := r.Progress().Left()
		err := r.attempt(ctx)
		var fatal fatalError
		switch {
		case err == nil:
			return nil
		case errors.As(err, &fatal):
			return fatal.error
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case errors.Is(err, broker.ErrUnsuitable), errors.Is(err, nats.ErrConnectionClosed):
			return err
		case broker.IsFull(err) && r.queue == nil:
			return fmt.Errorf("the broker has no room for the sweep: %w\nGive it more storage, or collect or cancel the sweeps that `sweep status` lists.", err)
		case broker.IsFull(err) && r.options.Detach:
			if r.Progress().Left() == before { // else the stored rows have made room
				return fmt.Errorf("the broker has no room for the sweep: %w\nGive it more storage, or submit without --detach, which queues a little at a time. `sweep cancel %s` drops what is queued.", err, r.ID())
			}
		case broker.IsFull(err):
			_ = r.makeRoom(ctx) // if it fails the broker stays full, which leads back here
			if time.Since(complained) > 30*time.Second {
				complained = time.Now()
				r.options.Log.Warn("the broker is full; queueing fewer jobs at a time. If no rows come, give it more storage, or collect or cancel other sweeps")
			}
		case r.queue == nil && time.Since(start) > startPatience:
			return fmt.Errorf("the broker gives the sweep no queue: %w\nCheck that JetStream is up, with at least as many servers as --replicas.", err)
		case errors.Is(err, errJobsLost):
			if fruitless++; r.Progress().Left() < before {
				fruitless = 0
			}
			if fruitless == maxFruitlessLosses {
				return errors.New("jobs keep leaving the broker without a result\nLook at the workers' logs, and check that nothing else reads the sweep's stream.")
			}
			r.options.Log.Warn("the broker lost some jobs; sending them again")
		case broker.IsGone(err):
			r.options.Log.Warn("the broker lost the queue; sending the missing jobs again")
		case r.broker.Connected() && time.Since(complained) > 30*time.Second:
			complained = time.Now()
			r.options.Log.Warn("the broker is not ready; trying again", "error", err)
		}
		if !broker.Sleep(ctx, 250*time.Millisecond) {
			return context.Cause(ctx)
		}
	}
}

// fatalError ends a run; any other error ends only an attempt.
type fatalError struct{ error }

// part deletes the queue of a sweep that is over, and leaves a note in one that is not.
func (r *run) part(ctx context.Context, outcome error) {
	over := (outcome == nil && r.Progress().Left() == 0) ||
		errors.Is(outcome, ErrCancelled) || errors.Is(outcome, ErrTooManyFailures)
	if r.queue == nil {
		return
	}
	if !over {
		ctx, cancel := context.WithTimeout(ctx, partingTime)
		defer cancel()
		_ = r.queue.SaveSummary(ctx, r.note()) // only `sweep status` reads it
		return
	}
	ctx, cancel := context.WithTimeout(ctx, startPatience)
	defer cancel()
	if err := errors.Join(r.broker.Delete(ctx, r.queue.ID), r.deleteQueues(ctx, r.ID())); err != nil {
		r.options.Log.Warn("could not clear the broker; run `sweep cancel "+r.ID()+"` when it is back", "error", err)
	}
}

func (r *run) deleteQueues(ctx context.Context, sweep string) error {
	ids, err := r.broker.Queues(ctx, sweep)
	for _, id := range ids {
		err = errors.Join(err, r.broker.Delete(ctx, id))
	}
	return err
}

func (r *run) note() broker.Summary {
	p := r.Progress()
	return broker.Summary{Name: r.options.Name, Directory: r.dir, Jobs: p.Jobs, Stored: p.Done, Failed: p.Failed}
}

// watchWorkers says when the last worker has gone, and when one has come.
func (r *run) watchWorkers(ctx context.Context) {
	id := broker.QueueID{Format: r.grid.Study.Format(), Sweep: r.ID()}
	alone := false
	for delay := 500 * time.Millisecond; broker.Sleep(ctx, delay); delay = 2 * time.Second {
		found, err := r.broker.HasWorker(ctx, func(w broker.WorkerStatus) bool { return w.Serves(id) })
		if err != nil || !r.broker.Connected() || found != alone {
			continue
		}
		if alone = !found; alone {
			r.options.Log.Warn("no live worker; the jobs wait. Start one with `sweep worker --nats " + r.broker.URL() +
				"`, or solve here with `sweep submit --workers N`")
		} else {
			r.options.Log.Info("a worker has joined")
		}
	}
}
