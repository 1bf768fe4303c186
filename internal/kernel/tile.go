package kernel

// A Tile has up to TileRows rows and TileCols columns.
const (
	TileRows = 6
	TileCols = 32
)

// narrowCols is the number of columns that the AVX2 kernel takes at a time.
const narrowCols = 2 * Lanes

// Tile is a small part of a matrix product C = AB, or with Add set C += AB.
// Each entry is summed in the order of k, so it does not depend on the tiling.
type Tile struct {
	// Depth is the number of terms in each sum. All three are at least 1.
	Rows, Cols, Depth int
	// C(i, j) is c[i·CRow + j], A(i, k) is a[i·ARow + k·ACol], and B(k, j) is
	// b[k·TileCols + j]. The rows of b are whole, whatever Cols is.
	CRow, ARow, ACol int
	Add              bool
}

// Multiply computes the tile.
func (t *Tile) Multiply(c, a, b []float64) {
	_, _, _ = c[(t.Rows-1)*t.CRow+t.Cols-1], a[(t.Rows-1)*t.ARow+(t.Depth-1)*t.ACol], b[t.Depth*TileCols-1]
	width := narrowCols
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

// lastColumns goes through a copy, because a kernel writes its whole width.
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
			t.plainRow((*[narrowCols]float64)(c[i*cRow:]), a[i*t.ARow:], b)
		}
	}
}

func (t *Tile) plainRow(c *[narrowCols]float64, a, b []float64) {
	if !t.Add {
		clear(c[:])
	}
	s0, s1, s2, s3, s4, s5, s6, s7 := c[0], c[1], c[2], c[3], c[4], c[5], c[6], c[7]
	for k := range t.Depth {
		w, r := a[k*t.ACol], (*[narrowCols]float64)(b[k*TileCols:])
		s0, s1, s2, s3 = s0+w*r[0], s1+w*r[1], s2+w*r[2], s3+w*r[3]
		s4, s5, s6, s7 = s4+w*r[4], s5+w*r[5], s6+w*r[6], s7+w*r[7]
	}
	*c = [narrowCols]float64{s0, s1, s2, s3, s4, s5, s6, s7}
}
