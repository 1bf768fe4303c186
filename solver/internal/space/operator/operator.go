// Package operator discretises the equation in space.
//
// With A(t) the matrix of the space derivatives on a mesh and τ the time step,
// an Operator is D(t) = −τA(t)/2. A time step needs only products with D and
// solves with I + D, so it need not know which terms or directions A has.
package operator

import "context"

// Operator is D(t) on one mesh. It is not safe for concurrent use.
//
// It keeps vectors in a layout of its own, which is any linear map of their
// values at the interior nodes: they may be padded, folded or transformed.
// Callers start from zero vectors, and may form linear combinations of them.
//
// A result must not depend on earlier calls, or a restored march would differ
// from one that never stopped.
type Operator interface {
	Traits() Traits
	// Load sets dst from the values at the nodes, and Store undoes that.
	Load(dst, nodal []float64)
	Store(nodal, v []float64)
	// Apply sets dst to D(t)v. They must not overlap.
	Apply(ctx context.Context, dst, v []float64, t float64) error
	// Solve sets u to keep·u + (I + D(t))⁻¹v. It may overwrite v.
	Solve(ctx context.Context, u []float64, keep float64, v []float64, t float64) error
}

// Traits is what a caller must know of an Operator. It never changes.
type Traits struct {
	// Layout names the layout, so that a saved vector is never read in another.
	Layout string
	// Size is the length of a vector in the layout, a multiple of kernel.Lanes.
	Size int
	// Norm is an upper bound on the norm of D.
	Norm float64
	// Unsteady says that D depends on t.
	Unsteady bool
}

// Iterative is an Operator whose solves gain from a guess.
type Iterative interface {
	Operator
	// Improve turns the guess x into (I + D(t))⁻¹v, with an error that is round-off
	// beside the larger of x and scale in the 2-norm. It may overwrite v.
	Improve(ctx context.Context, x, v []float64, t, scale float64) error
}

// Split is an Operator that is factored by direction. Its solves are with
// Π(I + D_d) in place of I + D, and a march never calls its Apply.
type Split interface {
	Operator
	// Explicit sets dst to Π(I − D_d(t))v. They must not overlap.
	Explicit(ctx context.Context, dst, v []float64, t float64) error
}
