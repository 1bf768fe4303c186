package pde

import (
	"context"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/pde/problem"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/solver"
)

// Widen lengthens an interval, by moving outwards each end at which u is 0 by default. It adds whole cells, so the old
// nodes stay where they are, and the error of the mesh cancels when the two solutions are compared. The formulas still
// see the job's own length.
func (m *model) Widen(described job.Job, margin int) (job.Widened, bool) {
	j := study.JobFrom(described)
	p, err := m.compiled.Problem(j)
	if err != nil || m.study.Formulas == nil || m.study.Formulas.Exact != "" || m.study.Dimensions() > 1 || p.Boundary != nil || p.Region != nil {
		return job.Widened{}, false
	}
	var added [2]int
	for end := range added {
		if m.study.EndSettings(end) == nil {
			added[end] = margin
		}
	}
	if added == [2]int{} || !isRelease(m.compiled.Survey(j, p), p, added) {
		return job.Widened{}, false
	}
	factor, options := 1+added[0]+added[1], m.compiled.Options(j, solver.Auto)
	p.Origin, p.Length = p.Origin-float64(added[0])*p.Length, float64(factor)*p.Length
	options.Cells, options.Profile = factor*options.Cells, false
	return job.Widened{
		Interval: job.Interval{From: p.Origin, To: p.Origin + p.Length, Cells: options.Cells},
		Cost:     job.Cost(solver.Estimate(options, m.compiled.ShapeOf(j))),
		Predict: func(ctx context.Context) ([]float64, error) {
			result, err := solver.Solve(ctx, p, options)
			switch {
			case err != nil:
				return nil, err
			case options.Richardson:
				return result.Probes.Rem2, nil
			}
			return result.Probes.CN, nil
		},
	}, true
}

// isRelease reports whether the initial data and the source all but vanish beyond the ends that would move. Otherwise,
// as with sin(pi*x), the ends belong to the problem and do not stand in for an infinite line.
func isRelease(formulas []problem.Formula, p solver.Problem, added [2]int) bool {
	const samples, mostShare = 512, 0.01
	var outside []float64
	for end, origin := range [...]float64{p.Origin - p.Length, p.Origin + p.Length} {
		if added[end] > 0 {
			outside = append(outside, problem.Jittered(samples, origin, p.Length, 0.1)...)
		}
	}
	for _, f := range formulas {
		if f.Key != "initial" && f.Key != "source" {
			continue
		}
		inside := slices.Concat(problem.Jittered(samples, p.Origin, p.Length, 0.1), f.Places[0])
		if largestAt(f, outside) > mostShare*largestAt(f, inside) {
			return false
		}
	}
	return true
}

func largestAt(f problem.Formula, x []float64) (largest float64) {
	values := make([]float64, len(x))
	for _, t := range f.Times {
		_ = f.Eval(values, solver.Nodes{X: x}, t) // A surveyed formula never fails.
		for _, v := range values {
			largest = max(largest, math.Abs(v))
		}
	}
	return largest
}

// MeshNotice warns of a flow that is too fast for the mesh.
func (m *model) MeshNotice(j job.Job, at string) string {
	return m.compiled.Peclet(study.JobFrom(j)).Notice(at)
}
