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
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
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

// newBasis decomposes (I + D/s)⁻¹, which has the eigenvectors of D. Decomposing D itself, of order n, would leave
// errors of ε‖D‖ in the eigenvalues, where ε is the machine precision. That is up to n²ε relative to the smallest
// eigenvalue. With the scale s = ‖D‖/n, no eigenvalue has a relative error above about nε.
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
			return cmp.Or(ctx.Err(), errors.New("the eigenvalues of the step matrix did not converge"))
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

// transform changes the basis along one direction of a box. It divides the box into parts made of
// whole lines. Each part is copied to scratch before it is written, so dst may be src.
type transform interface {
	parts() int
	// forward takes a part from the nodes to the eigenbasis, and back undoes that.
	forward(s *scratch, dst, src []float64, part int)
	back(s *scratch, dst, src []float64, part int)
}

// scratch is one thread's memory.
type scratch struct {
	packed [2]matrix.Packed
	halves []float64
}

func (s *scratch) matrix(rows, cols int) matrix.Matrix {
	s.halves = vector.Resize(s.halves, rows*cols)
	return matrix.Of(s.halves, rows, cols)
}

// alongRows is the transform along x, whose lines are the rows of a matrix.
type alongRows struct {
	lines, n int
	// band is the number of lines in a part.
	band             int
	toModes, toNodes [2]matrix.Packed
}

// minBand is the number of lines over which loading the eigenvectors from memory is amortised.
const minBand = 4 * kernel.TileRows

func newAlongRows(b *basis, lines int) *alongRows {
	n := len(b.values)
	t := &alongRows{lines: lines, n: n, band: minBand * max(1, parallel.Span/(minBand*n))}
	for parity, vectors := range b.vectors {
		t.toModes[parity].Pack(vectors.T())
		t.toNodes[parity].Pack(vectors)
	}
	return t
}

func (t *alongRows) parts() int { return (t.lines + t.band - 1) / t.band }

func (t *alongRows) part(box []float64, part int) matrix.Matrix {
	first := part * t.band
	return matrix.Of(box[first*t.n:], min(t.band, t.lines-first), t.n)
}

func (t *alongRows) multiply(by *[2]matrix.Packed, dst, src matrix.Matrix) {
	evens := (t.n + 1) / 2
	by[even].Mul(dst.Part(0, 0, dst.Rows, evens), src.Part(0, 0, dst.Rows, evens))
	by[odd].Mul(dst.Part(0, evens, dst.Rows, t.n/2), src.Part(0, evens, dst.Rows, t.n/2))
}

func (t *alongRows) forward(s *scratch, dst, src []float64, part int) {
	nodal := t.part(src, part)
	folded := s.matrix(nodal.Rows, t.n)
	for i := range nodal.Rows {
		kernel.Fold(folded.Row(i), nodal.Row(i))
	}
	t.multiply(&t.toModes, t.part(dst, part), folded)
}

func (t *alongRows) back(s *scratch, dst, src []float64, part int) {
	nodal := t.part(dst, part)
	folded := s.matrix(nodal.Rows, t.n)
	t.multiply(&t.toNodes, folded, t.part(src, part))
	for i := range nodal.Rows {
		kernel.Unfold(nodal.Row(i), folded.Row(i))
	}
}

// alongColumns is the transform along y or z. The box is a stack of matrices with n rows, whose
// columns are the lines. A part is one panel of one of them.
type alongColumns struct {
	stack, n, cols   int
	toModes, toNodes [2]matrix.Matrix
}

func newAlongColumns(b *basis, stack, cols int) *alongColumns {
	t := &alongColumns{stack: stack, n: len(b.values), cols: cols, toModes: b.vectors}
	for parity, vectors := range b.vectors {
		t.toNodes[parity] = matrix.New(vectors.Cols, vectors.Rows) // A copy is read faster than a view.
		for i := range vectors.Rows {
			for j, v := range vectors.Row(i) {
				t.toNodes[parity].Row(j)[i] = v
			}
		}
	}
	return t
}

func (t *alongColumns) panels() int { return (t.cols + matrix.PanelCols - 1) / matrix.PanelCols }

func (t *alongColumns) parts() int { return t.stack * t.panels() }

func (t *alongColumns) part(box []float64, part int) matrix.Matrix {
	layer, first := part/t.panels(), part%t.panels()*matrix.PanelCols
	return matrix.Of(box[layer*t.n*t.cols:], t.n, t.cols).Part(0, first, t.n, min(matrix.PanelCols, t.cols-first))
}

// half returns a view of the rows of m that belong to a parity.
func (t *alongColumns) half(m matrix.Matrix, parity int) matrix.Matrix {
	return m.Part(parity*((t.n+1)/2), 0, (t.n+1-parity)/2, m.Cols)
}

var sumAndDifference = kernel.Map{1, 1, 1, -1}

func (t *alongColumns) forward(s *scratch, dst, src []float64, part int) {
	nodal, evens := t.part(src, part), (t.n+1)/2
	s.packed[even].Resize(evens, nodal.Cols)
	s.packed[odd].Resize(t.n/2, nodal.Cols)
	sums, differences := s.packed[even].Panel(0), s.packed[odd].Panel(0)
	for i := range t.n / 2 {
		kernel.Mix(sums.Row(i), differences.Row(i), nodal.Row(i), nodal.Row(t.n-1-i), &sumAndDifference)
	}
	if t.n%2 == 1 {
		copy(sums.Row(t.n/2), nodal.Row(t.n/2))
	}
	for parity, vectors := range t.toModes {
		s.packed[parity].Mul(t.half(t.part(dst, part), parity), vectors)
	}
}

func (t *alongColumns) back(s *scratch, dst, src []float64, part int) {
	nodal, evens := t.part(dst, part), (t.n+1)/2
	folded := s.matrix(t.n, matrix.PanelCols).Part(0, 0, t.n, nodal.Cols)
	for parity, vectors := range t.toNodes {
		s.packed[parity].Pack(t.half(t.part(src, part), parity))
		s.packed[parity].Mul(t.half(folded, parity), vectors)
	}
	for i := range t.n / 2 {
		kernel.Mix(nodal.Row(i), nodal.Row(t.n-1-i), folded.Row(i), folded.Row(evens+i), &sumAndDifference)
	}
	if t.n%2 == 1 {
		copy(nodal.Row(t.n/2), folded.Row(t.n/2))
	}
}
