package stepper

import (
	"context"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/parallel"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
)

// stage is one implicit solve: a whole step, or half of a damped one.
type stage struct {
	rule     stageRule
	from, to float64
	// t is the time at which the implicit terms are evaluated, and weight their factor in the
	// right-hand side.
	t, weight float64
	// keep is the coefficient of the present solution in the formula for the new one.
	keep float64
}

type stageRule uint8

const (
	trapezoidStage stageRule = iota
	midpointStage
	eulerStage
)

// advance takes one step. The weights of the step's block must have been sampled.
func (s *Stepper) advance(ctx context.Context) error {
	switch {
	case s.exchange != nil:
		return s.storingStep(ctx)
	case s.step < s.clock.Damped:
		return s.dampedStep(ctx)
	}
	return s.wholeStep(ctx)
}

// wholeStep takes u one undamped step on.
func (s *Stepper) wholeStep(ctx context.Context) (err error) {
	r, c := &s.right, &s.clock
	for term, k := 0, (s.step-c.Damped)%Block; term < r.terms; term++ {
		r.factors[1+term] = s.scale * r.weights[term*len(r.times)+k]
	}
	if s.constant {
		r.factors[0] = 2 * s.sigma
		r.combine(s.equation.Threads)
		return s.op.Solve(ctx, s.u, -1, r.sum, s.sigma, 0)
	}
	if c.Rule == Euler {
		return s.eulerStep(ctx)
	}
	st := stage{from: c.Time(s.step), to: c.Time(s.step + 1), weight: s.scale * c.Tau() / 2}
	explicit := st.from
	if st.t = st.to; c.Rule == Midpoint {
		st.rule, st.t, st.weight = midpointStage, c.middle(s.step), s.scale*c.Tau()
		explicit = st.t
	}
	switch {
	case s.split != nil:
		r.factors[0], err = s.sigma, s.split.Explicit(ctx, r.column(0), s.u, s.sigma, explicit)
	case s.incremental:
		r.factors[0], st.keep, err = 2, 1, s.meanProduct(ctx, r.column(0), explicit, st.t)
	default:
		r.factors[0], st.keep = 2*s.sigma, -1
	}
	if err != nil {
		return err
	}
	return s.solveStage(ctx, &st)
}

// eulerStep takes u one whole backward Euler step on. The factors of the terms must be set.
func (s *Stepper) eulerStep(ctx context.Context) error {
	r, c := &s.right, &s.clock
	st := stage{rule: eulerStage, from: c.Time(s.step), to: c.Time(s.step + 1), weight: s.scale * c.Tau()}
	st.t, r.factors[0] = st.to, s.sigma
	switch {
	case s.split != nil:
		copy(r.column(0), s.u)
	case s.incremental:
		r.factors[0], st.keep = 1, 1
		if err := s.op.Apply(ctx, r.column(0), s.u, st.t); err != nil {
			return err
		}
	}
	return s.solveStage(ctx, &st)
}

// meanProduct sets dst to the mean of Lu at two times.
func (s *Stepper) meanProduct(ctx context.Context, dst []float64, from, to float64) error {
	if !s.traits.Unsteady || from == to {
		return s.op.Apply(ctx, dst, s.u, to)
	}
	earlier := s.right.sum // It is free until the columns are combined.
	if err := s.op.Apply(ctx, earlier, s.u, from); err != nil {
		return err
	}
	if err := s.op.Apply(ctx, dst, s.u, to); err != nil {
		return err
	}
	kernel.Axpby(dst, 0.5, dst, 0.5, earlier)
	return nil
}

// dampedStep takes u one step on by two backward Euler half steps.
func (s *Stepper) dampedStep(ctx context.Context) error {
	r, c := &s.right, s.clock.halved()
	for half := range 2 {
		for term := range r.terms {
			weights, err := HalfWeights(ctx, s.clock, s.equation.Forcing, term, s.step)
			if err != nil {
				return err
			}
			r.factors[1+term] = s.scale * weights[half]
		}
		copy(r.column(0), s.u)
		r.factors[0] = s.sigma
		from, to := c.Time(2*s.step+half), c.Time(2*s.step+half+1)
		if err := s.solveStage(ctx, &stage{rule: eulerStage, from: from, to: to, t: to, weight: s.scale * c.Tau()}); err != nil {
			return err
		}
		if s.history != nil {
			s.history.known = 1 // Half steps do not extrapolate to whole ones.
		}
		if s.exchange != nil && half == 0 {
			s.exchange.pause(s.u)
		}
	}
	return nil
}

// solveStage completes the right-hand side of a stage, and solves it.
func (s *Stepper) solveStage(ctx context.Context, st *stage) error {
	r := &s.right
	if r.fields > 0 {
		if err := s.addField(ctx, st); err != nil {
			return err
		}
	}
	if s.equation.Inflow != nil {
		if err := s.addInflow(st); err != nil {
			return err
		}
	}
	r.combine(s.equation.Threads)
	switch {
	case s.equation.Reaction != nil:
		return s.react(ctx, st)
	case s.iterative == nil:
		return s.op.Solve(ctx, s.u, st.keep, r.sum, s.sigma, st.t)
	}
	s.history.guess(s.nodal)
	if err := s.solve(ctx, s.u, r.sum, s.nodal, st); err != nil {
		return err
	}
	s.op.Store(s.nodal, s.u)
	s.history.push(s.nodal)
	return nil
}

// combine sets sum to the columns times their factors.
func (r *rightSide) combine(threads parallel.Lender) {
	if threads == nil || len(r.sum) <= parallel.Span { // This saves a short step an allocation.
		kernel.Combine(r.sum, 0, r.columns, r.factors)
		return
	}
	sum, columns, factors := r.sum, r.columns, r.factors
	parallel.Spans(threads, len(sum), func(lo, hi int) { kernel.CombinePart(sum[lo:hi], 0, columns[lo:], len(sum), factors) })
}

// solve sets u to keep·u + (σI − L)⁻¹v. guess approximates the result, as values at the nodes.
func (s *Stepper) solve(ctx context.Context, u, v, guess []float64, st *stage) error {
	if s.iterative == nil {
		return s.op.Solve(ctx, u, st.keep, v, s.sigma, st.t)
	}
	x := s.unknown
	s.op.Load(x, guess)
	kernel.Axpby(x, 1, x, -st.keep, u)
	if err := s.iterative.Improve(ctx, x, v, s.sigma, st.t, vector.Norm(u)); err != nil {
		return err
	}
	kernel.Axpby(u, 1, x, st.keep, u)
	return nil
}
