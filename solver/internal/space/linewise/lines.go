package linewise

import (
	"context"
	"slices"

	"github.com/fracsweep/sweep/solver/internal/linalg/matrix"
	"github.com/fracsweep/sweep/solver/internal/linalg/parallel"
	"github.com/fracsweep/sweep/solver/internal/linalg/toeplitz"
	"github.com/fracsweep/sweep/solver/internal/linalg/tridiagonal"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
)

const (
	// denseUpTo is the longest line whose matrices are stored in full. Longer lines are faster by FFT.
	denseUpTo = 256
	// localDenseUpTo is the longest line whose tridiagonal matrices are stored in full.
	localDenseUpTo = 128
	// gathered is how many neighbouring lines are transformed together, so that their nodes fill whole
	// cache lines.
	gathered = 8
	// partNodes is about how many nodes a thread takes at a time.
	partNodes = 1 << 14
)

// lines describes the lines of the mesh along one direction. Node i of a line has the index
// (block·length + i)·stride + offset, where offset is below stride.
type lines struct {
	blocks, length, stride int
	threads                parallel.Lender
	scratch                *[parallel.MaxThreads]scratch
	// local says that every matrix along these lines is tridiagonal.
	local bool
}

// scratch is one thread's memory, which all directions share.
type scratch struct {
	matrix.Scratch
	padded []float64
}

// lineMap applies one matrix to every line of v. dst and v do not overlap.
type lineMap func(ctx context.Context, dst, v []float64) error

// transform replaces one padded line by a matrix times it, and keeps the padding zero. first is the
// index of the line's first node in the mesh.
type transform func(ctx context.Context, line []float64, first int) error

// product returns the map for d.
func (l *lines) product(d toeplitz.Tails) lineMap {
	if l.local {
		m := tridiagonalOf(d)
		return l.tridiagonal(func(line []float64) { m.Multiply(line, line) })
	}
	if l.length <= denseUpTo {
		m := matrix.New(l.length, l.length)
		for i := range l.length {
			for j := range l.length {
				m.Row(i)[j] = d.At(i, j)
			}
		}
		return l.dense(m)
	}
	shared := toeplitz.NewProducts(d)
	return l.oneByOne(func() (transform, error) {
		own := shared.Fork()
		return func(_ context.Context, line []float64, _ int) error {
			own.Take(line)
			own.Multiply(line, 0)
			return nil
		}, nil
	})
}

// inverse returns the map for the inverse of σI + d.
func (l *lines) inverse(ctx context.Context, d toeplitz.Tails, sigma float64) (lineMap, error) {
	if l.local {
		var factors tridiagonal.Factors
		if factors.Factor(tridiagonalOf(d), sigma) != nil {
			return nil, operator.ErrSingular
		}
		return l.tridiagonal(factors.Solve), nil
	}
	shared, err := d.Inverse(ctx, sigma)
	if err != nil {
		return nil, err
	}
	if l.length > denseUpTo {
		return l.oneByOne(func() (transform, error) {
			own := shared.Fork()
			return func(_ context.Context, line []float64, _ int) error {
				own.Apply(line, line)
				return nil
			}, nil
		}), nil
	}
	return l.tabulated(func(line []float64) { shared.Apply(line, line) }), nil
}

// tridiagonalOf returns d, which has no entries further from the diagonal.
func tridiagonalOf(d toeplitz.Tails) tridiagonal.Matrix {
	return slices.Repeat(tridiagonal.Matrix{{Below: -d.Lower[0], Above: -d.Upper[0]}}, len(d.Lower))
}

// tridiagonal returns the map for a tridiagonal product or solve, which all threads may call at once.
func (l *lines) tridiagonal(apply func(line []float64)) lineMap {
	if l.length <= localDenseUpTo {
		return l.tabulated(apply)
	}
	return l.oneByOne(func() (transform, error) {
		return func(_ context.Context, line []float64, _ int) error {
			apply(line)
			return nil
		}, nil
	})
}

// tabulated returns the map for a linear function of one padded line, by storing its matrix in full.
func (l *lines) tabulated(apply func(line []float64)) lineMap {
	columns, column := matrix.New(l.length, l.length), make([]float64, toeplitz.TightSize(l.length))
	for j := range l.length {
		clear(column)
		column[j] = 1
		apply(column)
		copy(columns.Row(j), column)
	}
	return l.dense(columns.T())
}

// dense multiplies many lines at once by m.
func (l *lines) dense(m matrix.Matrix) lineMap {
	n := l.length
	width := max(1, partNodes/n/matrix.PanelCols) * matrix.PanelCols
	if l.stride == 1 {
		var transposed matrix.Packed
		transposed.Pack(m.T())
		return func(ctx context.Context, dst, v []float64) error {
			return parallel.For(l.threads, parts(l.blocks, width), func(_, part int) error {
				first := part * width
				rows := min(width, l.blocks-first)
				transposed.Mul(matrix.Of(dst[first*n:], rows, n), matrix.Of(v[first*n:], rows, n))
				return ctx.Err()
			})
		}
	}
	bands := parts(l.stride, width)
	return func(ctx context.Context, dst, v []float64) error {
		return parallel.For(l.threads, l.blocks*bands, func(thread, part int) error {
			start, first := part/bands*n*l.stride, part%bands*width
			band := func(values []float64) matrix.Matrix {
				return matrix.Of(values[start:], n, l.stride).Part(0, first, n, min(width, l.stride-first))
			}
			l.scratch[thread].Mul(band(dst), m, band(v))
			return ctx.Err()
		})
	}
}

// oneByOne returns the map that copies each line out, transforms it and copies it back. It calls
// newTransform once for each thread.
func (l *lines) oneByOne(newTransform func() (transform, error)) lineMap {
	var transforms [parallel.MaxThreads]transform
	n, size, bands := l.length, toeplitz.TightSize(l.length), parts(l.stride, gathered)
	return func(ctx context.Context, dst, v []float64) error {
		return parallel.For(l.threads, l.blocks*bands, func(thread, part int) (err error) {
			if transforms[thread] == nil {
				if transforms[thread], err = newTransform(); err != nil {
					return err
				}
			}
			first, s := part%bands*gathered, &l.scratch[thread]
			start, count := part/bands*n*l.stride+first, min(gathered, l.stride-first)
			if len(s.padded) < count*size {
				s.padded = make([]float64, count*size)
			}
			padded := matrix.Of(s.padded, count, size)
			for i := range n {
				for k, value := range v[start+i*l.stride:][:count] {
					s.padded[k*size+i] = value
				}
			}
			for k := range count {
				clear(padded.Row(k)[n:])
				if err := transforms[thread](ctx, padded.Row(k), start+k); err != nil {
					return err
				}
			}
			for i := range n {
				for k, row := 0, dst[start+i*l.stride:]; k < count; k++ {
					row[k] = s.padded[k*size+i]
				}
			}
			return ctx.Err()
		})
	}
}

// parts is how many parts of the given width cover n.
func parts(n, width int) int { return (n + width - 1) / width }
