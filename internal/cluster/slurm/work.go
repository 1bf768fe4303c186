package slurm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"runtime/debug"
	"strconv"
	"strings"
	"time"

	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/cluster/machine"
	"github.com/fracsweep/sweep/worker"
)

// settings is what a fleet tells its tasks. It includes the broker's login.
type settings struct {
	Broker broker.Address
	Sweep  string
	// Programs has the sweep's grid file, if the grid has a program.
	Programs []string
	// ExitIdle is how long a task stays without work, and Patience how long without an answer from its submit process.
	ExitIdle, Patience time.Duration
}

var errSubmitGone = errors.New("the submit that queued this task does not answer")

// Work is the body of a task. It runs a worker with the settings in the file at path, on the CPUs and memory that Slurm
// has given it. It returns when ctx ends, when there is no more work, or when its submit process has gone.
func Work(ctx context.Context, path string, isolate func() *exec.Cmd, log *slog.Logger) error {
	s, err := readSettings(path)
	if err != nil {
		return err
	}
	cpus, memory := allocation(os.Getenv)
	if memory == 0 || memory > machine.Memory() {
		memory = machine.Memory()
	}
	debug.SetMemoryLimit(memory / 100 * 85)

	conn, err := broker.Dial(ctx, s.Broker, s.Patience/3, log)
	if errors.Is(err, context.Canceled) {
		return nil
	} else if err != nil {
		return fmt.Errorf("%w: %s", errNoBroker, err.Error())
	}
	defer conn.Close()
	b, err := broker.New(conn, s.Broker.Domain)
	if err != nil {
		return err
	}
	host, _ := os.Hostname() // Without it, the task's id still names the worker.
	w, err := worker.New(conn, worker.Config{
		Name:    fmt.Sprintf("%s-%s_%s", host, os.Getenv("SLURM_ARRAY_JOB_ID"), os.Getenv("SLURM_ARRAY_TASK_ID")),
		Threads: cpus, Memory: memory / 4 * 3, OnlySweep: s.Sweep, Programs: s.Programs, ExitIdle: s.ExitIdle,
		JetStreamDomain: s.Broker.Domain, Isolate: isolate, Log: log,
	})
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	go func() {
		for answeredAt := time.Now(); broker.Sleep(ctx, s.Patience/6); {
			if b.HasCoordinator(ctx, s.Sweep) {
				answeredAt = time.Now()
			} else if time.Since(answeredAt) > s.Patience {
				if stop(errSubmitGone); !b.Connected() {
					conn.Close() // Otherwise the worker would keep its node while it tries in vain to save.
				}
			}
		}
	}()
	if err = w.Run(ctx); errors.Is(context.Cause(ctx), errSubmitGone) {
		return errSubmitGone
	}
	return err
}

// errNoBroker replaces the broker's own error, whose remedies are for a worker that the user starts.
var errNoBroker = errors.New("this task cannot reach its broker")

// taskOf returns the id of the task in the name that Work gives a worker.
func taskOf(workerName string) string { return workerName[strings.LastIndex(workerName, "-")+1:] }

// allocation returns the CPUs and the bytes of memory that Slurm has given a batch script on its node. Either is 0 if
// Slurm does not say, and the memory is also 0 if the script has all of the node's memory.
func allocation(getenv func(string) string) (cpus int, memory int64) {
	number := func(name string) int64 {
		n, _ := strconv.ParseInt(getenv(name), 10, 32) // An unset variable gives 0.
		return max(n, 0)
	}
	// SLURM_CPUS_ON_NODE counts what was granted, whether for --cpus-per-task, --ntasks, --mincpus or --exclusive.
	granted := cmp.Or(number("SLURM_CPUS_ON_NODE"), number("SLURM_CPUS_PER_TASK"))
	mebibytes := cmp.Or(number("SLURM_MEM_PER_NODE"), number("SLURM_MEM_PER_CPU")*max(granted, 1),
		number("SLURM_MEM_PER_GPU")*max(number("SLURM_GPUS_ON_NODE"), 1))
	return int(granted), mebibytes << 20
}
