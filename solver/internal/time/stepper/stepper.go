// Package stepper takes Crank-Nicolson steps on any operator D(t):
//
//	(I + Dⁿ)Uⁿ = (I − Dⁿ⁻¹)Uⁿ⁻¹ + τf̄,
//
// where f̄ is the forcing, inflow and reaction as the clock's Rule takes them.
// The rule Midpoint takes D at the middle of the step on both sides.
//
// If both sides have the same D, a step is one solve and no product:
//
//	Uⁿ = (I + D)⁻¹(2Uⁿ⁻¹ + τf̄) − Uⁿ⁻¹.
//
// Otherwise it solves for the increment:
//
//	Uⁿ = (I + Dⁿ)⁻¹(−(Dⁿ + Dⁿ⁻¹)Uⁿ⁻¹ + τf̄) + Uⁿ⁻¹.
//
// Many short steps use the second form too. An inverse makes the same rounding
// error each time, which in the first form would add up to Nε.
//
// A split operator has its own product for the right-hand side. A damped step
// is two backward Euler half steps, (I + D)U′ = U + τf/2.
package stepper

import (
	"context"
	"errors"
	"fmt"

	"github.com/fracsweep/sweep/solver/internal/linalg/gmres"
	"github.com/fracsweep/sweep/solver/internal/linalg/parallel"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
)

// Equation holds the terms besides the operator, at the interior nodes.
type Equation struct {
	Forcing Forcing
	// Inflow, unless nil, adds to dst the part of the equation at time t that
	// neither the operator nor the forcing has, such as that of boundary values.
	// It takes those as the mean of their values at from and to.
	Inflow func(dst []float64, t, from, to float64) error
	// Reaction, unless nil, sets dst to r(u, t) and, unless slope is nil, slope to ∂r/∂u.
	Reaction func(dst, slope, u []float64, t float64) error
	// Threads, unless nil, share the work on long vectors.
	Threads parallel.Lender
	// Arena, unless nil, provides vectors that last as long as the Stepper.
	Arena *vector.Arena
}

// Stepper is a march in progress. It is not safe for concurrent use, and once
// in use it must not be copied.
type Stepper struct {
	op operator.Operator
	// split and iterative are op, if it is of that kind.
	split     operator.Split
	iterative operator.Iterative
	traits    operator.Traits
	// sigma is the shift of every solve, which multiplies the whole right-hand side too.
	sigma    float64
	clock    Clock
	equation Equation
	right    rightSide
	// incremental says that steps take the second form.
	incremental bool
	// constant says that steps take the first form, and only the terms' weights
	// depend on time. On a small mesh, forming a stage would slow such a step.
	constant bool
	// u is the solution after so many steps, in the operator's layout.
	step int
	u    []float64
	// nodal is scratch for values at the nodes, and unknown for an iterative solve.
	nodal, unknown []float64
	// history is nil unless something iterates, and reactor until a reaction needs it.
	history *history
	reactor *reactor
}

// New returns a Stepper at t = 0, given U⁰ at the nodes. To save memory it keeps
// initial as scratch, which New and every step may overwrite.
func New(ctx context.Context, op operator.Operator, c Clock, e Equation, initial []float64) (Stepper, error) {
	s := Stepper{op: op, traits: op.Traits(), clock: c, equation: e, nodal: initial}
	s.sigma, _ = c.Shift()
	s.split, _ = op.(operator.Split)
	s.iterative, _ = op.(operator.Iterative)
	s.right.allocate(c, &e, s.traits.Size)

	// From here on the second form gains a digit that matters.
	shortSteps := c.Steps > 1000 && s.traits.Norm < 0.1*s.sigma
	s.incremental = shortSteps || (s.traits.Unsteady && c.Rule != Midpoint)
	if s.u = s.right.column(0); s.incremental || s.split != nil {
		s.u = make([]float64, s.traits.Size)
	}
	if s.iterative != nil {
		s.unknown = make([]float64, s.traits.Size)
	}
	if s.iterative != nil || e.Reaction != nil {
		s.history = newHistory(len(initial), e.Threads)
		s.history.rings = s.traits.Norm > ringingNorm*s.sigma && historyDepth(len(initial)) > 3
		s.history.push(initial)
	}
	s.constant = !s.incremental && !s.traits.Unsteady && s.split == nil && s.history == nil && s.right.fields == 0 && e.Inflow == nil

	op.Load(s.u, initial)
	for term := range s.right.terms {
		if err := e.Forcing.SpaceFactor(ctx, term, s.nodal); err != nil {
			return Stepper{}, err
		}
		op.Load(s.right.column(1+term), s.nodal)
	}
	return s, nil
}

// Step is the number of steps taken so far.
func (s *Stepper) Step() int { return s.step }

// Solution sets dst to the present solution at the nodes.
func (s *Stepper) Solution(dst []float64) {
	if s.history != nil {
		copy(dst, s.history.present())
		return
	}
	s.op.Store(dst, s.u)
}

// Run takes the remaining steps, and calls hook after each unless it is nil.
// The hook may call Step, Solution and Vectors. If it returns an error, Run stops
// with that error, and can be called again to go on.
func (s *Stepper) Run(ctx context.Context, hook func() error) error {
	if s.right.fields == 2 && s.step >= s.clock.Damped {
		if err := s.loadField(s.right.field(s.step), s.clock.Time(s.step), 0); err != nil {
			return err
		}
	}
	for s.step < s.clock.Steps {
		// The last bit of a weight depends on its place in the block, so a
		// restored march must use the same blocks. They follow the damped steps.
		end := s.step + 1
		if s.step >= s.clock.Damped {
			first := s.step - (s.step-s.clock.Damped)%Block
			end = min(first+Block, s.clock.Steps)
			if err := s.sampleBlock(ctx, first, end); err != nil {
				return err
			}
		}
		for s.step < end {
			if err := ctx.Err(); err != nil {
				return err
			}
			if err := s.advance(ctx); err != nil {
				return s.explain(err)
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

// explain gives a stalled solve its time.
func (s *Stepper) explain(err error) error {
	if errors.Is(err, gmres.ErrStalled) {
		return &Failure{Cause: Stalled, Time: s.clock.Time(s.step + 1), Node: -1}
	}
	return err
}

// Cause is why a step failed.
type Cause string

// The causes.
const (
	BlowUp       Cause = "the solution blows up"
	NoReaction   Cause = "the reaction is not finite"
	FastGrowth   Cause = "the reaction grows too fast for the time step"
	Unconverged  Cause = "the iteration on the reaction does not converge"
	Stalled      Cause = "the linear iteration does not converge"
	RoughForcing Cause = "the source is too rough for its mean to be found"
)

// Failure is a step that could not be taken.
type Failure struct {
	Cause Cause
	Time  float64
	// Node is the interior node at which it is worst, or -1. U is the solution
	// there, or NaN if that plays no part.
	Node int
	U    float64
}

func (f *Failure) Error() string { return fmt.Sprintf("%s at t = %g", f.Cause, f.Time) }
