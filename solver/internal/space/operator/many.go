package operator

import (
	"context"

	"github.com/fracsweep/sweep/solver/internal/linalg/toeplitz"
)

// Tails returns D for constant rows, without their Rate.
func (s *Stencil) Tails(constant *Rows) toeplitz.Tails { return s.tails(s.rowOf(constant, 0)) }

// ManyLines solves one line of a box after another, each with Rows of its own.
// No solve depends on an earlier one. It is not safe for concurrent use.
type ManyLines struct {
	line   *iterated
	padded []float64
}

// ManyLines takes over s, and makes its preconditioner for the given mean rows.
func (s *Stencil) ManyLines(ctx context.Context, mean *Rows) (*ManyLines, error) {
	line, err := s.Iterated(ctx, Coefficients{At: func(float64) (*Rows, error) { return mean, nil }, Typical: []float64{0}})
	if err != nil {
		return nil, err
	}
	m := &ManyLines{line.(*iterated), make([]float64, s.Size())}
	m.line.longer.Restart = 0 // The memory of a box's threads has no room for it.
	return m, nil
}

// Solve replaces v, of the padded size, by (I + D)⁻¹v for the given rows.
func (m *ManyLines) Solve(ctx context.Context, rows *Rows, v []float64) error {
	m.line.stencil.Set(rows)
	m.line.stale = true
	copy(m.padded, v)
	clear(v)
	return m.line.Improve(ctx, v, m.padded, 0, 0)
}
