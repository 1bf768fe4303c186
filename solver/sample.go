package solver

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/fracsweep/sweep/solver/internal/kernel"
)

// sampleChunk is the most points in one call of a Func. A Func may be slow and
// cannot be interrupted, so this bounds the time it takes to notice a cancel.
const sampleChunk = 1024

// role says which of a problem's functions is meant, for error messages.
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
	if i := firstNonFinite(dst); i >= 0 {
		return fmt.Errorf("%s is %g at %s = %g, but must be finite", r, dst[i], r.variable, at[i])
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

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// firstNonFinite returns the index of the first NaN or infinity, or -1.
func firstNonFinite(values []float64) int {
	if finite(kernel.Dot(values, values)) { // the quick way, unless squares overflow
		return -1
	}
	return slices.IndexFunc(values, func(v float64) bool { return !finite(v) })
}
