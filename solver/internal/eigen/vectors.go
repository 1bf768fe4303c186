package eigen

import (
	"context"

	"github.com/fracsweep/sweep/solver/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/matrix"
	"github.com/fracsweep/sweep/solver/internal/parallel"
)

// stripCols is how many columns of Yᵀ are formed together. They stay in the
// second-level cache while all the reflections and rotations pass over them.
const stripCols = 64

// Vectors returns Yᵀ, whose row i is the eigenvector for Values[i].
func (e *Symmetric) Vectors(ctx context.Context, threads parallel.Lender) (matrix.Matrix, error) {
	m := len(e.Values)
	vectors := matrix.New(m, m)
	var scratch [parallel.MaxThreads][]float64
	return vectors, parallel.For(threads, (m+stripCols-1)/stripCols, func(thread, part int) error {
		first := part * stripCols
		cols := min(stripCols, m-first)
		scratch[thread] = resize(scratch[thread], m*kernel.Padded(cols))
		clear(scratch[thread])
		strip := matrix.Of(scratch[thread], m, kernel.Padded(cols))
		for j := range cols {
			strip.Row(first + j)[j] = 1
		}
		e.analyseColumns(strip)
		for i := range m {
			copy(vectors.Row(i)[first:], strip.Row(i)[:cols])
		}
		return ctx.Err()
	})
}

// analyseColumns does to each column of strip what Analyse does to a vector.
func (e *Symmetric) analyseColumns(strip matrix.Matrix) {
	dots := make([]float64, stripCols)[:strip.Cols]
	for k := range strip.Rows - 1 {
		w := e.mirror(k)
		if w[0] == 0 {
			continue
		}
		kernel.Combine(dots, 0, strip.Data[(k+1)*strip.Cols:], w)
		for i, weight := range w {
			row := strip.Row(k + 1 + i)
			kernel.Axpby(row, -weight, dots, 1, row)
		}
	}
	for _, r := range e.rotations {
		p, q := strip.Row(r.at), strip.Row(r.at+1)
		kernel.Mix(p, q, p, q, &kernel.Map{r.cos, r.sin, -r.sin, r.cos})
	}
}
