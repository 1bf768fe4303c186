// Package operator discretises the equation in space. It defines the Operator interface and implements
// it on a line. Packages diagonal and linewise implement it in a box.
//
// An Operator is the matrix L(t) in du/dt = L(t)u + f, where u holds the unknowns of a mesh. It
// multiplies by L, and solves (σI − L)u = f for a shift σ that its caller chooses. It knows nothing of
// time steps: Crank-Nicolson takes σ = 2/τ, backward Euler 1/τ, and a steady problem 0.
//
// The implementations store D = −L, because dispersion makes that matrix positive definite. Each
// states its own time and memory as a [Cost].
package operator

import (
	"context"

	"github.com/fracsweep/sweep/internal/kernel"
)

// Operator is L(t) on one mesh. It is not safe for concurrent use.
//
// Its vectors are in a layout of its own, which may be any linear map of the unknowns: padded, folded
// or transformed to an eigenbasis. Callers allocate Traits.Size zeros for a vector, fill it with Load,
// and may form linear combinations of such vectors. No method keeps its arguments.
//
// An Operator may cache what it computes for a σ and a t, but a result must not depend on earlier
// calls. Otherwise a march that resumes from a checkpoint would differ from one that never stopped.
type Operator interface {
	Traits() Traits
	// Load converts the unknowns in nodal to the layout, and Store converts back.
	Load(dst, nodal []float64)
	Store(nodal, v []float64)
	// Apply sets dst to L(t)v. The two vectors must not overlap.
	Apply(ctx context.Context, dst, v []float64, t float64) error
	// Solve sets u to keep·u + (σI − L(t))⁻¹v, for σ ≥ 0, and may overwrite v. A call with a different
	// σ from the previous call may have to factor the matrix again.
	Solve(ctx context.Context, u []float64, keep float64, v []float64, sigma, t float64) error
}

// Traits holds the properties of an Operator, which never change.
type Traits struct {
	// Size is the length of a vector in the layout, a multiple of kernel.Lanes.
	Size int
	// Norm is an upper bound on the norm of L, and may be infinite.
	Norm float64
	// Unsteady reports whether L depends on t.
	Unsteady bool
}

// Iterative is an Operator that solves by iteration, and so is faster from a good initial guess.
type Iterative interface {
	Operator
	// Improve turns the guess x into (σI − L(t))⁻¹v, and may overwrite v. In the 2-norm, the error is
	// round-off relative to the larger of x and scale.
	Improve(ctx context.Context, x, v []float64, sigma, t, scale float64) error
}

// Split is an Operator for the alternating direction implicit (ADI) method. With L_d the terms of
// direction d, its Solve replaces σI − L by σ·Π(I − L_d/σ), and so needs σ > 0.
type Split interface {
	Operator
	// Explicit sets dst to Π(I + L_d(t)/σ)v. The two vectors must not overlap.
	Explicit(ctx context.Context, dst, v []float64, sigma, t float64) error
}

// Plain provides Load and Store for the layout that holds the unknowns followed by zeros.
type Plain struct{}

// Load implements Operator.
func (Plain) Load(dst, nodal []float64) { copy(dst, nodal) }

// Store implements Operator.
func (Plain) Store(nodal, v []float64) { copy(nodal, v) }

// negate changes the sign of v, which turns a product with D into one with L.
func negate(v []float64) { kernel.Axpby(v, -1, v, 0, v) }
