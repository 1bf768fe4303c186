// Package gmres solves Ax = b by the restarted generalised minimal residual method (Saad and Schultz,
// 1986), with a left preconditioner M. The caller supplies A, b and M as a [System].
package gmres

import (
	"context"
	"errors"
	"math"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
)

// Tolerance is the relative error to which a time step is solved: about that of round-off.
const Tolerance = 1e-14

// maxIterations is far more than any working preconditioner needs.
const maxIterations = 2000

// ErrStalled means that the iteration did not converge.
var ErrStalled = errors.New("the linear iteration did not converge")

// System is the preconditioned system M⁻¹Ax = M⁻¹b. It sets dst to M⁻¹(sign·Av + keep·b), where dst and v never
// overlap. Solve passes sign = 1 and keep = 0 to get a product, and sign = −1 and keep = 1 to get a residual.
type System func(dst, v []float64, sign, keep float64) error

// Solver holds the scratch space for solves of one size. It allocates at most Restart + 1 basis
// vectors, as it needs them. No solve depends on an earlier one.
type Solver struct {
	// Restart is the number of iterations after which the basis starts afresh.
	Restart int

	basis [][]float64
	// triangle holds the rotated Hessenberg matrix by columns, and right its right-hand side.
	triangle, right, cos, sin []float64
}

// Solve improves the guess x until the 2-norm of the preconditioned residual, which approximates the
// error, is at most tolerance·max(scale, ‖x‖). It returns ErrStalled if it cannot.
func (s *Solver) Solve(ctx context.Context, x []float64, system System, tolerance, scale float64) error {
	if s.right == nil {
		m := s.Restart
		s.triangle, s.right = make([]float64, m*m), make([]float64, m+1)
		s.cos, s.sin = make([]float64, m), make([]float64, m)
	}
	for range maxIterations/s.Restart + 1 {
		r := s.vector(0, len(x))
		if err := system(r, x, -1, 1); err != nil {
			return err
		}
		size := vector.Norm(r)
		if !kernel.Finite(size) {
			return ErrStalled
		}
		goal := max(tolerance*max(scale, vector.Norm(x)), tiny)
		if size <= goal {
			kernel.Axpby(x, 1, x, 1, r)
			return nil
		}
		// If the guess is far too small, the residual is the best estimate of the solution's size.
		left, err := s.cycle(ctx, x, system, size, max(goal, tolerance*size/16))
		if err != nil {
			return err
		}
		if left <= max(tolerance*max(scale, vector.Norm(x)), tiny) {
			return nil
		}
	}
	return ErrStalled
}

// tiny is a residual so near underflow that it cannot be improved.
const tiny = 1e-300

// cycle runs GMRES up to one restart, starting from the residual in the first basis vector. It adds
// the best correction to x, and returns the norm of the remaining residual.
func (s *Solver) cycle(ctx context.Context, x []float64, system System, size, goal float64) (float64, error) {
	m, k := s.Restart, 0
	s.right[0] = size
	for ; k < m && math.Abs(s.right[k]) > goal; k++ {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		v, w, column := s.basis[k], s.vector(k+1, len(x)), s.triangle[k*m:][:k+1]
		kernel.Axpby(v, 1/size, v, 0, v)
		if err := system(w, v, 1, 0); err != nil {
			return 0, err
		}
		for j := range column {
			column[j] = kernel.Dot(w, s.basis[j])
			kernel.Axpby(w, 1, w, -column[j], s.basis[j])
		}
		size = vector.Norm(w)
		for j := range k {
			column[j], column[j+1] = s.cos[j]*column[j]+s.sin[j]*column[j+1], s.cos[j]*column[j+1]-s.sin[j]*column[j]
		}
		diagonal := math.Hypot(column[k], size)
		if diagonal == 0 || !kernel.Finite(diagonal) {
			return 0, ErrStalled
		}
		s.cos[k], s.sin[k], column[k] = column[k]/diagonal, size/diagonal, diagonal
		s.right[k], s.right[k+1] = s.cos[k]*s.right[k], -s.sin[k]*s.right[k]
	}
	for j := k - 1; j >= 0; j-- {
		column := s.triangle[j*m:][:j+1]
		y := s.right[j] / column[j]
		kernel.Axpby(s.right[:j], 1, s.right, -y, column)
		kernel.Axpby(x, 1, x, y, s.basis[j])
	}
	return math.Abs(s.right[k]), nil
}

func (s *Solver) vector(k, n int) []float64 {
	if k == len(s.basis) {
		s.basis = append(s.basis, make([]float64, n))
	}
	return s.basis[k]
}
