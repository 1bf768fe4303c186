// Package worker takes jobs from a broker, solves them and publishes their
// results. It keeps nothing on disk.
package worker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/cluster/machine"
	"github.com/fracsweep/sweep/internal/job"
	_ "github.com/fracsweep/sweep/internal/pde"
	"github.com/fracsweep/sweep/internal/version"
	"github.com/fracsweep/sweep/schema"
)

// Config describes a worker. Its zero value is usable.
type Config struct {
	// Name fills the worker column. The default is HOST-PID.
	Name string
	// Threads is the number of jobs solved at once. The default is every core
	// that the process may use. Idle threads help with large rectangles and boxes.
	Threads int
	// Memory is the bytes that running jobs may take together. The default is
	// three quarters of the least of the machine's memory, the container's limit,
	// the room under ulimit -v or -d, and GOMEMLIMIT.
	Memory int64
	// OnlySweep, if set, is the id of the one sweep to serve.
	OnlySweep string
	// ExitIdle, if positive, ends Run after that long with no job to solve or to report. Time without a broker
	// counts as idle, and so does time spent passing jobs on to other workers.
	ExitIdle time.Duration
	// JetStreamDomain names the JetStream to use, such as that of a leaf node's hub.
	JetStreamDomain string
	// Isolate returns a command that runs ServeIsolated. A job whose previous worker vanished is solved in such a
	// child process, to find out whether the job kills its process or the worker was only pre-empted. If Isolate
	// is nil, these jobs are solved in this process.
	Isolate func() *exec.Cmd
	// CheckpointDir, if set, is the results directory of the sweep OnlySweep, whose
	// coordinator is in this process. Checkpoints then go there, not to the broker.
	CheckpointDir string
	// Programs names the grid files whose programs the worker may run. It runs no other program.
	Programs []string
	// Grid, if set, is that of the sweep OnlySweep. The worker may run its program, and Run returns an error if it cannot.
	Grid *schema.Grid
	// Log defaults to no logging.
	Log *slog.Logger
}

// Worker serves every sweep on one broker.
type Worker struct {
	config    Config
	broker    *broker.Broker
	queues    *queues
	memory    *allowance
	threads   *allowance
	models    models
	running   running
	idle      idleClock
	startedAt time.Time
	// lender lends out the idle threads, and giveUp ends Run with an error.
	lender *idleThreads
	giveUp context.CancelCauseFunc
	// replies counts the goroutines that send outcomes to the broker.
	replies sync.WaitGroup
	// newRunner is replaced in tests and benchmarks.
	newRunner runnerFactory

	busy, solved, failed, solveNanos atomic.Int64
}

// New returns a worker on conn, which stays the caller's to close.
func New(conn *nats.Conn, config Config) (*Worker, error) {
	if config.Threads < 0 || config.Memory < 0 {
		return nil, errors.New("a worker's threads and memory cannot be negative")
	}
	host, _ := os.Hostname() // Without it, the process id still names the worker.
	config.Name = cmp.Or(config.Name, fmt.Sprintf("%s-%d", host, os.Getpid()))
	config.Threads = cmp.Or(config.Threads, runtime.GOMAXPROCS(0))
	if config.Memory == 0 {
		config.Memory = machine.Memory() / 4 * 3
	}
	config.Log = cmp.Or(config.Log, slog.New(slog.DiscardHandler))
	b, err := broker.New(conn, config.JetStreamDomain)
	if err != nil {
		return nil, err
	}
	w := &Worker{config: config, broker: b, queues: newQueues(b, config), memory: newAllowance(config.Memory),
		threads:   newAllowance(int64(config.Threads)),
		startedAt: time.Now()}
	w.newRunner = w.lendingRunners()
	return w, nil
}

// Run solves jobs until ctx ends or Config.ExitIdle has passed, then hands the
// unfinished ones back and returns nil. It returns an error only for a broker
// that it can never use, or when the connection is closed for good.
func (w *Worker) Run(ctx context.Context) error {
	caller := ctx
	ctx, w.giveUp = context.WithCancelCause(ctx)
	defer w.giveUp(nil)
	ctx, stop := w.untilIdle(ctx)
	defer stop()
	if err := w.awaitBroker(ctx); err != nil || caller.Err() != nil {
		return err
	}
	if ctx.Err() != nil { // The idle time has passed, which must not hide a broker that can never be used.
		checking, cancel := context.WithTimeout(caller, time.Second)
		defer cancel()
		if err := w.broker.Check(checking); errors.Is(err, broker.ErrUnsuitable) {
			return err
		}
		return nil
	}
	unregister, err := w.broker.RegisterWorker(broker.WorkerHooks{
		Status: w.status, QueuesChanged: w.queues.changed.send, JobsWaiting: w.queues.jobsWaiting.send,
		JobsDropped: w.queues.drop,
	})
	if err != nil {
		return err
	}
	defer unregister()
	w.config.Log.Info("worker ready", "name", w.config.Name, "threads", w.config.Threads,
		"memory_bytes", w.config.Memory, "version", version.String())

	var group sync.WaitGroup
	group.Go(func() {
		if err = w.broker.AwaitFault(ctx); err != nil {
			for _, q := range w.queues.shares.all() {
				q.Complain(fmt.Errorf("%s has stopped: %w", w.config.Name, err))
			}
			stop()
		}
	})
	group.Go(func() { w.queues.watch(ctx) })
	if !w.isAlone() {
		group.Go(func() { w.broker.Announce(ctx, w.identity()) })
	}
	for range w.config.Threads {
		group.Go(func() {
			for w.serveOnce(ctx) {
			}
		})
	}
	group.Wait()
	w.replies.Wait()
	w.queues.close()
	w.config.Log.Info("worker stopped", "solved", w.solved.Load(), "failed", w.failed.Load())
	if refusal, ok := errors.AsType[*job.ProgramError](context.Cause(ctx)); ok {
		return refusal
	}
	return err
}

// awaitBroker returns nil once JetStream answers or ctx has ended.
func (w *Worker) awaitBroker(ctx context.Context) error {
	for {
		err := w.broker.Await(ctx, w.config.Log)
		if err == nil || errors.Is(err, broker.ErrUnsuitable) {
			return err
		}
		if !broker.Sleep(ctx, time.Second) {
			return nil
		}
		w.config.Log.Info("waiting for JetStream", "error", err)
	}
}

// serveOnce is one pass of a solver thread: it waits for a message and handles
// it. It reports false if ctx ended before one came.
func (w *Worker) serveOnce(ctx context.Context) bool {
	if !w.memory.awaitTurn(ctx) || !w.threads.awaitTurn(ctx) {
		return false
	}
	queue, delivery := w.queues.next(ctx)
	if delivery == nil {
		return false
	}
	w.handle(ctx, queue, delivery)
	return true
}

// identity is the part of the worker's status that never changes.
func (w *Worker) identity() broker.WorkerStatus {
	return broker.WorkerStatus{
		Name: w.config.Name, Version: version.String(), Format: job.FormatVersion, StartedAt: w.startedAt.UTC(),
		Threads: w.config.Threads, MemoryBytes: w.config.Memory, OnlySweep: w.config.OnlySweep,
	}
}

func (w *Worker) status() broker.WorkerStatus {
	status := w.identity()
	status.Busy, status.Running, status.Refuses = int(w.busy.Load()), w.running.list(), w.queues.refusals()
	status.Solved, status.Failed, status.TooSmallFor = w.solved.Load(), w.failed.Load(), w.tooSmallFor()
	return status
}

func (w *Worker) origin() job.Origin {
	return job.Origin{Worker: w.config.Name, FinishedAt: time.Now(), Version: version.String()}
}
