package operator

import (
	"context"
	"errors"
	"math"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
)

// ErrSingular means that σI − L has no inverse.
var ErrSingular = errors.New("the matrix of a time step is singular: take more steps")

// dense stores D and the LU factors of σI + D as full matrices, by padded columns.
type dense struct {
	varying
	n       int
	factors []float64
	pivots  []int
	// inverse replaces the factors if D does not depend on t, because it is faster to apply.
	inverse []float64
	// matrix is D at matrixTime. It is made on first use.
	matrix     []float64
	matrixTime float64
}

// Dense returns the Operator that factors σI + D, in O(n³) time whenever that matrix changes. A solve
// takes O(n²) time, and is the fastest on small meshes.
func (s *Stencil) Dense(c Coefficients) (Operator, error) { return newDense(s, c) }

func newDense(line lineMatrix, c Coefficients) (Operator, error) {
	n := line.unknowns()
	v, err := newVarying(line, c, kernel.Padded(n), func() {})
	if err != nil {
		return nil, err
	}
	return &dense{varying: v, n: n, pivots: make([]int, n)}, nil
}

func (d *dense) Apply(_ context.Context, dst, v []float64, t float64) error {
	if err := d.moveTo(t); err != nil {
		return err
	}
	if d.matrix == nil {
		d.matrix, d.matrixTime = make([]float64, d.n*len(v)), math.NaN()
	}
	if d.matrixTime != d.time {
		d.line.write(d.matrix, len(v), 0)
		d.matrixTime = d.time
	}
	clear(dst)
	kernel.Combine(dst, 0, d.matrix, v[:d.n])
	negate(dst)
	return nil
}

func (d *dense) Solve(ctx context.Context, u []float64, keep float64, v []float64, sigma, t float64) error {
	if err := d.moveTo(t); err != nil {
		return err
	}
	if sigma != d.factored {
		if err := d.factor(ctx, sigma); err != nil {
			return err
		}
		d.factored = sigma
	}
	if d.inverse != nil {
		kernel.Combine(u, keep, d.inverse, v[:d.n])
		return nil
	}
	d.substitute(v)
	kernel.Axpby(u, keep, u, 1, v)
	return nil
}

func (d *dense) column(j int) []float64 { return d.factors[j*d.traits.Size:][:d.n] }

// factor does Gaussian elimination with partial pivoting. It exchanges rows only to the right of the
// pivot, so substitute exchanges them as it goes.
func (d *dense) factor(ctx context.Context, sigma float64) error {
	n, size := d.n, d.traits.Size
	d.factors, d.factored = vector.Resize(d.factors, n*size), math.NaN()
	d.line.write(d.factors, size, sigma)
	for k := range n {
		if err := ctx.Err(); err != nil {
			return err
		}
		column, p := d.column(k), k
		for i := k + 1; i < n; i++ {
			if math.Abs(column[i]) > math.Abs(column[p]) {
				p = i
			}
		}
		if column[p] == 0 {
			return ErrSingular
		}
		d.pivots[k], column[k], column[p] = p, column[p], column[k]
		kernel.Axpby(column[k+1:], 1/column[k], column[k+1:], 0, column[k+1:])
		for j := k + 1; j < n; j++ {
			d.eliminate(d.column(j), k)
		}
	}
	if d.traits.Unsteady {
		return nil
	}

	inverse := make([]float64, n*size)
	for j := range n {
		if err := ctx.Err(); err != nil {
			return err
		}
		inverse[j*size+j] = 1
		d.substitute(inverse[j*size:][:n])
	}
	d.inverse, d.factors = inverse, nil
	return nil
}

// eliminate applies step k of the elimination to v.
func (d *dense) eliminate(v []float64, k int) {
	p := d.pivots[k]
	if v[k], v[p] = v[p], v[k]; v[k] != 0 {
		kernel.Axpby(v[k+1:], 1, v[k+1:], -v[k], d.column(k)[k+1:])
	}
}

// substitute sets v to (σI + D)⁻¹v.
func (d *dense) substitute(v []float64) {
	v = v[:d.n]
	for k := range v {
		d.eliminate(v, k)
	}
	for k := len(v) - 1; k >= 0; k-- {
		v[k] /= d.column(k)[k]
		kernel.Axpby(v[:k], 1, v, -v[k], d.column(k))
	}
}
