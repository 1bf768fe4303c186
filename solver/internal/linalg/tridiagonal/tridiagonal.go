// Package tridiagonal multiplies by a tridiagonal matrix D and solves with σI + D, in O(n) time.
//
// The rounding error at a node is relative to the values near it. A transform instead spreads an error
// relative to the largest value over all nodes, and so loses a tail that falls exponentially.
package tridiagonal

import (
	"errors"
	"math"
	"slices"
)

// Row is one row of D, which maps v to
//
//	Below·(v[i−1] − v[i]) + Above·(v[i+1] − v[i]) + Sum·v[i],
//
// where v is 0 beyond both ends. A row is given by its sum and not by its diagonal, because on a fine
// mesh the sum is a tiny part of the diagonal, and would be lost in rounding it.
type Row struct{ Below, Above, Sum float64 }

// Matrix is D, by rows.
type Matrix []Row

// Multiply sets the first len(d) values of dst to Dv. dst may be v.
func (d Matrix) Multiply(dst, v []float64) {
	dst, v = dst[:len(d)], v[:len(d)]
	before, here := 0.0, v[0]
	for i, row := range d {
		after := 0.0
		if i+1 < len(v) {
			after = v[i+1]
		}
		dst[i] = row.Below*(before-here) + row.Above*(after-here) + row.Sum*here
		before, here = here, after
	}
}

// ErrSingular means that σI + D has no inverse.
var ErrSingular = errors.New("the matrix is singular")

// Factors holds the LU factors of σI + D. Several goroutines may call Solve at once.
type Factors struct{ stages []stage }

// stage is one step of the elimination. It may exchange a row with the next, and then adds the upper row, scaled by
// multiple, to the lower. Back substitution uses the other fields. The solution at the upper row's node is a weighted
// sum of that row's right-hand side and of the solution at the following two nodes. The weights are inverse, next and
// second.
type stage struct {
	exchanged                       bool
	multiple, inverse, next, second float64
}

// leastPivot is the pivoting threshold: two rows are exchanged if the pivot is below this fraction of the entry under
// it. That is needed only if the velocity or a growth rate outweighs the dispersion.
const leastPivot = 0.25

// Factor makes f the factors of σI + d, and reuses its memory. It eliminates on the sums of the rows,
// so that no digits cancel if the entries off the diagonal are negative and the sums positive.
func (f *Factors) Factor(d Matrix, sigma float64) error {
	f.stages = slices.Grow(f.stages[:0], len(d))[:len(d)]
	// The row being reduced has two entries. The variable sum holds their sum, and the variable above holds the second
	// entry.
	sum, above := sigma+d[0].Sum-d[0].Below, d[0].Above
	for i := range d {
		var lower Row
		if i+1 < len(d) {
			lower = d[i+1]
			lower.Sum += sigma
		}
		s, pivot := &f.stages[i], sum-above
		if math.Abs(pivot) < leastPivot*math.Abs(lower.Below) {
			inverse, diagonal := 1/lower.Below, lower.Sum-lower.Below-lower.Above
			*s = stage{true, -pivot * inverse, inverse, -diagonal * inverse, -lower.Above * inverse}
			sum, above = sum+s.multiple*lower.Sum, s.multiple*lower.Above
			continue
		}
		if pivot == 0 {
			return ErrSingular
		}
		inverse := 1 / pivot
		*s = stage{false, -lower.Below * inverse, inverse, -above * inverse, 0}
		sum, above = lower.Sum+s.multiple*sum, lower.Above
	}
	return nil
}

// Solve replaces the first n values of v by (σI + D)⁻¹v.
func (f *Factors) Solve(v []float64) {
	stages := f.stages
	v = v[:len(stages)]
	upper := v[0]
	for i := 1; i < len(v); i++ {
		s, lower := &stages[i-1], v[i]
		if s.exchanged {
			upper, lower = lower, upper
		}
		v[i-1], upper = upper, flush(math.FMA(s.multiple, upper, lower))
	}
	v[len(v)-1] = upper
	var next, second float64
	for i := len(v) - 1; i >= 0; i-- {
		s := &stages[i]
		next, second = flush(math.FMA(s.next, next, s.inverse*v[i]+s.second*second)), next
		v[i] = next
	}
}

// flush turns a subnormal number into 0. A tail would otherwise stay at the smallest subnormal number,
// on which arithmetic is many times slower.
func flush(v float64) float64 {
	if math.Abs(v) < 0x1p-1022 {
		return 0
	}
	return v
}
