package operator

import (
	"context"
	"errors"
	"math"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/gmres"
	"github.com/fracsweep/sweep/solver/internal/linalg/toeplitz"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
)

// Coefficients gives a line's Rows over time.
type Coefficients struct {
	// At returns the rows at time t. They need only last until the next call.
	At       func(t float64) (*Rows, error)
	Unsteady bool
	// Typical lists one or more times whose coefficients are representative of the whole march.
	Typical []float64
}

// varying is the state that the operators with variable coefficients share.
type varying struct {
	Plain
	stencil      *Stencil
	coefficients Coefficients
	traits       Traits
	// time is the time of the stencil's coefficients. factored is the σ for which σI + D was factored
	// with those coefficients, or NaN.
	time, factored float64
}

// newVarying returns that state, and the mean of all rows at the typical times.
func newVarying(s *Stencil, c Coefficients, size int) (varying, row, error) {
	v := varying{stencil: s, coefficients: c, traits: Traits{Size: size, Unsteady: c.Unsteady}, time: math.NaN()}
	var mean row
	share := 1 / float64(s.n*len(c.Typical))
	for _, t := range c.Typical {
		if err := v.moveTo(t); err != nil {
			return v, mean, err
		}
		v.traits.Norm = max(v.traits.Norm, s.norm())
		for i := range s.n {
			r := s.row(i)
			mean = row{mean.even + share*r.even, mean.odd + share*r.odd, mean.slope + share*r.slope, mean.diagonal + share*r.diagonal}
		}
	}
	if !(v.traits.Norm < maxEntry) {
		return v, mean, errOverflow
	}
	return v, mean, nil
}

func (v *varying) Traits() Traits { return v.traits }

// moveTo sets the stencil for time t.
func (v *varying) moveTo(t float64) error {
	if t == v.time || (!v.traits.Unsteady && !math.IsNaN(v.time)) {
		return nil
	}
	rows, err := v.coefficients.At(t)
	if err != nil {
		return err
	}
	v.stencil.set(rows)
	v.time, v.factored = t, math.NaN()
	return nil
}

// iterated solves by GMRES. Its preconditioner is the Toeplitz inverse for the mean coefficients,
// after a correction for the local ones.
type iterated struct {
	varying
	// mean is the mean row. inverse, unless nil, inverts σI + D for that row and for correction.sigma.
	mean       row
	inverse    *toeplitz.Inverse
	correction correction
	// longer has a larger basis, and takes over if solver stalls. That can happen in long steps if the
	// dispersion vanishes on part of the line.
	solver, longer gmres.Solver
	// unknown is scratch for Solve.
	unknown []float64
}

// Iterated returns the Operator for coefficients that vary. A solve takes a few iterations of O(n log
// n) time each, and O(n) memory.
func (s *Stencil) Iterated(c Coefficients) (Iterative, error) {
	v, mean, err := newVarying(s, c, s.size())
	if err != nil {
		return nil, err
	}
	return &iterated{
		varying: v, mean: mean, correction: newCorrection(s),
		solver: gmres.Solver{Restart: toeplitz.Restart}, longer: gmres.Solver{Restart: longRestart(s.size())},
	}, nil
}

func (d *iterated) Apply(_ context.Context, dst, v []float64, t float64) error {
	if err := d.moveTo(t); err != nil {
		return err
	}
	d.stencil.multiply(dst, v)
	negate(dst)
	return nil
}

func (d *iterated) Solve(ctx context.Context, u []float64, keep float64, v []float64, sigma, t float64) error {
	d.unknown = vector.Resize(d.unknown, len(u))
	clear(d.unknown)
	err := d.Improve(ctx, d.unknown, v, sigma, t, 0)
	kernel.Axpby(u, keep, u, 1, d.unknown)
	return err
}

func (d *iterated) Improve(ctx context.Context, x, b []float64, sigma, t, scale float64) error {
	if err := d.moveTo(t); err != nil {
		return err
	}
	if d.inverse == nil || sigma != d.correction.sigma {
		inverse, err := d.stencil.tails(d.mean).Inverse(ctx, sigma+d.mean.diagonal)
		if err != nil {
			return err
		}
		d.inverse = inverse
		d.correction.match(d.stencil, d.mean, sigma)
	}
	if sigma != d.factored {
		d.correction.factor(d.stencil)
		d.factored = sigma
	}
	system := func(dst, v []float64, sign, keep float64) error {
		d.stencil.multiply(dst, v)
		if kernel.Axpby(dst, sign, dst, sign*sigma, v); keep != 0 {
			kernel.Axpby(dst, keep, b, 1, dst)
		}
		d.correction.apply(dst)
		d.inverse.Apply(dst, dst)
		return nil
	}
	err := d.solver.Solve(ctx, x, system, gmres.Tolerance, scale)
	if errors.Is(err, gmres.ErrStalled) && d.longer.Restart > d.solver.Restart {
		return d.longer.Solve(ctx, x, system, gmres.Tolerance, scale)
	}
	return err
}

// longRestart is the most vectors of the given size that GMRES keeps after it has stalled: at most 32
// MiB.
func longRestart(size int) int { return min(size, 512, 1<<22/size) }

// LineSolver solves the lines of a box one after another, each with its own coefficients. No solve
// depends on an earlier one. It is not safe for concurrent use.
type LineSolver struct {
	line  *iterated
	right []float64
}

// LineSolver returns a LineSolver that is preconditioned for the given mean coefficients. The caller
// must not use s afterwards.
func (s *Stencil) LineSolver(mean *Rows) (*LineSolver, error) {
	line, err := s.Iterated(Coefficients{At: func(float64) (*Rows, error) { return mean, nil }, Typical: []float64{0}})
	if err != nil {
		return nil, err
	}
	l := &LineSolver{line.(*iterated), make([]float64, s.size())}
	l.line.longer.Restart = 0 // A long basis on every thread would exceed the memory estimate of a box.
	return l, nil
}

// Solve replaces v, of the padded size, by (σI − L)⁻¹v for the given coefficients.
func (l *LineSolver) Solve(ctx context.Context, rows *Rows, v []float64, sigma float64) error {
	l.line.stencil.set(rows)
	l.line.factored = math.NaN()
	copy(l.right, v)
	clear(v)
	return l.line.Improve(ctx, v, l.right, sigma, 0, 0)
}
