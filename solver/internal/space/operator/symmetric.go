package operator

import (
	"context"
	"math"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/toeplitz"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
)

// Symmetric is a constant, symmetric Toeplitz matrix D = −L, stored as its tails.
//
// Its first column c is negative off the diagonal, and its infinite rows sum to zero. The tails are
// t[j] = −(c[j+1] + c[j+2] + …), so c[0] = 2t[0] and c[k] = t[k] − t[k−1]. The small eigenvalues
// depend on the zero row sum, which rounding preserves in the tails but would not in c.
type Symmetric []float64

// Norm is Gershgorin's bound on the eigenvalues.
func (d Symmetric) Norm() float64 { return 4 * d[0] }

// Dense returns the Operator −d, which stores the inverse of σI + d as a dense matrix. A solve takes
// O(n²) time, and is the fastest on small meshes. The arena may be nil.
func (d Symmetric) Dense(arena *vector.Arena) Operator {
	return &folded{Dense: toeplitz.NewDense(d, arena), norm: d.Norm(), sigma: math.NaN()}
}

// folded is the Operator of Symmetric.Dense. Its layout is that of toeplitz.Dense.
type folded struct {
	toeplitz.Dense
	// sigma is the shift whose inverse is stored, or NaN.
	norm, sigma float64
	product     lazyProduct
}

func (f *folded) Traits() Traits { return Traits{Size: f.Size(), Norm: f.norm} }

func (f *folded) Apply(ctx context.Context, dst, v []float64, _ float64) error {
	return f.product.apply(ctx, f.Multiplier, dst, v)
}

func (f *folded) Solve(ctx context.Context, u []float64, keep float64, v []float64, sigma, _ float64) error {
	if sigma != f.sigma {
		f.sigma = math.NaN()
		if err := f.Invert(ctx, sigma); err != nil {
			return err
		}
		f.sigma = sigma
	}
	f.Accumulate(u, keep, v)
	return nil
}

// FFT returns the Operator −d, whose solves take O(n log n) time.
func (d Symmetric) FFT() Operator {
	m := toeplitz.NewMatrix(d, nil)
	return &direct{traits: Traits{Size: toeplitz.Size(len(d)), Norm: d.Norm()}, invert: m.Inverse, multiplier: m.Multiplier}
}

// direct is a constant Toeplitz Operator that multiplies and solves by FFT, without iterating.
type direct struct {
	Plain
	traits     Traits
	invert     func(ctx context.Context, sigma float64) (*toeplitz.Inverse, error)
	multiplier func(context.Context) (func(dst, v []float64), error)
	product    lazyProduct
	// inverse, unless nil, is that of σI + D.
	inverse *toeplitz.Inverse
	sigma   float64
}

func (d *direct) Traits() Traits { return d.traits }

func (d *direct) Apply(ctx context.Context, dst, v []float64, _ float64) error {
	return d.product.apply(ctx, d.multiplier, dst, v)
}

func (d *direct) Solve(ctx context.Context, u []float64, keep float64, v []float64, sigma, _ float64) (err error) {
	if d.inverse == nil || sigma != d.sigma {
		if d.inverse, err = d.invert(ctx, sigma); err != nil {
			return err
		}
		d.sigma = sigma
	}
	d.inverse.Apply(v, v)
	kernel.Axpby(u, 1, v, keep, u)
	return nil
}

// lazyProduct sets dst to Dv. It is prepared on first use, because most marches only solve.
type lazyProduct func(dst, v []float64)

// apply sets dst to Lv, and calls prepare first if p is still nil.
func (p *lazyProduct) apply(ctx context.Context, prepare func(context.Context) (func(dst, v []float64), error), dst, v []float64) error {
	if *p == nil {
		product, err := prepare(ctx)
		if err != nil {
			return err
		}
		*p = product
	}
	(*p)(dst, v)
	negate(dst)
	return nil
}
