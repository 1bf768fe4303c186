// Package stepper takes Crank-Nicolson steps on any operator D(t):
//
//	(I + Dⁿ)Uⁿ = (I − Dⁿ⁻¹)Uⁿ⁻¹ + τf̄,   where f̄ = (fⁿ + fⁿ⁻¹)/2.
//
// If D is constant, a step is one solve and no product:
//
//	Uⁿ = (I + D)⁻¹(2Uⁿ⁻¹ + τf̄) − Uⁿ⁻¹.
//
// Otherwise it solves for the increment:
//
//	Uⁿ = (I + Dⁿ)⁻¹(−(Dⁿ + Dⁿ⁻¹)Uⁿ⁻¹ + τf̄) + Uⁿ⁻¹.
//
// Many short steps use the second form too. An inverse makes the same rounding
// error each time, which in the first form would add up to Nε.
package stepper

import (
	"context"

	"github.com/fracsweep/sweep/solver/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/operator"
)

// Stepper is a march in progress. It is not safe for concurrent use, and once
// in use it must not be copied.
type Stepper struct {
	op     operator.Operator
	traits operator.Traits
	clock  Clock
	right  rightSide
	// incremental says that steps take the second form.
	incremental bool
	// u is the solution after so many steps, in the operator's layout.
	step int
	u    []float64
	// nodal is scratch for values at the nodes.
	nodal []float64
}

// New returns a Stepper at t = 0, given U⁰ at the nodes. To save memory it keeps
// initial as scratch, which New and every step may overwrite.
func New(ctx context.Context, op operator.Operator, c Clock, f Forcing, initial []float64) (Stepper, error) {
	s := Stepper{op: op, traits: op.Traits(), clock: c, nodal: initial}
	s.right.allocate(c, f, s.traits.Size)

	// From here on the second form gains a digit that matters.
	shortSteps := c.Steps > 1000 && s.traits.Norm < 0.1
	if s.incremental = shortSteps || s.traits.Unsteady; s.incremental {
		s.u, s.right.factors[0] = make([]float64, s.traits.Size), -2
	} else {
		s.u, s.right.factors[0] = s.right.column(0), 2
	}

	op.Load(s.u, initial)
	for term := range s.right.terms {
		if err := f.SpaceFactor(ctx, term, s.nodal); err != nil {
			return Stepper{}, err
		}
		op.Load(s.right.termColumn(term), s.nodal)
	}
	return s, nil
}

// Step is the number of steps taken so far.
func (s *Stepper) Step() int { return s.step }

// Solution sets dst to the present solution at the nodes.
func (s *Stepper) Solution(dst []float64) { s.op.Store(dst, s.u) }

// Run takes the remaining steps, and calls hook after each unless it is nil.
// The hook may call Step, Solution and Save. If it returns an error, Run stops
// with that error, and can be called again to go on.
func (s *Stepper) Run(ctx context.Context, hook func() error) error {
	if s.right.hasField {
		if err := s.loadField(s.step); err != nil {
			return err
		}
	}
	for s.step < s.clock.Steps {
		// The last bit of a weight depends on its place in the block, so a
		// restored march must use the same blocks.
		first := s.step - s.step%Block
		end := min(first+Block, s.clock.Steps)
		if err := s.right.sampleBlock(ctx, s.clock, first, end-first); err != nil {
			return err
		}
		for s.step < end {
			if err := ctx.Err(); err != nil {
				return err
			}
			s.right.selectStep(s.step - first)
			if err := s.advance(ctx); err != nil {
				return err
			}
			s.step++
			if hook != nil {
				if err := hook(); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// advance takes u one step on.
func (s *Stepper) advance(ctx context.Context) error {
	r, keep, t := &s.right, -1.0, s.clock.Time(s.step+1)
	if r.hasField {
		if err := s.loadField(s.step + 1); err != nil {
			return err
		}
	}
	if s.incremental {
		if err := s.meanProduct(ctx, r.column(0), t); err != nil {
			return err
		}
		keep = 1
	}
	kernel.Combine(r.sum, 0, r.columns, r.factors)
	return s.op.Solve(ctx, s.u, keep, r.sum, t)
}

// meanProduct sets dst to the mean of Du at both ends of the step that ends at t.
func (s *Stepper) meanProduct(ctx context.Context, dst []float64, t float64) error {
	if !s.traits.Unsteady {
		return s.op.Apply(ctx, dst, s.u, t)
	}
	earlier := s.right.sum // It is free until the columns are combined.
	if err := s.op.Apply(ctx, earlier, s.u, s.clock.Time(s.step)); err != nil {
		return err
	}
	if err := s.op.Apply(ctx, dst, s.u, t); err != nil {
		return err
	}
	kernel.Axpby(dst, 0.5, dst, 0.5, earlier)
	return nil
}

// loadField samples the forcing's field after the given number of steps.
func (s *Stepper) loadField(step int) error {
	if err := s.right.forcing.Field(s.nodal, s.clock.Time(step)); err != nil {
		return err
	}
	s.op.Load(s.right.fieldColumn(step), s.nodal)
	return nil
}
