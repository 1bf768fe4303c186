package worker_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/fracsweep/sweep/coordinator"
	"github.com/fracsweep/sweep/internal/sweeptest"
	"github.com/fracsweep/sweep/schema"
	"github.com/fracsweep/sweep/worker"
)

func BenchmarkSixtyFourWorkers(b *testing.B) {
	benchmarkWorkers(b, 64, 6400, 4096, 100*time.Millisecond)
}

// The jobs are longer than those of 64 workers, because the broker and the
// connections of all the workers share this machine's cores.
func BenchmarkThousandWorkers(b *testing.B) { benchmarkWorkers(b, 1000, 40_000, 16_384, 2*time.Second) }

// benchmarkWorkers measures the runner alone: each worker has its own TCP
// connection to a server with a store on disk, and a solver that only waits. The
// cells make a job's estimate about its time. Efficiency is the ideal time over
// the time from opening the directory to the last row on disk and the queue's deletion.
func benchmarkWorkers(b *testing.B, workers, jobs, cells int, jobTime time.Duration) {
	grid := fmt.Sprintf(`problem = "diffusion"
method = "march"
richardson = false
[grid]
beta = { from = 1.1, to = 1.9, count = %d }
cells = %d
`, jobs, cells)
	connect := sweeptest.Broker(b)
	for i := range workers {
		config := worker.Config{Name: fmt.Sprint("worker-", i), Threads: 1, Memory: 1 << 30}
		worker.Start(b, connect(), config, func(context.Context, schema.Job) error {
			time.Sleep(jobTime)
			return worker.ErrSkipSolver
		})
	}
	var dirs []string
	for b.Loop() {
		dir := b.TempDir()
		if err := sweeptest.Open(b, grid, dir).Run(b.Context(), connect(), coordinator.Options{}); err != nil {
			b.Fatal(err)
		}
		dirs = append(dirs, dir)
	}
	for _, dir := range dirs {
		rows, names := sweeptest.Rows(b, dir), map[string]bool{}
		for _, row := range rows {
			names[row.Worker] = true
		}
		if len(rows) != jobs || len(names) != workers {
			b.Fatalf("%d rows from %d workers are stored, want %d from %d", len(rows), len(names), jobs, workers)
		}
	}
	ideal := time.Duration(b.N*jobs) * jobTime / time.Duration(workers)
	b.ReportMetric(100*ideal.Seconds()/b.Elapsed().Seconds(), "%efficiency")
}
