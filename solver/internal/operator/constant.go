package operator

import "github.com/fracsweep/sweep/solver/internal/toeplitz"

// Tails returns D for constant rows, without their Rate.
func (s *Stencil) Tails(constant *Rows) toeplitz.Tails { return s.tails(s.rowOf(constant, 0)) }
