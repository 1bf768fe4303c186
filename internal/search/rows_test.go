package search_test

import (
	"fmt"
	"math"
	"runtime"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/job"
	equation "github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/search"
)

// manyFits is a grid of so many fits of two axes.
func manyFits(t *testing.T, fits, observations int) *job.Grid {
	return withData(t, fmt.Sprintf(`[problem]
initial = "k*x*(1 - x)"
[observe]
file = "data.csv"
[grid]
beta = { from = 1.2, to = 2, fit = true }
k_beta = { from = 0.1, to = 1, fit = true }
k = { from = 1, to = %d, step = 1 }
cells = 4
`, fits), "x,u\n"+strings.Repeat("0.5,1\n", observations))
}

func liveBytes() int {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // The second collection empties the pools.
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

func TestAFirstRoundDoesNotHoldItsJobs(t *testing.T) {
	const fits = 2000
	grid := manyFits(t, fits, 10)
	before := liveBytes()
	source, err := search.For(grid, nil)
	if err != nil {
		t.Fatal(err)
	}
	round, err := source.Next()
	if err != nil {
		t.Fatal(err)
	}
	jobs := 0
	for range round.Jobs {
		jobs++
	}
	// A fit's 32 jobs would take over 4,000 bytes.
	if each := (liveBytes() - before) / fits; each > 1000 || jobs != 32*fits {
		t.Errorf("%d jobs, and %d bytes for each fit", jobs, each)
	}
	runtime.KeepAlive(round)
	runtime.KeepAlive(source)
}

func TestFitsHoldAFewVectorsEach(t *testing.T) {
	const fits, observations = 12, 10_000
	const vectorBytes = 8 * observations
	grid := manyFits(t, fits, observations)
	before := liveBytes()
	source, err := search.For(grid, nil)
	if err != nil {
		t.Fatal(err)
	}
	jobs, peak := map[job.ID]job.Job{}, 0
	_, cn := grid.Study.Side(job.Probes)
	cn += 2 // after x and t
	// This stands in for the solver, which would take seconds.
	lookup := func(ids []job.ID) (map[job.ID]job.Row, error) {
		if len(ids)*vectorBytes > 17<<20 {
			t.Errorf("%d rows are read at once", len(ids))
		}
		rows := map[job.ID]job.Row{}
		for _, id := range ids {
			row := grid.Study.NewRow(jobs[id], nil)
			row.Curves[cn] = make([]float64, observations)
			for i := range observations {
				row.Curves[cn][i] = 1 + row.Job.Numbers[[]int{equation.Beta, equation.KBeta}[i%2]] - []float64{1.5, 0.3}[i%2] + float64(i%3-1)/100
			}
			rows[id] = row
		}
		return rows, nil
	}
	for round, err := source.Next(); round.Jobs != nil && err == nil; round, err = source.Next() {
		if err := search.Feed(t.Context(), source, grid, func(yield func(job.ID, job.Job) bool) {
			round.Jobs(func(j job.Job) bool { jobs[grid.Study.ID(j)] = j; return yield(grid.Study.ID(j), j) })
		}, lookup); err != nil {
			t.Fatal(err)
		}
		peak = max(peak, liveBytes()-before)
	}
	// A running fit has the residuals of four descents, two slopes and its best row. A finished one has two rows.
	if end := liveBytes() - before; peak > 8*fits*vectorBytes || end > 3*fits*vectorBytes {
		t.Errorf("each fit holds up to %d vectors, and %d at its end", peak/fits/vectorBytes, end/fits/vectorBytes)
	}
	for _, f := range search.FindingsOf(source).Fits {
		if !f.Converged() || math.Abs(f.Best.Job.Numbers[equation.Beta]-1.5) > 1e-3 {
			t.Errorf("a fit ended at %v, because %s", f.Best.Job.Numbers, f.Stop)
		}
	}
}
