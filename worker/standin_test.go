package worker

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"

	"github.com/nats-io/nats.go"
	"go.uber.org/goleak"

	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/schema"
	"github.com/fracsweep/sweep/solver"
)

// This file gives the tests outside the package their stand-ins. They are
// outside because they drive a worker with a real coordinator.

// Hook runs before the real solver, and fails the job if it returns an error.
type Hook func(context.Context, schema.Job) error

func hooked(hook Hook) runnerFactory {
	return func(model job.Model, batch message.Batch) job.RunFunc {
		run := childRunner(model, batch, nil)
		return func(ctx context.Context, row *job.Row, checkpoints job.Checkpoints) error {
			if err := hook(ctx, schema.Job(study.JobFrom(row.Job))); errors.Is(err, ErrSkipSolver) {
				row.Method = "stand-in"
				return nil
			} else if err != nil {
				return err
			}
			return run(ctx, row, checkpoints)
		}
	}
}

// ErrSkipSolver from a Hook gives an empty row in place of a solve.
var ErrSkipSolver = errors.New("skip the solver")

// Start runs a worker until stop is called or the test ends.
func Start(tb testing.TB, conn *nats.Conn, config Config, hook Hook) (stop func()) {
	tb.Helper()
	w, err := New(conn, config)
	if err != nil {
		tb.Fatal(err)
	}
	if hook != nil {
		w.newRunner = hooked(hook)
	}
	ctx, cancel := context.WithCancel(tb.Context())
	ended := make(chan error)
	go func() { ended <- w.Run(ctx) }()
	stop = sync.OnceFunc(func() {
		cancel()
		if err := <-ended; err != nil {
			tb.Error(err)
		}
	})
	tb.Cleanup(stop)
	return stop
}

// DeadlyBeta kills the process that DeadlyChild starts, as running out of memory would.
const DeadlyBeta = 1.5

const childVariable = "SWEEP_TEST_DEADLY_CHILD"

func DeadlyChild() *exec.Cmd {
	cmd := exec.Command(os.Args[0])
	cmd.Env = append(os.Environ(), childVariable+"=1")
	return cmd
}

func TestMain(m *testing.M) {
	if os.Getenv(childVariable) == "" {
		goleak.VerifyTestMain(m) // It ends the process.
	}
	if err := serveIsolated(os.Stdin, os.Stdout, new(idleThreads), hooked(func(_ context.Context, j schema.Job) error {
		if j.Beta == DeadlyBeta {
			fmt.Fprintln(os.Stderr, "fatal error: out of memory")
			os.Exit(2)
		}
		return nil
	})); err != nil {
		os.Exit(1)
	}
}

func TestNonFiniteResultFailsItsJob(t *testing.T) {
	for column, result := range map[string]solver.Result{
		"mass":        {Mass: math.Inf(1)},
		"rem2_err_l2": {Rem2: &solver.Norms{L2: math.NaN()}},
		"diff1_max":   {Diff1: &solver.Norms{Max: math.NaN()}},
	} {
		if err := (schema.Study{}).Tables().Fill(new(schema.Row), schema.Job{}, &result); err == nil || !strings.Contains(err.Error(), column) {
			t.Errorf("%s: got error %v", column, err)
		}
	}
}
