package stepper

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
)

// linearTolerance is the relative accuracy of each of Newton's linear solves.
const linearTolerance = 1e-4

// newton solves a stage by Newton's method with a line search. It finds the fixed point of the map Φ. The type
// reactionSolver defines Φ, and the scaled slope S of the reaction.
//
// It starts from the current solution, not from an extrapolated guess. The stage has a unique solution
// where S < 1, and may have spurious ones elsewhere. So S must be below 1 at the old solution, at the
// new one, and half way between them.
func (r *reactionSolver) newton(ctx context.Context, st *stage) error {
	if r.correction == nil {
		r.correction = make([]float64, len(r.w))
	}
	current := r.history.current()
	copy(r.w, current)
	size, err := r.residual(ctx, st)
	if err == nil {
		err = r.checkGrowth(st)
	}
	if err != nil {
		return err
	}

	start, previous := kernel.MaxAbs(current), 0.0
	for range maxNewton {
		if err := r.correct(ctx, st); err != nil {
			return err
		}
		kernel.Axpby(r.w, 1, r.w, 1, r.correction)
		change, scale := kernel.MaxAbs(r.correction), max(start, kernel.MaxAbs(r.w))
		rate := 0.5
		if previous > 0 {
			rate = max(change/previous, 10*linearTolerance)
		}
		// With a steep reaction, corrections are small even far from the solution. So the residual
		// must be small too, allowing for the reaction's own round-off.
		if converged(change, rate, scale) && kernel.MaxAbs(r.image) <= 1e-6*scale+1e-300 {
			return r.accept(st)
		}
		if size, err = r.lineSearch(ctx, st, size, change <= 1e-9*scale); err != nil {
			return err
		}
		previous = change
	}
	return r.failure(Unconverged, st, largest(r.image))
}

// residual sets image to Φ(w) − w and slope to S, and returns the norm of image.
func (r *reactionSolver) residual(ctx context.Context, st *stage) (float64, error) {
	if err := r.evaluate(st, r.slope); err != nil {
		return 0, err
	}
	r.scaleSlope()
	if err := r.applyMap(ctx, st); err != nil {
		return 0, err
	}
	kernel.Axpby(r.image, 1, r.image, -1, r.w)
	if kernel.FirstNonFinite(r.image) >= 0 {
		return 0, r.failure(BlowUp, st, largest(r.history.current()))
	}
	return vector.Norm(r.image), nil
}

// scaleSlope turns ∂r/∂u into the scaled slope S of reactionSolver. It drops the slope at a cusp, such as that of √u at
// 0.
func (r *reactionSolver) scaleSlope() {
	implicit := r.implicit()
	for i, slope := range r.slope {
		if r.slope[i] = implicit * slope; !kernel.Finite(slope) {
			r.slope[i] = 0
		}
	}
}

// correct solves (I − Φ′)·correction = image. The preconditioner is that matrix's diagonal, estimated
// from the norm of L.
func (r *reactionSolver) correct(ctx context.Context, st *stage) error {
	reach := 1 / (1 + r.traits.Norm/r.sigma/2)
	precondition := func(dst, v []float64) {
		for i, s := range r.slope {
			dst[i] = v[i] / (1 - reach*min(s, 0))
		}
	}
	system := func(dst, v []float64, sign, keep float64) error {
		if keep != 0 && kernel.MaxAbs(v) == 0 { // The first residual needs no solve.
			precondition(dst, r.image)
			return nil
		}
		for i, s := range r.slope {
			dst[i] = r.sigma * s * v[i]
		}
		r.op.Load(r.given, dst)
		clear(r.solved)
		if err := r.op.Solve(ctx, r.solved, 0, r.given, r.sigma, st.t); err != nil {
			return err
		}
		r.op.Store(dst, r.solved)
		kernel.Axpby(dst, sign, v, -sign, dst)
		kernel.Axpby(dst, 1, dst, keep, r.image)
		precondition(dst, dst)
		return nil
	}
	clear(r.correction)
	return r.linear.Solve(ctx, r.correction, system, linearTolerance, 0)
}

// lineSearch halves the correction that was added to w until the residual is below size, and returns
// the new residual. A small correction is accepted unchanged.
func (r *reactionSolver) lineSearch(ctx context.Context, st *stage, size float64, small bool) (float64, error) {
	var last error
	for range maxHalvings {
		next, err := r.residual(ctx, st)
		if (err == nil && (small || next < size)) || (err != nil && !outOfDomain(err)) {
			return next, err
		}
		last = err
		kernel.Axpby(r.correction, 0.5, r.correction, 0, r.correction)
		kernel.Axpby(r.w, 1, r.w, -1, r.correction)
	}
	return 0, cmp.Or(last, r.failure(Unconverged, st, largest(r.image)))
}

// accept checks that w is not a spurious solution, and loads it as the result.
func (r *reactionSolver) accept(st *stage) error {
	if err := r.checkGrowth(st); err != nil {
		return err
	}
	kernel.Axpby(r.image, 0.5, r.w, 0.5, r.history.current())
	if err := r.sample(r.nodal, r.slope, r.image, st.t); err != nil {
		return err
	}
	r.scaleSlope()
	r.op.Load(r.solved, r.w)
	return r.checkGrowth(st)
}

func (r *reactionSolver) checkGrowth(st *stage) error {
	if steepest := slices.Max(r.slope); steepest >= 1 {
		return r.failure(FastGrowth, st, slices.Index(r.slope, steepest))
	}
	return nil
}

func (r *reactionSolver) failure(cause Cause, st *stage, node int) error {
	return &Failure{Cause: cause, Time: st.to, Node: node, U: r.history.current()[node]}
}

// largest returns the index of the largest absolute value.
func largest(values []float64) (index int) {
	for i, v := range values {
		if math.Abs(v) > math.Abs(values[index]) {
			index = i
		}
	}
	return index
}
