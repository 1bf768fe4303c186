package operator

import (
	"context"

	"github.com/fracsweep/sweep/solver/internal/linalg/toeplitz"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
)

// Symmetric is a constant D that is symmetric Toeplitz, held as its tails.
//
// Its first column c is negative off the diagonal, and its infinite row sums to
// zero. The tails are t[j] = −(c[j+1] + c[j+2] + …), so that c[0] = 2t[0] and
// c[k] = t[k] − t[k−1]. Unlike a rounded c, rounded tails keep the row sum at
// zero, on which the small eigenvalues depend.
type Symmetric []float64

// Norm is Gershgorin's bound on the eigenvalues.
func (d Symmetric) Norm() float64 { return 4 * d[0] }

// Dense returns d as an Operator that writes out the inverse of I + D. A solve
// takes O(n²) time, and is the quickest on small meshes. The arena may be nil.
func (d Symmetric) Dense(ctx context.Context, arena *vector.Arena) (Operator, error) {
	inverse, err := toeplitz.NewDense(ctx, d, 1, arena)
	if err != nil {
		return nil, err
	}
	return &direct{inverse: inverse, layout: "folded", norm: d.Norm()}, nil
}

// FFT returns d as an Operator whose solves take O(n log n) time.
func (d Symmetric) FFT(ctx context.Context) (Operator, error) {
	inverse, err := toeplitz.NewMatrix(d).Inverse(ctx, 1)
	if err != nil {
		return nil, err
	}
	return &direct{inverse: inverse, layout: "padded", norm: d.Norm()}, nil
}

// inverse is what toeplitz.Dense and toeplitz.Inverse have in common.
type inverse interface {
	Size() int
	Load(dst, v []float64)
	Store(dst, v []float64)
	Accumulate(u []float64, keep float64, v []float64)
	Multiplier(ctx context.Context) (func(dst, v []float64), error)
}

// direct is a constant Operator whose inverse is found once.
type direct struct {
	inverse
	layout string
	norm   float64
	// multiply is made when first needed, because most marches only solve.
	multiply func(dst, v []float64)
}

func (d *direct) Traits() Traits { return Traits{Layout: d.layout, Size: d.Size(), Norm: d.norm} }

func (d *direct) Apply(ctx context.Context, dst, v []float64, _ float64) error {
	if d.multiply == nil {
		multiply, err := d.Multiplier(ctx)
		if err != nil {
			return err
		}
		d.multiply = multiply
	}
	d.multiply(dst, v)
	return nil
}

func (d *direct) Solve(_ context.Context, u []float64, keep float64, v []float64, _ float64) error {
	d.Accumulate(u, keep, v)
	return nil
}
