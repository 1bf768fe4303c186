package projection

import (
	"context"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/matrix"
	"github.com/fracsweep/sweep/solver/internal/linalg/parallel"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
)

// expandedRows is how many lines along x are expanded together.
const expandedRows = 96

// compressionError is the relative error of compressing a part's amplitudes: a few rounding errors.
const compressionError = 8 * epsilon

// expansion converts verified parts from their Ritz vectors to the nodes, and adds them up.
type expansion struct {
	axes    []axis
	threads parallel.Lender
	// sum is the solution itself in a box, and padded in one dimension.
	sum []float64
	// started means that sum holds a part.
	started bool
	// vectors holds each axis's Ritz vectors or their combinations, one to a row.
	vectors [maxAxes]matrix.Matrix
	alongX  matrix.Packed
	scratch [parallel.MaxThreads]*expansionScratch
}

// expansionScratch holds the amplitudes of one plane and of a few lines in it.
type expansionScratch struct {
	matrix.Scratch
	plane, lines []float64
}

// add adds the part with the given amplitudes, which it may overwrite.
func (e *expansion) add(ctx context.Context, amplitudes []float64) error {
	if len(e.axes) == 1 {
		e.axes[0].space.AddModes(e.sum, amplitudes)
		return nil
	}
	e.vectors[2] = matrix.Of([]float64{1}, 1, 1) // A rectangle is one plane.
	// The work on the whole mesh is proportional to the number of vectors along x, so the Ritz vectors are replaced by a
	// few linear combinations of them.
	count := len(e.axes[0].ritz)
	left, combinations := compress(matrix.Of(amplitudes, len(amplitudes)/count, count), compressionError)
	if amplitudes = left.Data; combinations.Rows == 0 {
		return nil
	}
	for i := range e.axes {
		if i > 0 {
			combinations = identity(len(e.axes[i].ritz))
		}
		e.vectors[i] = e.axes[i].combine(combinations, e.vectors[i].Data)
	}
	x, y, z := e.vectors[0], e.vectors[1], e.vectors[2]
	e.alongX.Pack(x)
	multiply := e.alongX.Mul // A first write pages memory in faster than a first read.
	if e.started {
		multiply = e.alongX.MulAdd
	}
	bands := (y.Cols + expandedRows - 1) / expandedRows
	err := parallel.For(e.threads, z.Cols*bands, func(thread, part int) error {
		if e.scratch[thread] == nil {
			e.scratch[thread] = new(expansionScratch)
		}
		s, plane, first := e.scratch[thread], part/bands, part%bands*expandedRows
		rows := min(expandedRows, y.Cols-first)
		s.plane, s.lines = vector.Resize(s.plane, y.Rows*x.Rows), vector.Resize(s.lines, rows*x.Rows)
		clear(s.plane)
		for k := range z.Rows {
			kernel.Axpby(s.plane, 1, s.plane, z.At(k, plane), amplitudes[k*len(s.plane):])
		}
		lines := matrix.Of(s.lines, rows, x.Rows)
		s.Mul(lines, y.T().Part(first, 0, rows, y.Rows), matrix.Of(s.plane, y.Rows, x.Rows))
		nodes := matrix.Of(e.sum[(plane*y.Cols+first)*x.Cols:], rows, x.Cols)
		for i := 0; i < rows; i += kernel.TileRows { // A few lines at a time go to memory in order.
			count := min(kernel.TileRows, rows-i)
			multiply(nodes.Part(i, 0, count, x.Cols), lines.Part(i, 0, count, x.Rows))
		}
		return ctx.Err()
	})
	e.started = true
	return err
}

// combine returns a combination of the Ritz vectors at the nodes for each row of weights, which it overwrites. It uses
// the given memory if the combinations fit in it.
func (a *axis) combine(weights matrix.Matrix, memory []float64) matrix.Matrix {
	count, size := weights.Rows, len(a.b)
	vectors := matrix.Of(vector.Resize(memory, count*size), count, size)
	clear(vectors.Data)
	for i := range count {
		a.space.AddModes(vectors.Row(i), weights.Row(i))
	}
	return vectors.Part(0, 0, count, a.nodes)
}

func identity(n int) matrix.Matrix {
	m := matrix.New(n, n)
	for i := range n {
		m.Row(i)[i] = 1
	}
	return m
}
