// Package matrix multiplies dense matrices.
//
// Each entry of a product is summed in one fixed order, so a product that is cut into parts by rows or
// by columns has the same bits as the whole.
package matrix

import (
	"unsafe"

	"github.com/fracsweep/sweep/internal/kernel"
)

// Matrix is a view whose entry (i, j) is Data[i·RowStep + j·ColStep].
type Matrix struct {
	Rows, Cols       int
	RowStep, ColStep int
	Data             []float64
}

// New returns a matrix of zeros.
func New(rows, cols int) Matrix { return Of(make([]float64, rows*cols), rows, cols) }

// Of returns a view of data as a matrix, row after row.
func Of(data []float64, rows, cols int) Matrix {
	return Matrix{Rows: rows, Cols: cols, RowStep: cols, ColStep: 1, Data: data[:rows*cols]}
}

// T returns a view of m's transpose.
func (m Matrix) T() Matrix {
	return Matrix{Rows: m.Cols, Cols: m.Rows, RowStep: m.ColStep, ColStep: m.RowStep, Data: m.Data}
}

// Part returns a view of the given number of rows and columns of m, from the entry (i, j) on.
func (m Matrix) Part(i, j, rows, cols int) Matrix {
	m.Rows, m.Cols, m.Data = rows, cols, m.Data[min(len(m.Data), i*m.RowStep+j*m.ColStep):]
	return m
}

// At returns the entry (i, j).
func (m Matrix) At(i, j int) float64 { return m.Data[i*m.RowStep+j*m.ColStep] }

// Row returns row i of a matrix whose ColStep is 1.
func (m Matrix) Row(i int) []float64 { return m.Data[i*m.RowStep:][:m.Cols] }

// Mul packs the right factor in blocks of this size, which fit in the second-level cache.
const (
	blockRows = 256
	blockCols = 4 * kernel.TileCols
)

// Scratch is the memory for products of matrices that are not packed. The zero Scratch is ready, and
// grows to 256 KiB. It is not safe for concurrent use.
type Scratch struct{ block Packed }

// Mul sets c = ab. The ColStep of c is 1, and c overlaps neither factor.
func (s *Scratch) Mul(c, a, b Matrix) {
	checkShapes(c, a, b.Rows, b.Cols)
	for j := 0; j < b.Cols; j += blockCols {
		cols := min(blockCols, b.Cols-j)
		for k := 0; k < max(b.Rows, 1); k += blockRows {
			depth := min(blockRows, b.Rows-k)
			s.block.Pack(b.Part(k, j, depth, cols))
			s.block.multiply(c.Part(0, j, c.Rows, cols), a.Part(0, k, a.Rows, depth), k > 0)
		}
	}
}

func checkShapes(c, a Matrix, bRows, bCols int) {
	if c.Rows != a.Rows || a.Cols != bRows || c.Cols != bCols || c.ColStep != 1 {
		panic("matrix: the shapes of a product do not fit")
	}
}

// PanelCols is the width of the panels of a Packed.
const PanelCols = kernel.TileCols

// Packed is the right factor of a product, stored in the order in which the product reads it: in
// panels of PanelCols columns, each row by row. Several threads may multiply by it at once.
type Packed struct {
	rows, cols int
	data       []float64
}

// Resize gives p a shape, and leaves its entries for the caller to set.
func (p *Packed) Resize(rows, cols int) {
	p.rows, p.cols = rows, cols
	if size := (cols + PanelCols - 1) / PanelCols * PanelCols * rows; size > len(p.data) {
		p.data = aligned(size)
	}
}

// aligned returns n zeros that start on a cache line, so that no load spans two.
func aligned(n int) []float64 {
	const line = 8
	data := make([]float64, n+line)
	return data[-uintptr(unsafe.Pointer(&data[0]))/8%line:][:n] //nolint:gosec // It only reads the address.
}

// Panel returns a view of the panel that starts at column j, a multiple of PanelCols.
func (p *Packed) Panel(j int) Matrix {
	return Of(p.data[j*p.rows:], p.rows, PanelCols).Part(0, 0, p.rows, min(PanelCols, p.cols-j))
}

// Pack sets p to a copy of b.
func (p *Packed) Pack(b Matrix) {
	p.Resize(b.Rows, b.Cols)
	for j := 0; j < b.Cols; j += PanelCols {
		panel := p.Panel(j)
		for k := range b.Rows {
			row, from := panel.Row(k), b.Data[k*b.RowStep+j*b.ColStep:]
			if b.ColStep == 1 {
				copy(row, from)
				continue
			}
			for i := range row {
				row[i] = from[i*b.ColStep]
			}
		}
	}
}

// Mul sets c = ap. The ColStep of c is 1, and c does not overlap a.
func (p *Packed) Mul(c, a Matrix) { p.multiply(c, a, false) }

// MulAdd is like Mul, but adds ap to c.
func (p *Packed) MulAdd(c, a Matrix) { p.multiply(c, a, true) }

// bandRows is how many rows of the left factor are multiplied by all the panels before the next rows are taken. That
// many rows fit in the second-level cache.
const bandRows = 8 * kernel.TileRows

func (p *Packed) multiply(c, a Matrix, add bool) {
	checkShapes(c, a, p.rows, p.cols)
	if p.rows == 0 {
		for i := 0; i < c.Rows && c.Cols > 0 && !add; i++ {
			clear(c.Row(i))
		}
		return
	}
	t := kernel.Tile{Depth: p.rows, CRow: c.RowStep, ARow: a.RowStep, ACol: a.ColStep, Add: add}
	for band := 0; band < c.Rows; band += bandRows {
		for j := 0; j < c.Cols; j += PanelCols {
			t.Cols = min(PanelCols, c.Cols-j)
			for i := band; i < min(band+bandRows, c.Rows); i += kernel.TileRows {
				t.Rows = min(kernel.TileRows, c.Rows-i)
				t.Multiply(c.Data[i*c.RowStep+j:], a.Data[i*a.RowStep:], p.data[j*p.rows:])
			}
		}
	}
}
