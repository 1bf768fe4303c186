package worker_test

import (
	"context"
	"testing"
	"time"

	"github.com/fracsweep/sweep/coordinator"
	"github.com/fracsweep/sweep/internal/sweeptest"
	"github.com/fracsweep/sweep/schema"
	"github.com/fracsweep/sweep/worker"
)

// BenchmarkSixtyFourWorkers measures the runner alone: each worker has its own
// TCP connection and a solver that only waits. Efficiency is the ideal time over
// the time from opening the directory to the last row on disk.
func BenchmarkSixtyFourWorkers(b *testing.B) {
	const workers, jobs, jobTime = 64, 6400, 100 * time.Millisecond
	const grid = `problem = "diffusion"
method = "march"
richardson = false
[grid]
beta = { from = 1.1, to = 1.9, count = 6400 }
cells = 4096
`
	connect := sweeptest.Broker(b)
	for range workers {
		worker.Start(b, connect(), worker.Config{Threads: 1}, func(context.Context, schema.Job) error {
			time.Sleep(jobTime)
			return worker.ErrSkipSolver
		})
	}
	for b.Loop() {
		sweep := sweeptest.Open(b, grid, b.TempDir())
		if err := sweep.Run(b.Context(), connect(), coordinator.Options{}); err != nil || sweep.Progress().Done != jobs {
			b.Fatalf("%+v, error %v", sweep.Progress(), err)
		}
	}
	ideal := time.Duration(b.N) * jobs * jobTime / workers
	b.ReportMetric(100*ideal.Seconds()/b.Elapsed().Seconds(), "%efficiency")
}
