// Package spectral finds the continuous solution of the equation on an interval, for exact = "auto". It
// needs constant coefficients, and u = 0 at both ends.
//
// It uses a Petrov-Galerkin method whose functions have the same power-law behaviour at the ends as the solution
// (basis.go, system.go), and Radau IIA steps in time (radau.go, march.go) or Newton's method for a steady state
// (steady.go). It shares no discretisation with package solver, whose errors it measures.
//
// Start at Solve, which doubles the number of functions and of steps until the values settle, and
// estimates the remaining error from the last changes.
package spectral

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/fracsweep/sweep/solver"
)

// Problem is the equation together with facts that cannot be read from its functions. Of the embedded problem, Solve
// reads the terms along x, the reaction, the initial value and the source.
type Problem struct {
	solver.Problem
	// Steady asks for the steady state. The initial value is then a first guess.
	Steady bool
	// InitialBreaks, SourceBreaks and ReactionBreaks are the places at which those data may jump, have a
	// kink, or begin or end a narrow pulse. TimeBreaks are such times of the source and the reaction.
	InitialBreaks, SourceBreaks, ReactionBreaks, TimeBreaks []float64
	// Observe, unless nil, lists further points and times at which the solution is needed.
	Observe *solver.Observations
}

const (
	// The number of basis functions starts at fewestFunctions, and is doubled up to mostFunctions.
	fewestFunctions, mostFunctions = 32, 512
	// mostWork limits the floating-point operations of one march to a few seconds. Counting them, and not
	// the time, gives the same solution on a slow machine as on a fast one.
	mostWork = 6e9
	// mostBreaks limits the breaks of one function in x, and mostTimes the breaks and observations in t.
	mostBreaks, mostTimes = 64, 1000

	// roundOff is the least error that is ever claimed, and useless is the greatest that is accepted. Both
	// are relative to the size of the solution.
	roundOff, useless = 1e-11, 0.02
	// safety is the factor by which the estimate of the error is enlarged, to be on the safe side.
	safety = 2
)

// goodEnough is the relative error at which a solution with n basis functions is accepted, instead of doubling n. It
// rises with n, since each doubling makes the solve take eight times as long.
func goodEnough(n int) float64 {
	if n < mostFunctions/2 {
		return 100 * roundOff
	}
	return 1e-6
}

// Solution is the solution at the final time and at the observations. It is safe for concurrent use.
type Solution struct {
	// Error is an upper estimate of the largest error, over the interval at the final time and over the
	// observations.
	Error float64

	basis        *basis
	coefficients []float64
	end          float64
	// earlier holds the values at the observations before the final time, by their x and t.
	earlier map[[2]float64]float64
}

// At is the solution as a solver.Field.
func (s *Solution) At(dst, x []float64, t float64) error {
	if t >= s.end {
		s.basis.sum(dst, s.coefficients, x)
		return nil
	}
	for i := range x {
		var known bool
		if dst[i], known = s.earlier[[2]float64{x[i], t}]; !known {
			return fmt.Errorf("it was computed only for t = %g and for the observations, and not for x = %g, t = %g", s.end, x[i], t)
		}
	}
	return nil
}

// Solve finds the solution of a problem. It fails, with the likely cause, if it cannot get within 2% of it.
func Solve(ctx context.Context, p Problem) (*Solution, error) {
	return solveWithin(ctx, &p, mostFunctions, goodEnough)
}

func solveWithin(ctx context.Context, p *Problem, most int, goodEnough func(n int) float64) (*Solution, error) {
	if err := p.check(); err != nil {
		return nil, err
	}
	r := &refinement{Problem: p, samples: newSamples(p), parts: 1}
	if err := r.findGuess(ctx); err != nil {
		return nil, err
	}
	var last *approximation
	var changes []float64
	estimate := math.Inf(1)
	for n := fewestFunctions; n <= most; n *= 2 {
		next, err := r.approximate(ctx, n, last)
		isCoarse := n < 4*fewestFunctions
		if errors.Is(err, errIteration) && isCoarse {
			last, changes = nil, nil // More functions may follow the reaction better.
			continue
		} else if err != nil {
			return nil, err
		}
		if last != nil {
			changes = append(changes, next.distance(last))
		}
		last = next
		if len(changes) < 2 {
			continue
		}
		noise := roundOff * last.size
		estimate = noise + safety*(remainder(changes, noise+last.timeError)+last.timeError)
		if estimate <= goodEnough(n)*last.size || 4*last.work > mostWork {
			break
		}
	}
	if !(estimate <= useless*last.size) {
		return nil, r.unresolved(last, changes)
	}
	earlier, err := r.samples.earlier(p, last.values)
	return &Solution{estimate, last.basis, last.final, p.TEnd, earlier}, err
}

// remainder bounds the error after the last of a sequence of changes, each caused by doubling the resolution. Further
// changes are assumed to fall by the worse of the last two ratios between successive changes. The bound is never less
// than the last change. A change below noise says nothing about that ratio. The result is infinite if the changes
// hardly fall.
func remainder(changes []float64, noise float64) float64 {
	const slowest = 0.85
	k := len(changes) - 1
	if changes[k] <= 10*noise {
		return changes[k]
	}
	ratio := changes[k] / changes[k-1]
	if ratio > slowest {
		return math.Inf(1)
	}
	if k > 1 && ratio > 0.1 { // A faster fall shows that the functions have begun to resolve the solution.
		ratio = max(ratio, min(changes[k-1]/changes[k-2], slowest))
	}
	return changes[k] * max(1, ratio/(1-ratio))
}

// approximation is the solution with one number of functions and of steps.
type approximation struct {
	basis *basis
	// final holds the coefficients at the final time, and values the solution at the samples.
	final, values []float64
	// size is what errors are compared with: the largest value, unless the solution has all but vanished.
	size float64
	// timeError estimates the error of the time steps, and work counts the operations that they took.
	timeError, work float64
}

func (a *approximation) distance(b *approximation) float64 {
	return floats.Distance(a.values, b.values, math.Inf(1))
}

// refinement is the state of Solve.
type refinement struct {
	*Problem
	samples *samples
	// parts is the number of steps into which the coarser of two marches divides each span of time.
	parts int
	// guess is the first guess of a steady state, on a uniform mesh. Nil means 0.
	guess []float64
}

// approximate solves with n functions. It halves the time steps until their error is small compared with the change
// from the previous approximation, which may be nil.
func (r *refinement) approximate(ctx context.Context, n int, previous *approximation) (*approximation, error) {
	s, err := newSystem(ctx, r.Problem, n)
	if err != nil {
		return nil, err
	}
	if r.Steady {
		return s.steadyState(ctx, r.guess, r.samples)
	}
	var coarse *approximation
	var changes []float64
	for parts := r.parts; ; parts *= 2 {
		fine, err := s.march(ctx, parts, r.samples)
		isLast := 2*s.work > mostWork*float64(n)/mostFunctions
		if errors.Is(err, errIteration) && !isLast && parts < mostRetriedParts {
			coarse, changes = nil, nil
			continue
		} else if err != nil {
			return nil, err
		}
		if coarse != nil {
			changes = append(changes, fine.distance(coarse))
			fine.timeError, r.parts = changes[len(changes)-1], parts/2
			wanted := 1e-4 * fine.size
			if previous != nil {
				wanted = min(wanted, max(fine.distance(previous)/20, roundOff*fine.size))
			}
			if isLast && len(changes) > 1 {
				fine.timeError = remainder(changes, 100*roundOff*fine.size)
			}
			isRoundOff := len(changes) > 1 && fine.timeError > changes[len(changes)-2]/2 && fine.timeError < 1000*roundOff*fine.size
			if fine.timeError <= wanted || isLast || isRoundOff {
				return fine, nil
			}
		}
		coarse = fine
	}
}

// mostRetriedParts is the number of steps per span at which Solve stops halving the steps to make a
// failed iteration converge.
const mostRetriedParts = 256

// check refuses what the method cannot do.
func (p *Problem) check() error {
	isVariable := func(c *solver.Coefficient) bool { return c != nil && c.Func != nil }
	switch {
	case p.Y != nil || p.Boundary != nil || slices.ContainsFunc([]*solver.Coefficient{p.Velocity, p.Left, p.Right, p.Riesz}, isVariable):
		return errors.New("it needs an interval, constant coefficients, and u = 0 at both ends")
	case slices.ContainsFunc(p.Forcing.Products, func(f solver.Product) bool { return f.X.Point }):
		return errors.New("a dirac in the source gives the solution a cusp, which polynomials cannot follow")
	case max(len(p.InitialBreaks), len(p.SourceBreaks), len(p.ReactionBreaks)) > mostBreaks:
		return fmt.Errorf("the data have more jumps, kinks or pulses in x than the limit of %d", mostBreaks)
	case len(p.TimeBreaks)+len(p.observedTimes()) > mostTimes:
		return fmt.Errorf("the data switch or are observed at more times than the limit of %d", mostTimes)
	}
	return nil
}

// unresolved says that the last approximation is too poor, and names the likeliest cause.
func (r *refinement) unresolved(last *approximation, changes []float64) error {
	change := last.timeError
	if len(changes) > 0 {
		change = max(change, changes[len(changes)-1])
	}
	cause := "the solution has a front, a cusp or a layer at an end that is too sharp"
	// The Péclet number compares the flow with the dispersion across the interval.
	peclet := math.Abs(valueOf(r.Velocity)) * math.Pow(r.Length, r.Beta-1) / last.basis.strength
	switch {
	case last.timeError >= change:
		cause = "the solution changes too quickly in time"
	case peclet > 1:
		cause = fmt.Sprintf("the drift is too strong for the dispersion at this beta (the Péclet number is %.3g)", peclet)
	case len(r.samples.times) > 0:
		cause += ", at the final time or at an observed one"
	}
	return fmt.Errorf("%s, so its values settle too slowly, and still change by %.1g of max|u| with %d functions", cause, change/last.size, len(last.final))
}
