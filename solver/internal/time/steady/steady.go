// Package steady solves 0 = Lu + r(u) + f on any operator.Operator that is not split.
//
// Without a reaction that is one solve. Otherwise Newton's method finds a zero of
//
//	G(u) = (σI − L)⁻¹(σu + r(u) + f) − u,
//
// which has the same zeros for every shift σ ≥ 0. Its Jacobian is (σI − L)⁻¹(σI + S) − I, where S is the
// diagonal matrix ∂r/∂u. GMRES solves with it in few iterations on any mesh, and in fewest if σ is about
// as large as S. The operator has only to solve, and is never asked for its entries.
package steady

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/gmres"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
	"github.com/fracsweep/sweep/solver/internal/time/stepper"
)

// The reasons for which Solve finds no steady state. It may also return a *stepper.Failure, if the
// reaction is not finite at the first guess.
var (
	ErrSingular    = errors.New("the linear system is singular, or too close to that to be solved")
	ErrUnconverged = errors.New("the iteration on the reaction, by Newton's method, does not converge")
)

const (
	// Newton's method stops once a correction is below tolerance·max|u|, which leaves an error near
	// round-off. If round-off keeps the corrections from shrinking, noiseTolerance is enough.
	tolerance, noiseTolerance = 1e-10, 1e-8
	// linearTolerance is the relative accuracy of each correction.
	linearTolerance = 1e-8

	maxNewton, maxHalvings = 200, 40
)

// UsualSolves is about how many solves Newton's method takes in all.
const UsualSolves = 60

// restart is the most vectors of n values that GMRES keeps. A small mesh can afford the many that a
// reaction needs if it is stiff in only a part of the domain.
func restart(n int) int { return max(24, min(n, 256, 1<<20/n)) }

// Memory bounds the vectors and further values that a solve with a reaction needs for n unknowns.
func Memory(n int) (vectors, values float64) {
	m := float64(restart(n))
	return m + 8, m * (m + 4)
}

// problem is the equation at one time, with the state of its solve.
type problem struct {
	op       operator.Operator
	equation stepper.Equation
	// unit is the operator's unit of time, in which sigma is measured too.
	t, unit, sigma float64
	// These hold values at the nodes. residual and slope are G and ∂r/∂u, as last evaluated.
	source, residual, slope, correction []float64
	// These are in the operator's layout.
	given, solved []float64
}

// Solve replaces the first guess in u by the steady state of the equation with its terms taken at time
// t. unit is the operator's unit of time.
func Solve(ctx context.Context, op operator.Operator, e stepper.Equation, t, unit float64, u []float64) error {
	size := op.Traits().Size
	p := problem{op: op, equation: e, t: t, unit: unit, source: make([]float64, len(u)), given: make([]float64, size), solved: make([]float64, size)}
	if err := p.sampleSource(ctx); err != nil {
		return err
	}
	var err error
	if e.Reaction == nil {
		copy(u, p.source)
		err = p.invert(ctx, u)
	} else {
		err = p.newton(ctx, u)
	}
	if errors.Is(err, gmres.ErrStalled) || errors.Is(err, operator.ErrSingular) {
		return ErrSingular
	}
	return err
}

// sampleSource sets source to f, with the inflow from boundary values.
func (p *problem) sampleSource(ctx context.Context) error {
	f, factor, weight := p.equation.Forcing, make([]float64, len(p.source)), []float64{0}
	if f.HasField() {
		if err := f.Field(p.source, p.t); err != nil {
			return err
		}
	}
	for term := range f.Terms() {
		if err := errors.Join(f.TimeFactor(ctx, term, weight, []float64{p.t}), f.SpaceFactor(ctx, term, factor)); err != nil {
			return err
		}
		kernel.Axpby(p.source, 1, p.source, weight[0], factor)
	}
	if p.equation.Inflow == nil {
		return nil
	}
	return p.equation.Inflow(p.source, p.t, p.t, p.t)
}

// invert replaces v, a rate at the nodes in the equation's own unit of time, by (σI − L)⁻¹v.
func (p *problem) invert(ctx context.Context, v []float64) error {
	kernel.Axpby(v, p.unit, v, 0, v)
	clear(p.given)
	clear(p.solved)
	p.op.Load(p.given, v)
	if err := p.op.Solve(ctx, p.solved, 0, p.given, p.sigma, p.t); err != nil {
		return err
	}
	p.op.Store(v, p.solved)
	return nil
}

// react sets residual and slope to r and ∂r/∂u at u. It drops the slope at a cusp, such as that of √u at 0.
func (p *problem) react(u []float64) error {
	if err := p.equation.Reaction(p.residual, p.slope, u, p.t); err != nil {
		return err
	}
	if i := kernel.FirstNonFinite(p.residual); i >= 0 {
		return &stepper.Failure{Cause: stepper.NoReaction, Time: p.t, Node: i, U: u[i]}
	}
	for i, slope := range p.slope {
		if !kernel.Finite(slope) {
			p.slope[i] = 0
		}
	}
	return nil
}

// evaluate sets residual to G(u), the function whose zero is sought (see the package comment), and slope to ∂r/∂u. It
// returns the norm of residual.
func (p *problem) evaluate(ctx context.Context, u []float64) (float64, error) {
	if err := p.react(u); err != nil {
		return 0, err
	}
	kernel.Axpby(p.residual, 1, p.residual, 1, p.source)
	kernel.Axpby(p.residual, 1, p.residual, p.sigma/p.unit, u)
	if err := p.invert(ctx, p.residual); err != nil {
		return 0, err
	}
	kernel.Axpby(p.residual, 1, p.residual, -1, u)
	return vector.Norm(p.residual), nil
}

// chooseShift sets σ to the mean of |∂r/∂u|. It keeps the old σ if that is within a factor of four of the mean, because
// a new shift may need a new factorisation. It reports whether it changed σ.
func (p *problem) chooseShift() bool {
	var mean float64
	for _, slope := range p.slope {
		mean += p.unit * math.Abs(slope) / float64(len(p.slope))
	}
	if mean >= p.sigma/4 && mean <= 4*p.sigma {
		return false
	}
	p.sigma = mean
	return true
}

func (p *problem) newton(ctx context.Context, u []float64) error {
	p.residual, p.slope, p.correction = make([]float64, len(u)), make([]float64, len(u)), make([]float64, len(u))
	err := p.react(u)
	if err != nil {
		return err
	}
	linear := gmres.Solver{Restart: restart(len(u))}
	size, start, previous := 0.0, kernel.MaxAbs(u), math.Inf(1)
	for k := range maxNewton {
		if p.chooseShift() || k == 0 {
			if size, err = p.evaluate(ctx, u); err != nil {
				return err
			}
		}
		if err := p.correct(ctx, &linear); err != nil {
			return err
		}
		kernel.Axpby(u, 1, u, 1, p.correction)
		change, scale := kernel.MaxAbs(p.correction), kernel.MaxAbs(u)
		// start is the scale to use if the solution is 0, since no correction is small relative to 0.
		isNoise := change <= noiseTolerance*scale+1e-15*start
		if change <= tolerance*scale+1e-40*start || (isNoise && change > 0.9*previous) {
			return nil
		}
		if size, err = p.lineSearch(ctx, u, size, isNoise); err != nil {
			return err
		}
		previous = change
	}
	return fmt.Errorf("%w in %d iterations", ErrUnconverged, maxNewton)
}

// correct sets correction to Newton's step from the last evaluation.
func (p *problem) correct(ctx context.Context, linear *gmres.Solver) error {
	system := func(dst, v []float64, sign, keep float64) error {
		if keep != 0 && kernel.MaxAbs(v) == 0 { // The first residual needs no solve.
			copy(dst, p.residual)
			return nil
		}
		for i, slope := range p.slope {
			dst[i] = (p.sigma/p.unit + slope) * v[i]
		}
		err := p.invert(ctx, dst)
		kernel.Axpby(dst, sign, v, -sign, dst)
		kernel.Axpby(dst, 1, dst, keep, p.residual)
		return err
	}
	clear(p.correction)
	return linear.Solve(ctx, p.correction, system, linearTolerance, 0)
}

// lineSearch halves the correction that was added to u until the residual is below size, and returns the
// new residual. A small correction is accepted wherever the reaction is finite.
func (p *problem) lineSearch(ctx context.Context, u []float64, size float64, small bool) (float64, error) {
	for range maxHalvings {
		next, err := p.evaluate(ctx, u)
		_, outOfDomain := errors.AsType[*stepper.Failure](err)
		if (err == nil && (small || next < size)) || (err != nil && !outOfDomain && !errors.Is(err, gmres.ErrStalled)) {
			return next, err
		}
		kernel.Axpby(p.correction, 0.5, p.correction, 0, p.correction)
		kernel.Axpby(u, 1, u, -1, p.correction)
	}
	return 0, ErrUnconverged
}
