package solver

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
	"github.com/fracsweep/sweep/solver/internal/time/projection"
)

// decay returns k, if the reaction is −k·u with a constant k ≥ 0.
func (p *Problem) decay() (k float64, ok bool) {
	r := p.Reaction
	if r == nil || !r.Linear || r.Varies != 0 {
		return 0, false
	}
	var at [3][]float64
	for d := range p.dimensions() {
		terms := p.direction(d)
		at[d] = []float64{terms.Origin + terms.Length/2}
	}
	v := make([]float64, 3)
	err := r.Eval(v[:1:1], v[1:2:2], v[2:], Nodes{at[0], at[1], at[2]}, 0)
	return -v[1], err == nil && v[0] == 0 && v[1] <= 0 && kernel.Finite(v[1])
}

// withoutIdleReaction returns p, or a copy without its reaction if that is always 0.
func (p *Problem) withoutIdleReaction() *Problem {
	if k, ok := p.decay(); !ok || k != 0 {
		return p
	}
	simpler := *p
	simpler.Reaction = nil
	return &simpler
}

// project sets u to the final solution by projection.Solve, or returns projection.ErrUnverified.
func (s *system) project(ctx context.Context, u []float64, allShifts bool) (err error) {
	p := projection.Problem{
		Split: s.spec.splitting == ADI && s.problem.Y != nil, Clock: s.clock,
		Forcing: &s.data, Parts: s.data.parts(), Threads: s.threads, Arena: s.equation.Arena,
	}
	if p.D, err = s.symmetricMatrices(); err != nil {
		return err
	}
	for d := range p.D {
		p.DecayRate += s.lines[d].DecayRate()
	}
	k, _ := s.problem.decay()
	if p.Decay = k * s.lines[0].TimeUnit; !kernel.Finite(p.Decay) {
		return projection.ErrUnverified
	}
	return projection.Solve(ctx, &p, u, allShifts)
}

// projectGeneral is like project for projection.SolveGeneral, and also records the observations of all
// steps but the last.
func (s *system) projectGeneral(ctx context.Context, u []float64, w *workload) (err error) {
	line, terms := s.line(0), newLineTerms(s, nil)
	rows, err := terms.at(0)
	if err != nil {
		return err
	}
	method, cost := w.generalOperator()
	data := s.data
	g := projection.General{
		Unknowns: len(u), Range: line.Range(rows), Clock: s.clock, Forcing: &data, Watched: s.watchedSteps(),
		MarchSeconds: w.steppingSeconds, Cost: cost,
	}
	if w.asked == Projection {
		g.MarchSeconds = math.Inf(1)
	}
	if kernel.MaxAbs(terms.offset) > 0 { // The reaction at u = 0 is one more term of the source.
		data.forcing.Products = append(slices.Clip(data.forcing.Products), Product{X: Factor{Func: s.reactionAtZero}})
	}
	growth := -g.Range.Lowest * s.clock.End / line.TimeUnit
	if !(growth <= harmlessGrowth) || len(g.Watched) > projection.MaxWatchedSteps || (data.Terms() > 0 && s.clock.Steps > projection.MaxForcedSteps) {
		return projection.ErrUnverified
	}
	g.Operator = func() (operator.Operator, error) {
		if method == Dense { // The dense operator of a symmetric line has another layout.
			return s.stencilOperator(method)
		}
		return s.operator(ctx, method)
	}
	probes := make([]float64, len(s.watch.probes))
	g.Parts, g.Watch = data.parts(), s.watchShares(probes)
	if err := projection.SolveGeneral(ctx, &g, u); err != nil {
		return err
	}
	copy(s.watch.probes, probes)
	if len(s.watch.near(0)) == 0 {
		return nil
	}
	initial := make([]float64, len(u))
	if err := s.data.initial(ctx, initial); err != nil {
		return err
	}
	return s.record(0, initial)
}

// reactionAtZero is the Func of x that a linear reaction adds to the source.
func (s *system) reactionAtZero(dst, x []float64) error {
	return s.problem.Reaction.Eval(dst, nil, make([]float64, len(x)), Nodes{X: x}, 0)
}

// watchedSteps lists in ascending order the steps between the first and the last that an observation needs.
func (s *system) watchedSteps() (steps []int) {
	for _, m := range s.watch.schedule {
		for step := max(m.First, 1); step < min(m.First+m.Count, s.clock.Steps); step++ {
			if !slices.Contains(steps[max(len(steps)-len(m.Weights), 0):], step) {
				steps = append(steps, step)
			}
		}
	}
	return steps
}

// watchShares returns a function that adds a projection.Share to probes, which have the same layout as watch.probes. An
// observation is linear in the solution, so it needs only the values of the basis vectors at the observed point.
func (s *system) watchShares(probes []float64) func(*projection.Share) {
	o, byPlace := s.spec.observe, slices.Clone(s.watch.schedule)
	slices.SortStableFunc(byPlace, func(a, b scheduled) int { return cmp.Compare(o.X[a.observation], o.X[b.observation]) })
	return func(share *projection.Share) {
		place, basis := math.NaN(), make([]float64, len(share.Basis))
		for _, m := range byPlace {
			j, _ := slices.BinarySearch(share.Steps, m.First)
			for ; j < len(share.Steps) && share.Steps[j] < m.First+m.Count; j++ {
				if x := o.X[m.observation]; x != place {
					for i, v := range share.Basis {
						basis[i] = s.mesh.Interpolate(v, [2]float64{}, [3]float64{x})
					}
					place = x
				}
				weight, coefficients := m.Weights[share.Steps[j]-m.First], share.Coefficients[j]
				probes[m.observation] += weight * kernel.Dot(basis, coefficients)
				if s.problem.Model != nil { // The basis is orthonormal, so the coefficients have the share's norm.
					probes[probedRoundOff*len(byPlace)+m.observation] += math.Abs(weight) * roundOffShare * vector.Norm(coefficients)
				}
			}
		}
	}
}
