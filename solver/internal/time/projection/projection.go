// Package projection computes the final solution of a Crank-Nicolson march without taking the steps on
// the whole mesh. It needs a constant symmetric Toeplitz matrix D = −L along each of one to three
// directions, and data that are sums of products of one-dimensional factors.
//
// The solution is then a sum of parts f(Dx, Dy, Dz)(bx ⊗ by ⊗ bz), one for each product in U⁰ and in
// the forcing. The response f is the final amplitude of one eigenvector, found by taking the steps on
// scalars. Each factor b gets a rational Krylov space of its own, built from solves with sI + D for a
// few shifts s that this package chooses. The spaces grow until a bound on the part's error is at
// round-off. If that fails, [Solve] returns [ErrUnverified].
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
	// D has a matrix for each direction, x first, in the unit of time of Clock.Shift. Split selects
	// ADI.
	D     []operator.Symmetric
	Split bool
	// DecayRate is roughly the decay rate of the slowest mode. It affects only the effort.
	DecayRate float64
	Clock     stepper.Clock
	// Forcing gives the time factors of the terms. It must have no field.
	Forcing stepper.Forcing
	// Parts should end with those of U⁰. They have often decayed, and then need little accuracy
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

// InitialValue stands for U⁰ where the index of a term is expected.
const InitialValue = -1

// projector adds up the parts of one solution.
type projector struct {
	axes      []axis
	allShifts bool
	response  response
	// size is the sum of the finished parts' norms.
	size float64
	// The current part is length times f applied to the axes' unit vectors.
	length float64
	// responses[j] holds f at every combination of the Ritz values of the first j axes and the probes
	// of the others, with x varying fastest. Ritz values are the eigenvalues of D within a Krylov
	// space, and probes are sample points that cover its whole spectrum.
	responses [maxAxes + 1][]float64
	// shares holds the part's component along each product of Ritz vectors, for the axes bounded so
	// far.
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
	sum := newExpansion(p.axes, u, problem.Threads, problem.Arena)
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
		if err := sum.add(ctx, p.responses[len(p.axes)]); err != nil {
			return err
		}
	}
	sum.finish()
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
	// The last one is always renewed, as assess scales it.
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
