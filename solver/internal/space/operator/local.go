package operator

import (
	"context"
	"math"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/tridiagonal"
)

// Local reports whether the line has only classical derivatives, so that its matrix is tridiagonal.
func (l *Line) Local() bool { return l.Beta == 2 && l.KAlpha == 0 }

// local is D for a Local line.
type local struct {
	varying
	// matrix is D at matrixTime.
	matrix     tridiagonal.Matrix
	matrixTime float64
	factors    tridiagonal.Factors
}

// Tridiagonal returns the Operator for a Local line with any coefficients. Its solves are direct, and
// take O(n) time.
func (s *Stencil) Tridiagonal(c Coefficients) (Operator, error) { return newLocal(s, c) }

func newLocal(line lineMatrix, c Coefficients) (Operator, error) {
	v, err := newVarying(line, c, kernel.Padded(line.unknowns()), func() {})
	if err != nil {
		return nil, err
	}
	return &local{varying: v, matrix: make(tridiagonal.Matrix, line.unknowns()), matrixTime: math.NaN()}, nil
}

// writeTridiagonal sets d to the matrix of a Local line, as it was last set.
func (s *Stencil) writeTridiagonal(d tridiagonal.Matrix) {
	for i := range d {
		r := s.row(i)
		d[i] = tridiagonal.Row{Below: -r.even*s.beta - r.slope/2, Above: -r.even*s.beta + r.slope/2, Sum: r.diagonal}
	}
}

// update sets the matrix for time t.
func (d *local) update(t float64) error {
	if err := d.moveTo(t); err != nil {
		return err
	}
	if d.matrixTime != d.time {
		d.line.writeTridiagonal(d.matrix)
		d.matrixTime = d.time
	}
	return nil
}

func (d *local) Apply(_ context.Context, dst, v []float64, t float64) error {
	if err := d.update(t); err != nil {
		return err
	}
	d.matrix.Multiply(dst, v)
	clear(dst[len(d.matrix):])
	negate(dst)
	return nil
}

func (d *local) Solve(_ context.Context, u []float64, keep float64, v []float64, sigma, t float64) error {
	if err := d.update(t); err != nil {
		return err
	}
	if sigma != d.factored {
		if d.factored = math.NaN(); d.factors.Factor(d.matrix, sigma) != nil {
			return ErrSingular
		}
		d.factored = sigma
	}
	d.factors.Solve(v)
	kernel.Axpby(u, keep, u, 1, v)
	return nil
}

// TridiagonalCost sets c to the cost of Stencil.Tridiagonal.
func TridiagonalCost(w *Work, c *Cost) {
	c.onLine(w)
	factoring := 15 * w.Nodes * Nanosecond
	c.SetUp, c.Solve = c.SetUp+4*factoring, (30+4*w.Nodes)*Nanosecond
	if c.Vectors, c.Iterative = 20, false; w.Unsteady {
		c.Step += 2 * factoring
	}
}
