package pde

import (
	"context"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/stopwatch"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/solver"
)

var _ job.Timer = (*model)(nil)

// Time measures the set-up of the jobs' problem, which they share, and then some steps of their meshes.
func (m *model) Time(ctx context.Context, jobs []job.Job, method string, budget float64) (float64, error) {
	first := study.JobFrom(jobs[0])
	elapsed := stopwatch.Clock(stopwatch.CPU).Start()
	// A partly computed exact solution does not predict the time for the rest, so it gets a longer limit.
	limited, cancel := elapsed.Limit(ctx, 3*budget)
	defer cancel()
	problem, err := m.compiled.ProblemWithExact(limited, first)
	setUp := elapsed()
	if err != nil && limited.Err() != nil {
		setUp = max(2*setUp, m.compiled.ExactCost().Seconds)
		problem, err = m.compiled.Problem(first)
	}
	if err != nil {
		return 0, err
	}
	options := make([]solver.Options, len(jobs))
	for i, j := range jobs {
		options[i] = m.compiled.Options(study.JobFrom(j), solver.Method(method))
	}
	seconds, err := solver.Time(ctx, problem, options, m.compiled.Shape(), budget)
	return setUp + seconds, err
}
