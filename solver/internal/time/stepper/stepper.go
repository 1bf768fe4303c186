// Package stepper integrates du/dt = L(t)u + f by Crank-Nicolson steps, on any operator.Operator.
// Taking all the steps in turn is called a march. With the shift σ = 2/τ, a step solves
//
//	(σI − Lⁿ)Uⁿ = (σI + Lⁿ⁻¹)Uⁿ⁻¹ + 2f̄,
//
// where f̄ is the forcing, inflow and reaction as the clock's Rule evaluates them. The rule Midpoint
// takes L at the middle of the step on both sides.
//
// If both sides have the same L, a step needs one solve and no product:
//
//	Uⁿ = (σI − L)⁻¹(2σUⁿ⁻¹ + 2f̄) − Uⁿ⁻¹.
//
// Otherwise the step solves for the increment:
//
//	Uⁿ = (σI − Lⁿ)⁻¹((Lⁿ + Lⁿ⁻¹)Uⁿ⁻¹ + 2f̄) + Uⁿ⁻¹.
//
// A march of many short steps also solves for the increment. An inverse makes the same rounding error
// each time, which in the one-solve form would add up to Nε over N steps.
//
// An operator.Split supplies its own product for the right-hand side. A damped step is two backward
// Euler half steps, (σI − L)U′ = σU + f, with the same σ. The rule Euler takes whole steps of that
// kind, with σ = 1/τ. The operator's unit of time must be that of
// [Clock.Shift]. A step that cannot be taken returns a [Failure].
//
// [Storage] adds zones that exchange with u, which also stand for a fractional derivative in time.
// Eliminating them from a step multiplies σ by a constant and adds to f̄, so every form above still holds.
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

// Equation holds the terms other than the operator. Its vectors have a value for each unknown.
type Equation struct {
	Forcing Forcing
	// Inflow, unless nil, adds to dst the terms at time t that belong to neither the operator nor the forcing, such as
	// those of boundary values. The arguments "from" and "to" are the start and the end of the stage that needs the
	// terms. t is one of those two times, or their midpoint.
	Inflow func(dst []float64, t, from, to float64) error
	// Reaction, unless nil, sets dst to r(u, t) and, unless slope is nil, slope to ∂r/∂u.
	Reaction func(dst, slope, u []float64, t float64) error
	// Storage, unless nil, takes the place of du/dt.
	Storage *Storage
	// Threads, unless nil, divide the work on long vectors.
	Threads parallel.Lender
	// Arena, unless nil, provides vectors that last as long as the Stepper.
	Arena *vector.Arena
}

// Stepper is a march in progress. It is not safe for concurrent use, or to copy once in use.
type Stepper struct {
	op operator.Operator
	// split and iterative are op if it implements that interface, and otherwise nil.
	split     operator.Split
	iterative operator.Iterative
	traits    operator.Traits
	// sigma is the shift of every solve. scale is the clock's shift, which multiplies the integrals of the
	// forcing. They differ by the inertia of the storage.
	sigma, scale float64
	clock        Clock
	equation     Equation
	right        rightSide
	// incremental makes each step solve for the increment.
	incremental bool
	// constant enables the fast path: with a constant operator and a separable source, a step is one
	// sum and one solve. On a small mesh, building a stage would slow such a step noticeably.
	constant bool
	// u is the solution after the number of steps in step, in the operator's layout.
	step int
	u    []float64
	// nodal is scratch for values at the nodes, and unknown is scratch for an iterative solve.
	nodal, unknown []float64
	// history is nil unless a solve or a reaction iterates. reaction is made on first use.
	history  *history
	reaction *reactionSolver
	// exchange is nil without storage.
	exchange *exchange
}

// New returns a Stepper at t = 0, given U⁰ in initial. To save memory it keeps initial as scratch,
// which New and every step may overwrite.
func New(ctx context.Context, op operator.Operator, c Clock, e Equation, initial []float64) (Stepper, error) {
	s := Stepper{op: op, traits: op.Traits(), clock: c, equation: e, nodal: initial}
	s.scale, _ = c.Shift()
	s.sigma = s.scale * e.Storage.Inertia(c)
	s.split, _ = op.(operator.Split)
	s.iterative, _ = op.(operator.Iterative)
	s.right.allocate(c, &e, s.traits.Size)

	// Beyond these limits, solving for the increment is at least one digit more accurate.
	shortSteps := c.Steps > 1000 && s.traits.Norm < 0.1*s.sigma
	s.incremental = shortSteps || (s.traits.Unsteady && c.Rule != Midpoint && c.Rule != Euler)
	if s.u = s.right.column(0); s.incremental || s.split != nil {
		s.u = make([]float64, s.traits.Size)
	}
	if s.iterative != nil {
		s.unknown = make([]float64, s.traits.Size)
	}
	if s.iterative != nil || e.Reaction != nil {
		s.history = newHistory(len(initial), e.Threads)
		s.history.oscillates = c.Rule != Euler && s.traits.Norm > oscillatingNorm*s.sigma && historyDepth(len(initial)) > 3
		s.history.push(initial)
	}
	s.constant = c.Rule != Euler && !s.incremental && !s.traits.Unsteady && s.split == nil && s.history == nil && s.right.fields == 0 && e.Inflow == nil

	if op.Load(s.u, initial); e.Storage != nil {
		s.exchange = s.newExchange()
	}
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

// Solution sets dst to the current solution at the nodes.
func (s *Stepper) Solution(dst []float64) {
	if s.history != nil {
		copy(dst, s.history.current())
		return
	}
	s.op.Store(dst, s.u)
}

// Run takes the remaining steps, and calls hook, unless nil, after each. The hook may call Step,
// Solution, Stored and Vectors. If the hook returns an error, Run returns it, and may be called again to
// continue.
func (s *Stepper) Run(ctx context.Context, hook func() error) error {
	if s.exchange != nil {
		copy(s.exchange.before, s.u)
	}
	if s.right.fields == 2 && s.step >= s.clock.Damped {
		if err := s.loadField(s.right.field(s.step), s.clock.Time(s.step), 0); err != nil {
			return err
		}
	}
	for s.step < s.clock.Steps {
		// The last bit of a weight depends on its position in the block, so a restored march must use
		// the same blocks. The first block starts after the damped steps.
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

// explain turns a stalled solve into a Failure at the current step.
func (s *Stepper) explain(err error) error {
	if errors.Is(err, gmres.ErrStalled) {
		return &Failure{Cause: Stalled, Time: s.clock.Time(s.step + 1), Node: -1}
	}
	return err
}

// Cause is why a step failed.
type Cause string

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
	// Node is the index of the unknown where the failure is worst, or -1. U is the solution there, or
	// NaN if it is irrelevant.
	Node int
	U    float64
}

func (f *Failure) Error() string { return fmt.Sprintf("%s at t = %g", f.Cause, f.Time) }

// ErrForeignState means that a state was saved by another kind of march.
var ErrForeignState = errors.New("the saved state belongs to another march")

// Vectors returns the whole state of the march, without copying it. The solution comes first, in the
// operator's layout, because converting it would round. The zones and the history for initial guesses
// follow.
func (s *Stepper) Vectors() [][]float64 {
	if s.history != nil {
		return append(s.state(), s.history.differences[:s.history.known]...)
	}
	return s.state()
}

// state returns the Vectors without the history.
func (s *Stepper) state() [][]float64 {
	if x := s.exchange; x != nil {
		return [][]float64{s.u, x.gaps, x.stored}
	}
	return [][]float64{s.u}
}

// Restore moves s to the given step, and calls fill to set each vector that Vectors returned there.
// Run then gives the same bits as the march that stopped. The caller must ensure that the equation,
// the clock and the layout are the same. If fill fails, s must not be used again.
func (s *Stepper) Restore(step, vectors int, fill func([]float64) error) error {
	own := len(s.state())
	least, most := own, own
	if s.history != nil {
		least, most = own+1, own+len(s.history.differences)
	}
	if step < 0 || step > s.clock.Steps || vectors < least || vectors > most {
		return fmt.Errorf("%w: it has %d vectors at step %d", ErrForeignState, vectors, step)
	}
	if s.step = step; s.history != nil {
		s.history.known = vectors - own
		defer s.history.measureAll()
	}
	for _, v := range s.Vectors() {
		if err := fill(v); err != nil {
			return err
		}
	}
	return nil
}
