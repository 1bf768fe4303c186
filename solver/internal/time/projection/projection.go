// Package projection computes the final solution of a Crank-Nicolson march without taking the steps on
// the whole mesh. It needs a constant symmetric Toeplitz matrix D = −L along each of one to three
// directions, and data that are sums of products of one-dimensional factors.
//
// The solution is then a sum of parts f(Dx, Dy, Dz)(bx ⊗ by ⊗ bz), one for each product in U⁰ and in
// the forcing. The response f is the final amplitude of one eigenvector, found by taking the steps on
// scalars. Each factor b gets a rational Krylov space of its own, built from solves with sI + D for a
// few shifts s that this package chooses. The spaces grow until a bound on the part's error is at
// round-off. If that fails, [Solve] returns [ErrUnverified].
//
// [SolveGeneral] does the same on a line for any operator that does not depend on t, and also gives the
// solution after earlier steps. It uses Arnoldi's process, and bounds its error in the complex plane.
package projection

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/parallel"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
	"github.com/fracsweep/sweep/solver/internal/time/stepper"
)

const (
	// tolerance bounds the error of a projection, relative to the solution in the 2-norm, unless
	// round-off is larger.
	tolerance = 1e-13

	epsilon = 0x1p-53
)

// ErrUnverified means that the error could not be bounded. Take every step instead.
var ErrUnverified = errors.New("the projection could not verify its result")

// Problem describes the march whose final solution is wanted.
type Problem struct {
	// D has a matrix for each direction, x first, in Clock.Shift's unit of time. Split selects ADI.
	D     []operator.Symmetric
	Split bool
	// Decay is the k ≥ 0 of a reaction −k·u, in the same unit. It must be 0 with Split.
	Decay float64
	// DecayRate is roughly the decay rate of the slowest mode. It affects only the effort.
	DecayRate float64
	Clock     stepper.Clock
	// Forcing gives the time factors of the terms. It must have no field.
	Forcing stepper.Forcing
	// Parts should end with those of U⁰. Those parts have often decayed, and then need little accuracy
	// relative to their own size.
	Parts   []Part
	Threads parallel.Lender
	// Arena, unless nil, provides vectors that are not needed after Solve.
	Arena *vector.Arena
}

// Part is one product in the data.
type Part struct {
	// Term is the index of a term of the Forcing, or InitialValue.
	Term int
	// Factor sets dst to the product's factor along a direction.
	Factor func(ctx context.Context, direction int, dst []float64) error
}

// InitialValue stands for the initial value where the index of a term of the forcing is expected.
const InitialValue = -1

// projector adds up the parts of one solution.
type projector struct {
	axes      []axis
	allShifts bool
	response  response
	// size is the sum of the finished parts' norms.
	size float64
	// The current part is computed for factors of norm 1, and is then multiplied by length.
	length float64
	// responses[j] holds the response f (see the package comment) at every combination of the Ritz values of the first
	// j axes and the probes of the remaining axes, with x varying fastest. Ritz values are the eigenvalues of D within
	// a Krylov space, and probes are sample points that cover its whole spectrum.
	responses [maxAxes + 1][]float64
	// shares holds the part's component along each product of Ritz vectors of the axes bounded so far.
	shares []float64
	// scales is scratch.
	scales []float64
}

const maxAxes = 3

// Solve sets u, which must be zero, to the final solution. After ErrUnverified the contents of u are
// unspecified. Unless allShifts is set, Solve gives up on data that need more than one shift.
func Solve(ctx context.Context, problem *Problem, u []float64, allShifts bool) error {
	p := projector{axes: make([]axis, len(problem.D)), allShifts: allShifts, response: newResponse(problem)}
	for i, d := range problem.D {
		if err := p.axes[i].prepare(ctx, problem, d); err != nil {
			return err
		}
	}
	parts, line := &expansion{axes: p.axes, threads: problem.Threads, sum: u}, len(p.axes) == 1
	if line {
		parts.sum = problem.Arena.Floats(len(p.axes[0].b))
	}
	for _, part := range problem.Parts {
		if err := p.load(ctx, part); err != nil {
			return err
		}
		if p.length == 0 {
			continue
		}
		if err := p.converge(ctx); err != nil {
			return err
		}
		if err := parts.add(ctx, p.responses[len(p.axes)]); err != nil {
			return err
		}
	}
	if line {
		copy(u, parts.sum)
	}
	for i := range p.axes {
		p.axes[i].space.Release()
	}
	return nil
}

// load makes part the current one.
func (p *projector) load(ctx context.Context, part Part) error {
	p.length = 1
	for i := range p.axes {
		a := &p.axes[i]
		if err := part.Factor(ctx, i, a.b[:a.nodes]); err != nil {
			return err
		}
		p.length *= normalise(a.b)
	}
	p.response.setTerm(part.Term)
	return p.respond(ctx, 0)
}

// converge grows the spaces until the current part is verified, and leaves its amplitudes in the last
// of the responses. It tries one shift first, which is enough for smooth data and costs a third as
// much for each vector.
func (p *projector) converge(ctx context.Context) error {
	for i := range p.axes {
		if err := p.axes[i].start(ctx, 1); err != nil {
			return err
		}
	}
	for {
		if err := p.grow(ctx); err != nil {
			return err
		}
		size, allowed, err := p.assess(ctx)
		if err != nil {
			return err
		}
		verified := true
		for i := range p.axes {
			a := &p.axes[i]
			switch a.judge(tolerance*size/float64(len(p.axes)), allowed) {
			case accurate:
				continue
			case stuck:
				if !p.allShifts || a.count == len(a.shifts) {
					return ErrUnverified
				}
				if err := a.start(ctx, len(a.shifts)); err != nil {
					return err
				}
			}
			verified = false
		}
		if verified {
			p.size = size
			return nil
		}
	}
}

// grow adds the vectors that the axes want, and recomputes the responses that depend on them.
func (p *projector) grow(ctx context.Context) error {
	first := slices.IndexFunc(p.axes, func(a axis) bool { return a.wanted != [maxShifts]int{} })
	for i := first; i < len(p.axes); i++ {
		if err := p.axes[i].grow(ctx); err != nil {
			return err
		}
	}
	// The last of the responses is always recomputed, because assess scales it in place.
	for j := first + 1; j <= len(p.axes); j++ {
		if err := p.respond(ctx, j); err != nil {
			return err
		}
	}
	return nil
}

// respond takes the time steps for responses[j].
func (p *projector) respond(ctx context.Context, j int) error {
	var values [maxAxes][]float64
	count := 1
	for i := range p.axes {
		if values[i] = p.axes[i].probes; i < j {
			values[i] = p.axes[i].ritz
		}
		count *= len(values[i])
	}
	p.responses[j] = vector.Resize(p.responses[j], count)
	return p.response.at(ctx, p.responses[j], values[:len(p.axes)]...)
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

// assess bounds the error that each axis leaves in the current part, and turns the last of the
// responses into the part's amplitudes.
//
// Projecting one direction after another makes the error a sum with one term for each axis. In that
// term the earlier axes are already diagonal, and the later ones may have any eigenvalue that their
// probes cover. So the formula of krylov.Modes, taken at every probe of the later axes, bounds it.
//
// size is the sum of the norms of this part and the finished ones. allowed is the round-off that a march would have.
// That is a few rounding errors in each step, relative to the solution and to what the least damped mode keeps of the
// data.
func (p *projector) assess(ctx context.Context) (size, allowed float64, err error) {
	p.shares = append(p.shares[:0], 1)
	for i := range p.axes {
		if err := p.bound(ctx, &p.axes[i], p.responses[i], p.responses[i+1]); err != nil {
			return 0, 0, err
		}
		p.shares = outer(p.shares, p.axes[i].modes.Weights)
	}
	amplitudes := p.responses[len(p.axes)]
	leastDamped := kernel.MaxAbs(amplitudes) * p.length
	for i, share := range p.shares {
		amplitudes[i] *= share * p.length
		size = math.Hypot(size, amplitudes[i])
	}
	size += p.size
	return size, 64 * epsilon * ((32+float64(p.response.clock.Steps))*size + leastDamped), nil
}

// bound sets a's bounds and roundOff, given the responses at its probes and at its Ritz values, and
// the shares of the earlier axes' modes.
func (p *projector) bound(ctx context.Context, a *axis, probed, modal []float64) error {
	inner, modes := len(p.shares), &a.modes
	unit := max(kernel.MaxAbs(probed), kernel.MaxAbs(modal), 1e-300) // This keeps the squares in range.
	scales, residuals := vector.Resize(p.scales, len(modes.Values)), modes.Residuals[:len(modes.Values)]
	p.scales, a.bounds, a.roundOff = scales, [maxShifts]float64{}, 0
	for k, d := range a.probes {
		mu, shift := a.projected(d), a.nearest(d, a.count)
		for i, theta := range modes.Values {
			if scales[i] = 0; mu != theta {
				scales[i] = modes.Weights[i] / (mu - theta)
			}
		}
		for later := range len(probed) / (inner * len(a.probes)) {
			atProbe, atModes := probed[(later*len(a.probes)+k)*inner:], modal[later*len(scales)*inner:]
			var errorSquares, slopeSquares float64
			for earlier, share := range p.shares {
				var g float64
				share /= unit
				for i, scale := range scales {
					slope := (atProbe[earlier] - atModes[i*inner+earlier]) * share * scale
					g, slopeSquares = g+slope*residuals[i], slopeSquares+slope*slope
				}
				errorSquares += g * g
			}
			a.bounds[shift] = max(a.bounds[shift], math.Sqrt(errorSquares)*unit*p.length)
			a.roundOff = max(a.roundOff, epsilon*math.Sqrt(slopeSquares)*unit*p.length)
		}
		if inner > 1 && ctx.Err() != nil {
			return ctx.Err()
		}
	}
	return nil
}

// outer replaces v by its products with each of the weights, with v's index varying fastest.
func outer(v, weights []float64) []float64 {
	n := len(v)
	v = append(v, make([]float64, n*(len(weights)-1))...)
	for i := len(weights) - 1; i >= 0; i-- {
		kernel.Axpby(v[i*n:][:n], weights[i], v, 0, v)
	}
	return v
}
