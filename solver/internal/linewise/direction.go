package linewise

import (
	"context"
	"math"
	"slices"

	"github.com/fracsweep/sweep/solver/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/parallel"
	"github.com/fracsweep/sweep/solver/internal/toeplitz"
)

// direction is a Direction that is ready to multiply and solve.
type direction struct {
	lines
	given Direction
	// fixed is nil if that matrix is zero.
	fixed lineMap
	terms []term
	// mean is D with each coefficient replaced by its mean over the mesh, and
	// uniform says that this changes nothing.
	mean    toeplitz.Tails
	uniform bool
	// norm bounds that of mean.
	norm float64
	// inverses holds the inverse of σI + mean for each of the operator's shifts σ.
	inverses []lineMap
}

// term is a matrix with its coefficient at every node.
type term struct {
	product      lineMap
	coefficients []float64
}

func newDirection(l lines, g Direction) *direction {
	d := &direction{lines: l, given: g, mean: toeplitz.NewTails(l.length)}
	if norm(g.Fixed) > 0 {
		d.fixed = d.product(g.Fixed)
	}
	for _, t := range g.Terms {
		d.terms = append(d.terms, term{d.product(t.Matrix), make([]float64, l.blocks*l.length*l.stride)})
	}
	return d
}

// sample takes the coefficients at time t: all of them, or only those that
// depend on t. It drops the inverses if the mean changes.
func (d *direction) sample(t float64, all bool) error {
	mean := toeplitz.Tails{Lower: slices.Clone(d.given.Fixed.Lower), Upper: slices.Clone(d.given.Fixed.Upper)}
	d.uniform = true
	for k, source := range d.given.Terms {
		values := d.terms[k].coefficients
		if all || source.Unsteady {
			if err := source.Sample(values, t); err != nil {
				return err
			}
		}
		var offset float64 // A sum of differences is exact for a uniform coefficient.
		for _, v := range values {
			offset += v - values[0]
			d.uniform = d.uniform && v == values[0]
		}
		average := values[0] + offset/float64(len(values))
		kernel.Axpby(mean.Lower, 1, mean.Lower, average, source.Matrix.Lower)
		kernel.Axpby(mean.Upper, 1, mean.Upper, average, source.Matrix.Upper)
	}
	if !slices.Equal(mean.Lower, d.mean.Lower) || !slices.Equal(mean.Upper, d.mean.Upper) {
		d.mean, d.norm, d.inverses = mean, norm(mean), nil
	}
	return nil
}

// addProduct adds sign·Dv to dst. It overwrites work.
func (d *direction) addProduct(ctx context.Context, dst []float64, sign float64, v, work []float64) error {
	if d.fixed != nil {
		if err := d.fixed(ctx, work, v); err != nil {
			return err
		}
		axpby(d.threads, dst, 1, dst, sign, work)
	}
	for _, t := range d.terms {
		if err := t.product(ctx, work, v); err != nil {
			return err
		}
		parallel.Spans(d.threads, len(t.coefficients), func(lo, hi int) {
			sums, products := dst[lo:hi], work[lo:hi]
			for i, c := range t.coefficients[lo:hi] {
				sums[i] += sign * c * products[i]
			}
		})
	}
	return nil
}

// solveMean sets dst to the inverse of shift(j)·I + mean times v.
func (d *direction) solveMean(ctx context.Context, j int, dst, v []float64) error {
	for len(d.inverses) <= j {
		inverse, err := d.inverse(ctx, d.mean, shift(len(d.inverses)))
		if err != nil {
			return err
		}
		d.inverses = append(d.inverses, inverse)
	}
	return d.inverses[j](ctx, dst, v)
}

// norm is Gershgorin's bound for d.
func norm(d toeplitz.Tails) float64 {
	sum := math.Abs(d.At(0, 0))
	for k := 1; k < len(d.Lower); k++ {
		sum += math.Abs(d.At(k, 0)) + math.Abs(d.At(0, k))
	}
	return sum
}

// axpby is kernel.Axpby on several threads.
func axpby(threads parallel.Lender, dst []float64, a float64, x []float64, b float64, y []float64) {
	parallel.Spans(threads, len(dst), func(lo, hi int) { kernel.Axpby(dst[lo:hi], a, x[lo:], b, y[lo:]) })
}
