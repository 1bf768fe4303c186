package solver

import (
	"context"
	"fmt"
	"slices"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/space/mesh"
)

// sampleChunk is the most points in one call of a Func. A Func may be slow and cannot be interrupted,
// so this bounds the delay before a cancellation is noticed.
const sampleChunk = 1024

// role says which of a problem's functions an error message is about.
type role struct {
	name     string
	term     int // counted from 1; 0 unless the function belongs to a term of the source
	variable string
}

func (r role) String() string {
	if r.term > 0 {
		return fmt.Sprintf("%s of source term %d", r.name, r.term)
	}
	return r.name
}

// sample sets dst to f at the given points, and fails if a value is not finite. A nil f is 1.
func sample(ctx context.Context, f Func, r role, dst, at []float64) error {
	if f == nil {
		for i := range dst {
			dst[i] = 1
		}
		return nil
	}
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

// sampleFunction sets dst to f at the nodes, slab by slab, and fails if a value is not finite.
func sampleFunction(f Function, name string, dst []float64, at mesh.Nodes, t float64) error {
	for k := range at.Slabs() {
		if err := sampleSlab(f, name, dst, at.Slab(k), t); err != nil {
			return err
		}
	}
	return nil
}

func sampleSlab(f Function, name string, dst []float64, s mesh.Slab, t float64) error {
	part := s.Of(dst)
	if err := f(part, Nodes(s.Nodes), t); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	if i := kernel.FirstNonFinite(part); i >= 0 {
		return fmt.Errorf("%s is %g at %s, t = %g, but must be finite", name, part[i], s.Place(i), t)
	}
	return nil
}

// sampleCoefficient sets dst to a Coefficient's Func at the nodes. Only the velocity, which is signed,
// may be negative.
func sampleCoefficient(c *Coefficient, name string, signed bool, dst []float64, at mesh.Nodes, t float64) error {
	if err := sampleFunction(c.Func, name, dst, at, t); err != nil || signed {
		return err
	}
	i := slices.IndexFunc(dst, func(v float64) bool { return v < 0 })
	if i < 0 {
		return nil
	}
	// A formula that touches 0 may come out a rounding error below it.
	if i = slices.Index(dst, slices.Min(dst)); dst[i] < -1e-14*max(kernel.MaxAbs(dst), 1) {
		return fmt.Errorf("%s is %g at %s, t = %g, but %s", name, dst[i], at.Place(i), t, notNegative)
	}
	for i, v := range dst {
		dst[i] = max(v, 0)
	}
	return nil
}

// function returns f as a Function. Nil stays nil.
func (f Field) function() Function {
	if f == nil {
		return nil
	}
	return func(dst []float64, at Nodes, t float64) error { return f(dst, at.X, t) }
}
