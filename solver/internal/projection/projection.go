// Package projection finds the final Crank-Nicolson solution without taking the
// steps on the whole mesh, for a symmetric Toeplitz D and a forcing that separates.
//
// That solution is a sum of parts f(D)b, for b = U⁰ and each term's space
// factor, where f is the response of one mode. Each part comes from a rational
// Krylov space of its own, which grows until a bound on the error is down to
// round-off.
package projection

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/fracsweep/sweep/solver/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/krylov"
	"github.com/fracsweep/sweep/solver/internal/operator"
	"github.com/fracsweep/sweep/solver/internal/stepper"
	"github.com/fracsweep/sweep/solver/internal/toeplitz"
)

const (
	// tolerance bounds the error of a projection, relative to the
	// solution in the 2-norm, unless round-off is larger.
	tolerance = 1e-13
	// The most basis vectors with the lowest shift alone, and with all shifts.
	maxPlainBasis = 6 * krylov.Panel
	maxBasis      = 16 * krylov.Panel
	// firstBasis is the number of vectors that are added before the first check.
	firstBasis = 11
	// maxDefect is far above what round-off does to a sound Krylov space.
	maxDefect = 1e-10

	epsilon = 0x1p-53
)

// ErrUnverified says that the error could not be bounded. Take every step instead.
var ErrUnverified = errors.New("the projection could not verify its result")

// Problem is the march whose end is wanted.
type Problem struct {
	D operator.Symmetric
	// DecayRate is roughly that of the slowest mode. It only guides the effort.
	DecayRate float64
	Clock     stepper.Clock
	// Forcing must have no field.
	Forcing stepper.Forcing
	// Initial sets dst to U⁰. Nil means 0.
	Initial func(ctx context.Context, dst []float64) error
}

// projector adds up the parts of one solution.
type projector struct {
	*spectrum
	allShifts bool
	response  response
	space     *krylov.Space
	// sum holds the finished parts, and size the sum of their norms.
	sum  []float64
	size float64
	// The current part is length·f(D)b, for a unit vector b.
	b      []float64
	length float64
	// probed holds f at the probes. The eigenvalues of the projected D are in
	// ritz, and f at those in amplitudes.
	probed, ritz, amplitudes []float64
}

// Solve sets u to the final solution, or returns ErrUnverified. Unless
// allShifts is set, it gives up on data that one shift cannot handle.
func Solve(ctx context.Context, problem *Problem, u []float64, allShifts bool) error {
	sp, err := newSpectrum(ctx, problem)
	if err != nil {
		return err
	}
	size := toeplitz.Size(len(u))
	p := projector{
		spectrum: sp, allShifts: allShifts, response: response{clock: problem.Clock, forcing: problem.Forcing},
		space: krylov.NewSpace(size), sum: make([]float64, size), b: make([]float64, size),
		probed: make([]float64, len(sp.probes)),
	}
	// U⁰ comes last: it has often decayed, and then needs little accuracy of its own.
	for term := range problem.Forcing.Terms() {
		if err := problem.Forcing.SpaceFactor(ctx, term, p.b[:len(u)]); err != nil {
			return err
		}
		if err := p.addPart(ctx, term); err != nil {
			return err
		}
	}
	if problem.Initial != nil {
		if err := problem.Initial(ctx, p.b[:len(u)]); err != nil {
			return err
		}
		if err := p.addPart(ctx, initialValue); err != nil {
			return err
		}
	}
	copy(u, p.sum)
	return nil
}

// addPart adds the part for the vector in b. One shift is enough for smooth
// data, and costs a third as much a vector, so it has the first try.
func (p *projector) addPart(ctx context.Context, term int) error {
	p.response.setTerm(term)
	if err := p.response.at(ctx, p.probed, p.probes); err != nil {
		return err
	}
	if p.length = normalise(p.b); p.length == 0 {
		return nil
	}
	err := p.converge(ctx, 1)
	if errors.Is(err, ErrUnverified) && p.allShifts && len(p.shifts) > 1 {
		err = p.converge(ctx, len(p.shifts))
	}
	return err
}

// normalise scales v to length 1, unless it is 0, and returns the length it had.
func normalise(v []float64) float64 {
	largest := kernel.MaxAbs(v)
	if largest == 0 {
		return 0
	}
	for i := range v {
		v[i] /= largest // This keeps the squares in range.
	}
	norm := math.Sqrt(kernel.Dot(v, v))
	kernel.Axpby(v, 1/norm, v, 0, v)
	return largest * norm
}

// converge grows a space with the first count shifts, and adds its result to the sum.
//
// What it projects is not D, whose small eigenvalues would be lost in the
// round-off of its large ones, but the inverse for the middle shift.
func (p *projector) converge(ctx context.Context, count int) error {
	middle, limit := count/2, maxBasis
	if count < len(p.shifts) {
		limit = maxPlainBasis
	}
	s, err := p.scaledInverse(ctx, middle)
	if err != nil {
		return err
	}
	p.space.Start(s, p.b)
	p.space.Extend()

	var wanted [maxShifts]int
	for shift := range count {
		wanted[shift] = min(firstBasis, 30/count)
	}
	lastDim, lastGap := 0, math.Inf(1)
	for {
		if err := p.grow(ctx, wanted[:count], limit); err != nil {
			return err
		}
		v, err := p.assess(ctx, count)
		if err != nil {
			return err
		}
		// The bound has round-off of its own, which grows with the dimension.
		dim := p.space.Dim()
		goal := max(tolerance*v.size, v.roundOff*float64(dim)/4)
		worst := slices.Max(v.bounds[:count])
		switch {
		case !kernel.Finite(goal + worst), p.space.Defect() > maxDefect:
			return ErrUnverified
		case worst <= goal && v.roundOff <= v.allowed:
			p.space.AddModes(p.sum, p.amplitudes)
			p.size = v.size
			return nil
		case worst <= goal, dim >= limit, p.space.Complete():
			return ErrUnverified
		}

		// The first try ends once the bound falls too slowly to reach the goal within the limit.
		gap := math.Log10(worst / goal)
		if count < len(p.shifts) && (lastGap-gap)*float64(limit-dim) < gap*float64(dim-lastDim) {
			return ErrUnverified
		}
		lastDim, lastGap = dim, gap
		for shift, bound := range v.bounds[:count] {
			wanted[shift] = 0
			if bound > goal {
				wanted[shift] = 2 + int(min(1.5*math.Log10(bound/goal), 10))
			}
		}
	}
}

// grow adds the wanted number of vectors for each shift, taking the shifts in turn.
func (p *projector) grow(ctx context.Context, wanted []int, limit int) error {
	for round, more := 0, true; more; round++ {
		more = false
		for shift := range wanted {
			if round >= wanted[shift] || p.space.Dim() >= limit {
				continue
			}
			if err := ctx.Err(); err != nil {
				return err
			}
			more = true
			if shift == len(wanted)/2 {
				p.space.Extend()
				continue
			}
			solve, err := p.quotient(ctx, shift, len(wanted)/2)
			if err != nil {
				return err
			}
			p.space.ExtendBy(solve)
		}
	}
	return nil
}

// assessment holds 2-norms that describe the part as the space has it now.
type assessment struct {
	// size is the sum of the norms of this part and the finished ones.
	size float64
	// bounds limits the error in the modes that are nearest to each shift.
	bounds [maxShifts]float64
	// roundOff is what a change of ε in the projected matrix could do.
	roundOff float64
	// allowed is the round-off to be expected of a march: a little of the
	// solution at every step, and a little of b in the least damped mode.
	allowed float64
}

// assess takes the time steps in the space, leaves the result in amplitudes,
// and bounds its error by the formula at krylov.Modes.
func (p *projector) assess(ctx context.Context, count int) (assessment, error) {
	modes, ok := p.space.Modes()
	if !ok {
		return assessment{}, ErrUnverified
	}
	sigma, scale := p.shifts[count/2], p.scale(count/2)
	p.ritz, p.amplitudes = resize(p.ritz, len(modes.Values)), resize(p.amplitudes, len(modes.Values))
	for i, theta := range modes.Values {
		modes.Values[i] = max(theta, scale/(sigma+p.highest)) // Round-off can put it below.
		p.ritz[i] = max(scale/modes.Values[i]-sigma, 0)
	}
	if err := p.response.at(ctx, p.amplitudes, p.ritz); err != nil {
		return assessment{}, err
	}

	var v assessment
	unit := max(kernel.MaxAbs(p.probed), kernel.MaxAbs(p.amplitudes), 1e-300) // This keeps the squares in range.
	for k, d := range p.probes {
		var g, squares float64
		mu := scale / (sigma + d)
		for i, theta := range modes.Values {
			if mu != theta {
				slope := modes.Weights[i] * (p.probed[k] - p.amplitudes[i]) / (unit * (mu - theta))
				g, squares = g+slope*modes.Residuals[i], squares+slope*slope
			}
		}
		shift := p.nearest(d, count)
		v.bounds[shift] = max(v.bounds[shift], math.Abs(g)*unit*p.length)
		v.roundOff = max(v.roundOff, epsilon*math.Sqrt(squares)*unit*p.length)
	}
	leastDamped := kernel.MaxAbs(p.amplitudes) * p.length
	for i, weight := range modes.Weights {
		p.amplitudes[i] *= weight * p.length
		v.size = math.Hypot(v.size, p.amplitudes[i])
	}
	v.size += p.size
	v.allowed = 64 * epsilon * ((32+float64(p.response.clock.Steps))*v.size + leastDamped)
	return v, nil
}
