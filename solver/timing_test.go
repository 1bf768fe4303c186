package solver

import (
	"context"
	"errors"
	"math"
	"sync/atomic"
	"testing"
)

// costlySource returns a problem, and a clock that advances only while its source is sampled, by a
// microsecond for each node. The processor's speed therefore has no effect on the times.
func costlySource() (Problem, func() float64) {
	var nodes atomic.Int64
	p := Problem{Beta: 2, KBeta: 1, Length: 1, TEnd: 1, Source: func(dst, x []float64, _ float64) error {
		nodes.Add(int64(copy(dst, x)))
		return nil
	}}
	return p, func() float64 { return 1e-6 * float64(nodes.Load()) }
}

func TestTimingPredictsLongJobsFromAFewSteps(t *testing.T) {
	for name, c := range map[string]struct {
		jobs []Options
		// nodeSteps is the sum of cells times steps over the distinct meshes, and tolerance is relative.
		nodeSteps, tolerance float64
	}{
		"a short job":       {[]Options{{Cells: 100, Steps: 100}}, 1e4, 0.02},
		"a long job":        {[]Options{{Cells: 1000, Steps: 1e6}}, 1e9, 0.02},
		"shared meshes":     {[]Options{{Cells: 500, Steps: 1e4, Richardson: true}, {Cells: 1000, Steps: 2e4, Richardson: true}}, 85 * 5e6, 0.1},
		"too large to time": {[]Options{{Cells: 1 << 22, Steps: 1 << 20}}, 1 << 42, 0.5},
	} {
		const budget = 0.2
		p, clock := costlySource()
		seconds, err := newTimer(p, Shape{FieldSeconds: 1e-6}, clock).jobs(t.Context(), c.jobs, budget)
		if want := 1e-6 * c.nodeSteps; err != nil || math.Abs(seconds/want-1) > c.tolerance {
			t.Errorf("%s: predicted %g s with the error %v, want %g s", name, seconds, err, want)
		}
		if spent := clock(); spent > 2*budget {
			t.Errorf("%s: timing took %g s, with a budget of %g s", name, spent, budget)
		}
	}
}

func TestTimingCorrectsAnEstimateThatIsFarTooLow(t *testing.T) {
	p, clock := costlySource()
	seconds, err := newTimer(p, Shape{}, clock).jobs(t.Context(), []Options{{Cells: 1000, Steps: 1e6}}, 0.1)
	if err != nil || math.Abs(seconds/1000-1) > 0.02 {
		t.Errorf("predicted %g s with the error %v, want 1000 s", seconds, err)
	}
}

func TestTimingEndsWithItsContext(t *testing.T) {
	p, _ := costlySource()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Time(ctx, p, []Options{{Cells: 1000, Steps: 1e6}}, Shape{}, 1); !errors.Is(err, context.Canceled) {
		t.Errorf("the error is %v", err)
	}
}
