package toeplitz

import (
	"context"

	"github.com/fracsweep/sweep/solver/internal/kernel"
)

// Dense is (σI + D)⁻¹ written out. The inverse keeps vectors that are even or
// odd about their middle so, and is stored as a block for each kind, which
// halves the work. It acts on folded vectors: the first half of the even part,
// then the first half of the odd part, each padded.
type Dense struct {
	n int
	// even and odd are stored by columns.
	even, odd []float64
}

// FoldedSize is the length of a folded vector of order n.
func FoldedSize(n int) int { return 2 * kernel.Padded((n+1)/2) }

// NewDense returns the inverse of σI + D, in O(n²) time and memory.
func NewDense(ctx context.Context, tails []float64, sigma float64) (*Dense, error) {
	n := len(tails)
	columns, rows := (n+1)/2, FoldedSize(n)/2
	space := make([]float64, 2*rows*columns+4*n)
	d := &Dense{n: n, even: space[:rows*columns], odd: space[rows*columns:][:rows*columns]}
	scratch, x := space[2*rows*columns:][:3*n], space[2*rows*columns+3*n:]
	if n <= LevinsonUpTo {
		levinson(x, tails, sigma, scratch)
	} else {
		x = make([]float64, Size(n))
		if err := NewMatrix(tails).firstColumn(ctx, x, sigma); err != nil {
			return nil, err
		}
	}

	// Trench's recurrence: Bᵢⱼ = Bᵢ₋₁,ⱼ₋₁ + (xᵢxⱼ − xₙ₋ᵢxₙ₋ⱼ)/x₀. Column j starts
	// one place before column j − 1, so that it updates in place.
	clear(scratch)
	for j := range columns {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		column, forwards, backwards := scratch[n-j:][:n], x[j]/x[0], 0.0
		if j > 0 {
			backwards = x[n-j] / x[0]
		}
		column[0] = x[j]
		for i := 1; i < n; i++ {
			column[i] += forwards*x[i] - backwards*x[n-i]
		}
		weight := 1.0
		if 2*j+1 == n {
			weight = 0.5 // the middle entry is its own mirror image
		}
		even, odd := d.even[j*rows:][:columns], d.odd[j*rows:][:columns]
		for i := range even {
			even[i], odd[i] = weight*(column[i]+column[n-1-i]), column[i]-column[n-1-i]
		}
	}
	return d, nil
}

// Size is the length of a folded vector.
func (d *Dense) Size() int { return FoldedSize(d.n) }

// Load sets the folded vector dst from v, and leaves dst's padding alone.
func (d *Dense) Load(dst, v []float64) {
	even, odd := dst[:len(dst)/2], dst[len(dst)/2:]
	for i := range (d.n + 1) / 2 {
		even[i], odd[i] = (v[i]+v[d.n-1-i])/2, (v[i]-v[d.n-1-i])/2
	}
}

// Store undoes Load.
func (d *Dense) Store(dst, folded []float64) {
	even, odd := folded[:len(folded)/2], folded[len(folded)/2:]
	for i := range (d.n + 1) / 2 {
		dst[d.n-1-i], dst[i] = even[i]-odd[i], even[i]+odd[i]
	}
}

// Reflect sets u to the inverse times v, less u. Both are folded.
func (d *Dense) Reflect(u, v []float64) {
	rows := len(u) / 2
	kernel.Combine(u[:rows], -1, d.even, v[:(d.n+1)/2])
	kernel.Combine(u[rows:], -1, d.odd, v[rows:][:d.n/2])
}
