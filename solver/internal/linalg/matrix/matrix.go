// Package matrix multiplies dense matrices.
//
// Each entry of a product is summed in one fixed order, so a product that is cut
// into parts by rows or by columns has the same bits as the whole.
package matrix

import "github.com/fracsweep/sweep/internal/kernel"

// Matrix is a view whose entry (i, j) is Data[i·RowStep + j·ColStep].
type Matrix struct {
	Rows, Cols       int
	RowStep, ColStep int
	Data             []float64
}

// New returns a matrix of zeros.
func New(rows, cols int) Matrix { return Of(make([]float64, rows*cols), rows, cols) }

// Of views data as a matrix, row after row.
func Of(data []float64, rows, cols int) Matrix {
	return Matrix{Rows: rows, Cols: cols, RowStep: cols, ColStep: 1, Data: data[:rows*cols]}
}

// T views m's transpose.
func (m Matrix) T() Matrix {
	return Matrix{Rows: m.Cols, Cols: m.Rows, RowStep: m.ColStep, ColStep: m.RowStep, Data: m.Data}
}

// Part views so many rows and columns of m, from the entry (i, j) on.
func (m Matrix) Part(i, j, rows, cols int) Matrix {
	m.Rows, m.Cols, m.Data = rows, cols, m.Data[min(len(m.Data), i*m.RowStep+j*m.ColStep):]
	return m
}

// At returns the entry (i, j).
func (m Matrix) At(i, j int) float64 { return m.Data[i*m.RowStep+j*m.ColStep] }

// Row returns row i of a matrix whose ColStep is 1.
func (m Matrix) Row(i int) []float64 { return m.Data[i*m.RowStep:][:m.Cols] }

// Mul packs blocks of b of this size, which stay in the second-level cache.
const (
	blockRows = 256
	blockCols = 4 * kernel.TileCols
)

// Scratch is the memory for products of matrices that are not packed. The zero
// Scratch is ready, and grows to 256 KiB. It is not safe for concurrent use.
type Scratch struct{ block Packed }

// Mul sets c = ab. The ColStep of c is 1, and c overlaps neither factor.
func (s *Scratch) Mul(c, a, b Matrix) { s.multiply(c, a, b, false) }

// MulAdd is like Mul, but adds ab to c.
func (s *Scratch) MulAdd(c, a, b Matrix) { s.multiply(c, a, b, true) }

func (s *Scratch) multiply(c, a, b Matrix, add bool) {
	checkShapes(c, a, b.Rows, b.Cols)
	for j := 0; j < b.Cols; j += blockCols {
		cols := min(blockCols, b.Cols-j)
		for k := 0; k < max(b.Rows, 1); k += blockRows {
			depth := min(blockRows, b.Rows-k)
			s.block.Pack(b.Part(k, j, depth, cols))
			s.block.multiply(c.Part(0, j, c.Rows, cols), a.Part(0, k, a.Rows, depth), add || k > 0)
		}
	}
}

func checkShapes(c, a Matrix, bRows, bCols int) {
	if c.Rows != a.Rows || a.Cols != bRows || c.Cols != bCols || c.ColStep != 1 {
		panic("matrix: the shapes of a product do not fit")
	}
}
