package eigen

import (
	"context"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/matrix"
	"github.com/fracsweep/sweep/solver/internal/linalg/parallel"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
)

// Vectors returns Yᵀ, whose row i is the eigenvector for Values[i]. It does what
// Analyse does to the columns of the identity, a strip at a time, which stays in
// the cache while all the reflections and rotations pass over it.
func (e *Symmetric) Vectors(ctx context.Context, threads parallel.Lender) (matrix.Matrix, error) {
	const width = kernel.StripCols
	m := len(e.Values)
	vectors := matrix.New(m, m)
	var scratch [parallel.MaxThreads][]float64
	return vectors, parallel.For(threads, (m+width-1)/width, func(thread, part int) error {
		scratch[thread] = vector.Resize(scratch[thread], m*width)
		strip, first := scratch[thread], part*width
		cols := min(width, m-first)
		clear(strip)
		for j := range cols {
			strip[(first+j)*width+j] = 1
		}
		for k := range m - 1 {
			kernel.Reflect(strip[(k+1)*width:], e.mirror(k))
		}
		for _, s := range e.sweeps {
			kernel.Rotate(strip[s.first*width:], e.rotations[s.from:s.to])
		}
		for i := range m {
			copy(vectors.Row(i)[first:], strip[i*width:][:cols])
		}
		return ctx.Err()
	})
}
