package stepper

import (
	"context"
	"math"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
)

// forcingTerm is the relative accuracy of each of Newton's linear solves.
const forcingTerm = 1e-4

// newton finds the fixed point of Φ by Newton's method with a line search.
//
// It starts from the present solution, not from a guess. Where S < 1 the stage
// has one solution, and elsewhere it may have spurious ones, so S must stay
// below 1 at the start, at the end and half way between them.
func (r *reactor) newton(ctx context.Context, st *stage) error {
	if r.correction == nil {
		r.correction, r.scratch = make([]float64, len(r.w)), make([]float64, len(r.w))
	}
	present := r.history.present()
	copy(r.w, present)
	size, err := r.residual(ctx, st)
	if err == nil {
		err = r.checkGrowth(st)
	}
	if err != nil {
		return err
	}

	start, previous := kernel.MaxAbs(present), 0.0
	for range maxNewton {
		if err := r.correct(ctx, st); err != nil {
			return err
		}
		kernel.Axpby(r.w, 1, r.w, 1, r.correction)
		change, scale := kernel.MaxAbs(r.correction), max(start, kernel.MaxAbs(r.w))
		rate := 0.5
		if previous > 0 {
			rate = max(change/previous, 10*forcingTerm)
		}
		// A steep reaction makes corrections small far from the solution too, so
		// the residual has to be small beside the reaction's own round-off.
		if converged(change, rate, scale) && kernel.MaxAbs(r.image) <= 1e-6*scale+1e-300 {
			return r.accept(st)
		}
		if size, err = r.search(ctx, st, size, change <= 1e-9*scale); err != nil {
			return err
		}
		previous = change
	}
	return r.unconverged(st)
}

// residual sets image to Φ(w) − w and slope to S, and returns the norm of image.
func (r *reactor) residual(ctx context.Context, st *stage) (float64, error) {
	if err := r.evaluate(st, r.slope); err != nil {
		return 0, err
	}
	r.scaleSlope()
	if err := r.mapOn(ctx, st); err != nil {
		return 0, err
	}
	kernel.Axpby(r.image, 1, r.image, -1, r.w)
	if i := kernel.FirstNonFinite(r.image); i >= 0 {
		return 0, r.blowUp(st)
	}
	return vector.Norm(r.image), nil
}

// scaleSlope turns ∂r/∂u into S. It drops the slope at a cusp, such as that of √u at 0.
func (r *reactor) scaleSlope() {
	half := r.clock.Tau() / 2
	for i, slope := range r.slope {
		if r.slope[i] = half * slope; !kernel.Finite(slope) {
			r.slope[i] = 0
		}
	}
}

// correct solves (I − Φ′)·correction = image. The diagonal of that matrix, as
// the diagonal of D suggests it, preconditions the solve.
func (r *reactor) correct(ctx context.Context, st *stage) error {
	reach := 1 / (1 + r.traits.Norm/r.sigma/2)
	precondition := func(dst, v []float64) {
		for i, s := range r.slope {
			dst[i] = v[i] / (1 - reach*min(s, 0))
		}
	}
	product := func(dst, v []float64) error {
		for i, s := range r.slope {
			dst[i] = r.sigma * s * v[i]
		}
		r.op.Load(r.given, dst)
		clear(r.solved)
		if err := r.op.Solve(ctx, r.solved, 0, r.given, r.sigma, st.t); err != nil {
			return err
		}
		r.op.Store(dst, r.solved)
		kernel.Axpby(dst, 1, v, -1, dst)
		precondition(dst, dst)
		return nil
	}
	first := true
	residual := func(dst, x []float64) (err error) {
		precondition(dst, r.image)
		if !first {
			err = product(r.scratch, x)
			kernel.Axpby(dst, 1, dst, -1, r.scratch)
		}
		first = false
		return err
	}
	clear(r.correction)
	return r.linear.Solve(ctx, r.correction, residual, product, forcingTerm, 0)
}

// search takes back half of the correction in w until the residual is below
// size, and returns the new residual. A small correction is taken as it is.
func (r *reactor) search(ctx context.Context, st *stage, size float64, small bool) (float64, error) {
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
	if last != nil {
		return 0, last
	}
	return 0, r.unconverged(st)
}

// accept checks that w is the solution that continues the present one.
func (r *reactor) accept(st *stage) error {
	if err := r.checkGrowth(st); err != nil {
		return err
	}
	kernel.Axpby(r.image, 0.5, r.w, 0.5, r.history.present())
	if err := r.sample(r.nodal, r.slope, r.image, st.t); err != nil {
		return err
	}
	r.scaleSlope()
	r.op.Load(r.solved, r.w)
	return r.checkGrowth(st)
}

func (r *reactor) checkGrowth(st *stage) error {
	worst := 0
	for i, s := range r.slope {
		if s > r.slope[worst] {
			worst = i
		}
	}
	if r.slope[worst] < 1 {
		return nil
	}
	return &Failure{Cause: FastGrowth, Time: st.to, Node: worst, U: r.history.present()[worst]}
}

func (r *reactor) unconverged(st *stage) error {
	worst := largest(r.image)
	return &Failure{Cause: Unconverged, Time: st.to, Node: worst, U: r.history.present()[worst]}
}

func (r *reactor) blowUp(st *stage) error {
	worst := largest(r.history.present())
	return &Failure{Cause: BlowUp, Time: st.to, Node: worst, U: r.history.present()[worst]}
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
