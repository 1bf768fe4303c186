package kernel

// A Tile has up to TileRows rows and TileCols columns.
const (
	TileRows = 6
	TileCols = 32
)

// avx2Cols is the number of columns that the AVX2 and Go versions compute at a time.
const avx2Cols = 2 * Lanes

// Tile describes a small block of the matrix product C = AB, or C += AB if Add is set. Each entry is summed in the
// order of k, so the result does not depend on how the product is cut into tiles.
type Tile struct {
	// Depth is the number of terms in each sum. Rows, Cols and Depth must be at least 1.
	Rows, Cols, Depth int
	// These are strides: C(i, j) is c[i·CRow + j], A(i, k) is a[i·ARow + k·ACol], and B(k, j) is
	// b[k·TileCols + j]. Each row of b must have TileCols entries, even if Cols is smaller.
	CRow, ARow, ACol int
	Add              bool
}

// Multiply computes the tile.
func (t *Tile) Multiply(c, a, b []float64) {
	_, _, _ = c[(t.Rows-1)*t.CRow+t.Cols-1], a[(t.Rows-1)*t.ARow+(t.Depth-1)*t.ACol], b[t.Depth*TileCols-1]
	width := avx2Cols
	if Vectorised && Wide && t.Cols > TileCols/2 {
		width = TileCols
	}
	for j := 0; j < t.Cols; j += width {
		if j+width <= t.Cols {
			t.columns(c[j:], t.CRow, a, b[j:], width)
		} else {
			t.lastColumns(c[j:], a, b[j:], width, t.Cols-j)
		}
	}
}

// lastColumns computes the final cols < width columns in a buffer, because the kernels always write width columns.
func (t *Tile) lastColumns(c, a, b []float64, width, cols int) {
	var whole [TileRows * TileCols]float64
	if t.Add {
		for i := range t.Rows {
			copy(whole[i*width:], c[i*t.CRow:][:cols])
		}
	}
	t.columns(whole[:], width, a, b, width)
	for i := range t.Rows {
		copy(c[i*t.CRow:][:cols], whole[i*width:])
	}
}

func (t *Tile) columns(c []float64, cRow int, a, b []float64, width int) {
	switch {
	case width == TileCols:
		tileAVX512(&c[0], cRow, &a[0], t.ARow, t.ACol, &b[0], t.Rows, t.Depth, t.Add)
	case Vectorised:
		tileAVX2(&c[0], cRow, &a[0], t.ARow, t.ACol, &b[0], t.Rows, t.Depth, t.Add)
	default:
		for i := range t.Rows {
			t.plainRow((*[avx2Cols]float64)(c[i*cRow:]), a[i*t.ARow:], b)
		}
	}
}

func (t *Tile) plainRow(c *[avx2Cols]float64, a, b []float64) {
	if !t.Add {
		clear(c[:])
	}
	s0, s1, s2, s3, s4, s5, s6, s7 := c[0], c[1], c[2], c[3], c[4], c[5], c[6], c[7]
	for k := range t.Depth {
		w, r := a[k*t.ACol], (*[avx2Cols]float64)(b[k*TileCols:])
		s0, s1, s2, s3 = s0+w*r[0], s1+w*r[1], s2+w*r[2], s3+w*r[3]
		s4, s5, s6, s7 = s4+w*r[4], s5+w*r[5], s6+w*r[6], s7+w*r[7]
	}
	*c = [avx2Cols]float64{s0, s1, s2, s3, s4, s5, s6, s7}
}
