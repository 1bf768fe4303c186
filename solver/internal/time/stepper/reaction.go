package stepper

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/gmres"
	"github.com/fracsweep/sweep/solver/internal/linalg/parallel"
)

const (
	// An iteration stops at an error of tolerance·max|u|, or of noiseTolerance·max|u| if round-off
	// keeps it from converging further.
	tolerance      = 1e-14
	noiseTolerance = 1e-12
	// Fixed-point iteration converges at the rate τ/2·|∂r/∂u|, and is used up to mildStiffness.
	mildStiffness = 0.25

	maxPlain, maxNewton, maxHalvings = 40, 100, 30
	// newtonRestart is the most vectors that GMRES keeps in Newton's method.
	newtonRestart = 20
)

// reactionSolver solves a stage with a reaction r. The new solution w is a fixed point of
//
//	Φ(w) = keep·U + (σI − L)⁻¹(sum + weight·(earlier + r(w))),
//
// where earlier is r at the start of a trapezoid step. The rule Midpoint evaluates r at (w + U)/2. In
// both cases Φ′ = σ(σI − L)⁻¹S, where S is the diagonal matrix implicit·∂r/∂u.
type reactionSolver struct {
	*Stepper
	// These hold values at the nodes. Newton's method allocates correction on first use.
	w, image, earlier, slope, correction []float64
	// These are in the operator's layout.
	given, solved []float64
	linear        gmres.Solver
	// changes and sizes collect a number from each span of a vector.
	changes, sizes parallel.Tally
}

// react solves a stage whose right-hand side is complete except for the reaction.
func (s *Stepper) react(ctx context.Context, st *stage) error {
	if s.reaction == nil {
		nodal := func() []float64 { return make([]float64, len(s.nodal)) }
		s.reaction = &reactionSolver{
			Stepper: s, w: nodal(), image: nodal(), earlier: nodal(), slope: nodal(),
			given: make([]float64, len(s.u)), solved: make([]float64, len(s.u)), linear: gmres.Solver{Restart: newtonRestart},
			changes: parallel.NewTally(len(s.nodal)), sizes: parallel.NewTally(len(s.nodal)),
		}
	}
	r, current := s.reaction, s.history.current()
	if st.rule == trapezoidStage {
		if err := r.sample(r.earlier, nil, current, st.from); err != nil {
			return err
		}
	}

	s.history.guess(r.w)
	done, err := r.iterate(ctx, st)
	if !done && (err == nil || outOfDomain(err)) {
		err = r.newton(ctx, st)
	}
	if err != nil {
		return err
	}
	r.spans(s.u, func(lo, hi int) { copy(r.u[lo:hi], r.solved[lo:]) })
	s.history.push(r.w)
	return nil
}

// implicit is the coefficient with which the reaction at the new time level enters the new solution, if L is neglected.
func (r *reactionSolver) implicit() float64 { return r.clock.Implicit() * (r.scale / r.sigma) }

// spans runs body on the parts of a vector as long as v.
func (r *reactionSolver) spans(v []float64, body func(lo, hi int)) {
	parallel.Spans(r.equation.Threads, len(v), body)
}

// outOfDomain reports whether the reaction was not finite at a guess, which a better guess may avoid.
func outOfDomain(err error) bool {
	f, ok := errors.AsType[*Failure](err)
	return ok && f.Cause == NoReaction
}

// sample evaluates the reaction, and fails if a value is not finite.
func (r *reactionSolver) sample(dst, slope, u []float64, t float64) error {
	if err := r.equation.Reaction(dst, slope, u, t); err != nil {
		return err
	}
	r.spans(dst, func(lo, hi int) { r.sizes.Set(lo, float64(kernel.FirstNonFinite(dst[lo:hi]))) })
	if slices.Max(r.sizes) >= 0 {
		i := kernel.FirstNonFinite(dst)
		return &Failure{Cause: NoReaction, Time: t, Node: i, U: u[i]}
	}
	return nil
}

// maxAbs is like kernel.MaxAbs, for values at the nodes.
func (r *reactionSolver) maxAbs(v []float64) float64 {
	r.spans(v, func(lo, hi int) { r.sizes.Set(lo, kernel.MaxAbs(v[lo:hi])) })
	return slices.Max(r.sizes)
}

// evaluate leaves the reaction for w in nodal, and ∂r/∂u in slope unless that is nil.
func (r *reactionSolver) evaluate(st *stage, slope []float64) error {
	u := r.w
	if st.rule == midpointStage {
		u = r.image
		r.spans(u, func(lo, hi int) { kernel.Axpby(r.image[lo:hi], 0.5, r.w[lo:], 0.5, r.history.current()[lo:]) })
	}
	return r.sample(r.nodal, slope, u, st.t)
}

// applyMap sets image and solved to Φ(w), once evaluate has run.
func (r *reactionSolver) applyMap(ctx context.Context, st *stage) error {
	if st.rule == trapezoidStage {
		r.spans(r.nodal, func(lo, hi int) { kernel.Axpby(r.nodal[lo:hi], 1, r.nodal[lo:], 1, r.earlier[lo:]) })
	}
	r.op.Load(r.given, r.nodal)
	weight := st.weight
	r.spans(r.given, func(lo, hi int) {
		kernel.Axpby(r.given[lo:hi], weight, r.given[lo:], 1, r.right.sum[lo:])
		copy(r.solved[lo:hi], r.u[lo:])
	})
	if err := r.solve(ctx, r.solved, r.given, r.w, st); err != nil {
		return err
	}
	r.op.Store(r.image, r.solved)
	return nil
}

// iterate repeats w = Φ(w) from the guess in w. It returns false if that converges too slowly, and the
// stage then needs Newton's method.
func (r *reactionSolver) iterate(ctx context.Context, st *stage) (bool, error) {
	if err := r.evaluate(st, r.slope); err != nil {
		return false, err
	}
	stiffness := r.implicit() * r.maxAbs(r.slope)
	if stiffness > mildStiffness {
		return false, nil
	}
	var scale float64
	// Before a rate of convergence has been measured, assume no better than this.
	rate, previous := max(stiffness, 0.01), 0.0
	for k := range maxPlain {
		if err := r.applyMap(ctx, st); err != nil {
			return false, err
		}
		r.w, r.image = r.image, r.w
		change, size := r.compare()
		if !kernel.Finite(change) {
			return false, nil
		}
		if k == 0 {
			scale = size
		} else {
			rate = max(stiffness, change/previous)
		}
		if converged(change, rate, scale) {
			return true, nil
		}
		if rate > 2*mildStiffness {
			break
		}
		previous = change
		if err := errors.Join(ctx.Err(), r.evaluate(st, nil)); err != nil {
			return false, err
		}
	}
	return false, nil
}

// compare subtracts w from image, and returns the maximum norms of image and w. The first norm is
// infinite if image holds a NaN.
func (r *reactionSolver) compare() (change, size float64) {
	r.spans(r.w, func(lo, hi int) {
		image, w := r.image[lo:hi], r.w[lo:hi]
		kernel.Axpby(image, 1, image, -1, w)
		r.changes.Set(lo, kernel.MaxAbs(image))
		if kernel.FirstNonFinite(image) >= 0 {
			r.changes.Set(lo, math.Inf(1))
		}
		r.sizes.Set(lo, kernel.MaxAbs(w))
	})
	return slices.Max(r.changes), slices.Max(r.sizes)
}

// converged reports whether an iteration may stop, given its last change and the rate at which its
// changes shrink.
func converged(change, rate, scale float64) bool {
	if rate >= 0.5 {
		return change <= noiseTolerance*scale+1e-300
	}
	return change*rate/(1-rate) <= tolerance*scale+1e-300
}
