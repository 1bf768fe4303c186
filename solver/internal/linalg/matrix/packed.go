package matrix

import (
	"unsafe"

	"github.com/fracsweep/sweep/internal/kernel"
)

// PanelCols is the width of the panels of a Packed.
const PanelCols = kernel.TileCols

// Packed is the right factor of products, in the order in which they read it:
// panels of PanelCols columns, each row after row. Several threads may multiply
// by it at once.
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

// Panel views the panel that starts at column j, a multiple of PanelCols.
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
func (p *Packed) Mul(c, a Matrix) {
	checkShapes(c, a, p.rows, p.cols)
	p.multiply(c, a, false)
}

// MulAdd is like Mul, but adds ap to c.
func (p *Packed) MulAdd(c, a Matrix) {
	checkShapes(c, a, p.rows, p.cols)
	p.multiply(c, a, true)
}

// bandRows is how many rows of the left factor meet a panel before the next
// panel comes. They stay in the second-level cache meanwhile.
const bandRows = 8 * kernel.TileRows

func (p *Packed) multiply(c, a Matrix, add bool) {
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
