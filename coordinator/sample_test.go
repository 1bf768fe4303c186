package coordinator

import (
	"context"
	"math"
	"testing"

	"github.com/fracsweep/sweep/internal/job"
)

// exactTimer reads the true time of a job from its first number, and panics if that is negative. Its clock
// advances by the time of the jobs, up to the budget.
type exactTimer struct{ spent float64 }

func (e *exactTimer) Time(_ context.Context, jobs []job.Job, _ string, budget float64) (seconds float64, _ error) {
	for _, j := range jobs {
		if seconds += j.Numbers[0]; j.Numbers[0] < 0 {
			panic("a broken job")
		}
	}
	e.spent += min(seconds, budget)
	return seconds, nil
}

func TestASampleCorrectsTheEstimateOfARound(t *testing.T) {
	for name, c := range map[string]struct {
		jobs, series int
		// times gives the estimated and the true seconds of a job.
		times     func(i int) (estimated, actual float64)
		tolerance float64
	}{
		"few enough to time all": {7, 1, func(i int) (float64, float64) { return float64(1 + i), 0.001 * float64(i*i) }, 1e-12},
		"a set-up for each series": {5000, 5, func(i int) (float64, float64) {
			return 1e-6 * math.Pow(4, float64(i%5)), []float64{0.01, 0, 0, 0, 0}[i%5]
		}, 1e-12},
		"every other job is cheap": {1000, 1, func(i int) (float64, float64) { return 1, float64(i % 2) }, 0.2},
		"the second half is cheap": {1000, 1, func(i int) (float64, float64) { return 1, float64(1 - i/500) }, 0.35},
		"one job takes half the time": {1001, 1, func(i int) (float64, float64) {
			if i == 700 {
				return 1000, 100
			}
			return 0.001, 0.1
		}, 0.5},
		"broken jobs keep their estimate": {3, 1, func(int) (float64, float64) { return 2, -2 }, 1e-12},
	} {
		var s sample
		var estimate, want float64
		for i := range c.jobs {
			estimated, actual := c.times(i)
			s.add(job.Job{Numbers: []float64{actual}}, estimated, i%c.series != 0)
			estimate, want = estimate+estimated, want+math.Abs(actual)
		}
		var timer exactTimer
		got := s.correct(t.Context(), estimate, &timer, "", func() float64 { return timer.spent })
		if math.Abs(got/want-1) > c.tolerance {
			t.Errorf("%s: the estimate is %g s, want %g s", name, got, want)
		}
		if timer.spent > 1.5*maxTimedSeconds {
			t.Errorf("%s: timing took %g s", name, timer.spent)
		}
	}
}
