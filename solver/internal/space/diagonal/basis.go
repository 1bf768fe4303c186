package diagonal

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/eigen"
	"github.com/fracsweep/sweep/solver/internal/linalg/matrix"
	"github.com/fracsweep/sweep/solver/internal/linalg/parallel"
	"github.com/fracsweep/sweep/solver/internal/linalg/toeplitz"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
)

// The parities of an eigenvector about the middle of its line.
const even, odd = 0, 1

// basis is the eigendecomposition of one direction's D. Each eigenvector is even or odd about the
// middle, so only half of it is stored, and a transform takes half the work.
type basis struct {
	// values has the even eigenvalues, then the odd ones.
	values []float64
	// vectors has a matrix for each parity. Its rows are the eigenvectors, up to the middle node.
	vectors [2]matrix.Matrix
}

var errNoConvergence = errors.New("the eigenvalues of the step matrix did not converge")

// newBasis decomposes (I + D/s)⁻¹, which has the eigenvectors of D. The eigenvalues of D itself would
// have errors of ε‖D‖, which is up to n²ε relative to the smallest. With s = ‖D‖/n, none has a
// relative error above about nε.
func newBasis(ctx context.Context, d operator.Symmetric, threads parallel.Lender) (*basis, error) {
	n := len(d)
	scale, scaled := d.Norm()/float64(n), make([]float64, n)
	if scale >= 0x1p-1022 { // Otherwise D has underflowed.
		kernel.Axpby(scaled, 1/scale, d, 0, d)
	}
	lower, err := foldedInverse(ctx, scaled)
	if err != nil {
		return nil, err
	}
	var halves [2]eigen.Symmetric
	err = parallel.For(threads, min(n, 2), func(_, parity int) error {
		if !halves[parity].Decompose(ctx.Done(), lower[parity], (n+1-parity)/2) {
			return cmp.Or(ctx.Err(), errNoConvergence)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	b := &basis{values: slices.Concat(halves[even].Values, halves[odd].Values)}
	for i, inverse := range b.values {
		b.values[i] = scale * (1 - inverse) / inverse
	}
	for parity := range halves {
		if b.vectors[parity], err = halves[parity].Vectors(ctx, threads); err != nil {
			return nil, err
		}
		for i := range b.vectors[parity].Rows {
			paired := b.vectors[parity].Row(i)[:n/2] // These entries stand for two nodes each.
			kernel.Axpby(paired, math.Sqrt2/2, paired, 0, paired)
		}
	}
	return b, nil
}

// foldedInverse returns the lower triangles, row by row, of (I + D)⁻¹ on even and on odd vectors.
// Their orthonormal bases pair each node with its mirror image.
func foldedInverse(ctx context.Context, tails []float64) (lower [2][]float64, err error) {
	inverse, err := toeplitz.NewMatrix(tails, nil).Inverse(ctx, 1)
	if err != nil {
		return lower, err
	}
	n, column := len(tails), make([]float64, inverse.Size())
	for parity := range lower {
		m := (n + 1 - parity) / 2
		lower[parity] = make([]float64, 0, m*(m+1)/2)
	}
	for i := range (n + 1) / 2 {
		clear(column)
		column[i] = 1
		inverse.Apply(column, column)
		if i == n-1-i { // The middle node has no image.
			for j := range i {
				lower[even] = append(lower[even], math.Sqrt2/2*(column[j]+column[n-1-j]))
			}
			lower[even] = append(lower[even], column[i])
			break
		}
		for j := range i + 1 {
			lower[even] = append(lower[even], column[j]+column[n-1-j])
			lower[odd] = append(lower[odd], column[j]-column[n-1-j])
		}
	}
	return lower, ctx.Err()
}
