package solver

import (
	"context"
	"fmt"

	"github.com/fracsweep/sweep/solver/internal/kernel"
)

// sampleChunk is the most points in one call of a Func. A Func may be slow and
// cannot be interrupted, so this bounds the time it takes to notice a cancel.
const sampleChunk = 1024

// role says which of a problem's functions an error message is about.
type role struct {
	name     string
	term     int // counted from 1; 0 unless the function belongs to a Term
	variable string
}

func (r role) String() string {
	if r.term > 0 {
		return fmt.Sprintf("%s of source term %d", r.name, r.term)
	}
	return r.name
}

// sample sets dst to f at the given points, and insists on finite values.
func sample(ctx context.Context, f Func, r role, dst, at []float64) error {
	for lo := 0; lo < len(at); lo += sampleChunk {
		if err := ctx.Err(); err != nil {
			return err
		}
		hi := min(lo+sampleChunk, len(at))
		if err := f(dst[lo:hi:hi], at[lo:hi:hi]); err != nil {
			return fmt.Errorf("%s: %w", r, err)
		}
	}
	if i := kernel.FirstNonFinite(dst); i >= 0 {
		return fmt.Errorf("%s is %g at %s = %g, but must be finite", r, dst[i], r.variable, at[i])
	}
	return nil
}

// nodalData is a Problem's initial value and source at the interior nodes x. It
// is a stepper.Forcing.
type nodalData struct {
	problem *Problem
	x       []float64
}

// initial sets dst to U⁰.
func (d *nodalData) initial(ctx context.Context, dst []float64) error {
	if d.problem.Initial == nil {
		clear(dst)
		return nil
	}
	return sample(ctx, d.problem.Initial, role{name: "the initial value", variable: "x"}, dst, d.x)
}

func (d *nodalData) Terms() int { return len(d.problem.Terms) }

func (d *nodalData) SpaceFactor(ctx context.Context, term int, dst []float64) error {
	return sample(ctx, d.problem.Terms[term].Space, role{"the space factor", term + 1, "x"}, dst, d.x)
}

func (d *nodalData) TimeFactor(ctx context.Context, term int, dst, times []float64) error {
	return sample(ctx, d.problem.Terms[term].Time, role{"the time factor", term + 1, "t"}, dst, times)
}

func (d *nodalData) HasField() bool { return d.problem.Source != nil }

func (d *nodalData) Field(dst []float64, t float64) error {
	if err := d.problem.Source(dst, d.x, t); err != nil {
		return fmt.Errorf("the source: %w", err)
	}
	if i := kernel.FirstNonFinite(dst); i >= 0 {
		return fmt.Errorf("the source is %g at x = %g, t = %g, but must be finite", dst[i], d.x[i], t)
	}
	return nil
}

// sampleAtEnd returns f at the final time, or nil if f is nil.
func sampleAtEnd(ctx context.Context, f Field, name string, x []float64, tEnd float64) ([]float64, error) {
	if f == nil {
		return nil, nil
	}
	values := make([]float64, len(x))
	atEnd := func(dst, at []float64) error { return f(dst, at, tEnd) }
	return values, sample(ctx, atEnd, role{name: name, variable: "x"}, values, x)
}
