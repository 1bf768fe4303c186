package operator

import (
	"context"
	"errors"
	"math"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/gmres"
	"github.com/fracsweep/sweep/solver/internal/linalg/toeplitz"
)

// Coefficients gives a line's Rows over time.
type Coefficients struct {
	// At returns the rows at time t. They need only last until the next call.
	At       func(t float64) (*Rows, error)
	Unsteady bool
	// Typical lists one or more times at which the rows stand for the whole march.
	Typical []float64
}

// varying is what the operators with variable coefficients have in common.
// Their layout is the nodal values, padded.
type varying struct {
	stencil      *Stencil
	coefficients Coefficients
	traits       Traits
	// The stencil is set for this time, and stale says that its factors are not.
	time  float64
	stale bool
}

// newVarying also returns the mean of all rows at the typical times.
func newVarying(s *Stencil, c Coefficients, layout string, size int) (varying, row, error) {
	v := varying{stencil: s, coefficients: c, traits: Traits{Layout: layout, Size: size, Unsteady: c.Unsteady}, time: math.NaN()}
	var mean row
	share := 1 / float64(s.n*len(c.Typical))
	for _, t := range c.Typical {
		if err := v.moveTo(t); err != nil {
			return v, mean, err
		}
		v.traits.Norm = max(v.traits.Norm, s.Norm())
		for i := range s.n {
			r := s.row(i)
			mean = row{mean.even + share*r.even, mean.odd + share*r.odd, mean.slope + share*r.slope, mean.diagonal + share*r.diagonal}
		}
	}
	if !(v.traits.Norm < 1e150) {
		return v, mean, errOverflow
	}
	return v, mean, nil
}

func (v *varying) Traits() Traits            { return v.traits }
func (v *varying) Load(dst, nodal []float64) { copy(dst, nodal) }
func (v *varying) Store(nodal, u []float64)  { copy(nodal, u) }

// moveTo sets the stencil for time t.
func (v *varying) moveTo(t float64) error {
	if t == v.time || (!v.traits.Unsteady && !math.IsNaN(v.time)) {
		return nil
	}
	rows, err := v.coefficients.At(t)
	if err != nil {
		return err
	}
	v.stencil.Set(rows)
	v.time, v.stale = t, true
	return nil
}

// iterated solves by GMRES. Its preconditioner is the Toeplitz inverse for the
// mean coefficients, after a correction for the local ones.
type iterated struct {
	varying
	mean       *toeplitz.Inverse
	correction correction
	// longer takes over where solver stalls, as it may in long steps if the
	// dispersion vanishes on a part of the line.
	solver, longer gmres.Solver
	// unknown is scratch for Solve.
	unknown []float64
}

// Iterated returns D as an Operator whose solves take O(n log n) time for each
// of a few iterations, and O(n) memory.
func (s *Stencil) Iterated(ctx context.Context, c Coefficients) (Iterative, error) {
	v, mean, err := newVarying(s, c, "padded", s.Size())
	if err != nil {
		return nil, err
	}
	inverse, err := s.tails(mean).Inverse(ctx, 1+mean.diagonal)
	if err != nil {
		return nil, err
	}
	return &iterated{
		varying: v, mean: inverse, correction: newCorrection(s, mean),
		solver: gmres.Solver{Restart: toeplitz.Restart}, longer: gmres.Solver{Restart: LongRestart(s.Size())},
	}, nil
}

func (d *iterated) Apply(_ context.Context, dst, v []float64, t float64) error {
	if err := d.moveTo(t); err != nil {
		return err
	}
	d.stencil.Multiply(dst, v)
	return nil
}

func (d *iterated) Solve(ctx context.Context, u []float64, keep float64, v []float64, t float64) error {
	if d.unknown == nil {
		d.unknown = make([]float64, len(u))
	}
	clear(d.unknown)
	err := d.Improve(ctx, d.unknown, v, t, 0)
	kernel.Axpby(u, keep, u, 1, d.unknown)
	return err
}

func (d *iterated) Improve(ctx context.Context, x, b []float64, t, scale float64) error {
	if err := d.moveTo(t); err != nil {
		return err
	}
	if d.stale {
		d.correction.factor(d.stencil)
		d.stale = false
	}
	apply := func(dst, v []float64, residual bool) error {
		d.stencil.Multiply(dst, v)
		kernel.Axpby(dst, 1, dst, 1, v)
		if residual {
			kernel.Axpby(dst, 1, b, -1, dst)
		}
		d.correction.apply(dst)
		d.mean.Apply(dst, dst)
		return nil
	}
	residual := func(dst, v []float64) error { return apply(dst, v, true) }
	product := func(dst, v []float64) error { return apply(dst, v, false) }
	err := d.solver.Solve(ctx, x, residual, product, gmres.Tolerance, scale)
	if errors.Is(err, gmres.ErrStalled) && d.longer.Restart > d.solver.Restart {
		return d.longer.Solve(ctx, x, residual, product, gmres.Tolerance, scale)
	}
	return err
}

// LongRestart is the most vectors of the given size that GMRES keeps once it has
// stalled. They take 32 MiB at most.
func LongRestart(size int) int { return min(size, 512, 1<<22/size) }
