package toeplitz

import (
	"context"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
)

// Dense is (σI + D)⁻¹ stored in full. The inverse maps vectors that are even about their middle to
// even ones, and odd to odd, so it is stored as two blocks, which halves the work. It acts on folded
// vectors: the first half of the even part, then the first half of the odd part, each padded.
type Dense struct {
	tails, scratch []float64
	folded
}

// folded holds the two blocks of a matrix of order n, stored by columns.
type folded struct {
	n         int
	even, odd []float64
}

// newFolded returns zero blocks, and the given number of spare values from the same allocation.
func newFolded(n, spare int, arena *vector.Arena) (folded, []float64) {
	block := foldedSize(n) / 2 * ((n + 1) / 2)
	space := arena.Floats(2*block + spare)
	return folded{n, space[:block], space[block : 2*block]}, space[2*block:]
}

// setColumn stores column j of the whole matrix, for j in the first half.
func (f *folded) setColumn(j int, column []float64) {
	n, rows, weight := f.n, foldedSize(f.n)/2, 1.0
	if 2*j+1 == n {
		weight = 0.5 // the middle entry is its own mirror image
	}
	even, odd := f.even[j*rows:][:(n+1)/2], f.odd[j*rows:][:(n+1)/2]
	for i := range even {
		even[i], odd[i] = weight*(column[i]+column[n-1-i]), column[i]-column[n-1-i]
	}
}

// Accumulate sets u to keep·u plus the matrix times v. Both are folded.
func (f *folded) Accumulate(u []float64, keep float64, v []float64) {
	rows := len(u) / 2
	kernel.Combine(u[:rows], keep, f.even, v[:(f.n+1)/2])
	kernel.Combine(u[rows:], keep, f.odd, v[rows:][:f.n/2])
}

// foldedSize is the length of a folded vector of order n.
func foldedSize(n int) int { return 2 * kernel.Padded((n+1)/2) }

// NewDense allocates the O(n²) values of an inverse, which Invert then sets. The arena may be nil.
func NewDense(tails []float64, arena *vector.Arena) Dense {
	blocks, scratch := newFolded(len(tails), 4*len(tails), arena)
	return Dense{tails, scratch, blocks}
}

// Invert sets d to the inverse of σI + D, in O(n²) time.
func (d *Dense) Invert(ctx context.Context, sigma float64) error {
	n, tails := d.n, d.tails
	scratch, x := d.scratch[:3*n], d.scratch[3*n:]
	if n <= LevinsonUpTo {
		levinson(x, tails, sigma, scratch)
	} else {
		x = make([]float64, Size(n))
		if err := NewMatrix(tails, nil).firstColumn(ctx, x, sigma); err != nil {
			return err
		}
	}

	// Trench's recurrence: Bᵢⱼ = Bᵢ₋₁,ⱼ₋₁ + (xᵢxⱼ − xₙ₋ᵢxₙ₋ⱼ)/x₀. Column j starts one place before
	// column j − 1, so that it updates in place.
	clear(scratch)
	for j := range (n + 1) / 2 {
		if err := ctx.Err(); err != nil {
			return err
		}
		column, forwards, backwards := scratch[n-j:][:n], x[j]/x[0], 0.0
		if j > 0 {
			backwards = x[n-j] / x[0]
		}
		column[0] = x[j]
		for i := 1; i < n; i++ {
			column[i] += forwards*x[i] - backwards*x[n-i]
		}
		d.setColumn(j, column)
	}
	return nil
}

// Size is the length of a folded vector.
func (d *Dense) Size() int { return foldedSize(d.n) }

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

// Multiplier returns a function that sets dst to Dv. Both are folded.
func (d *Dense) Multiplier(ctx context.Context) (func(dst, v []float64), error) {
	n := d.n
	blocks, diagonals := newFolded(n, 2*n-1, nil)
	diagonals[n-1] = 2 * d.tails[0]
	for k := 1; k < n; k++ {
		entry := d.tails[k] - d.tails[k-1]
		diagonals[n-1-k], diagonals[n-1+k] = entry, entry
	}
	for j := range (n + 1) / 2 {
		blocks.setColumn(j, diagonals[n-1-j:])
	}
	return func(dst, v []float64) { blocks.Accumulate(dst, 0, v) }, ctx.Err()
}
