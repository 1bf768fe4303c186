package spectral

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver"
)

// findGuess takes the first guess of a steady state from the difference scheme. A nonlinear problem may
// have several steady states, and errors have to be measured against the one that the scheme finds.
func (r *refinement) findGuess(ctx context.Context) error {
	if !r.Steady || r.Reaction == nil || r.Reaction.Linear {
		return nil
	}
	result, err := solver.Solve(ctx, r.Problem.Problem, solver.Options{Cells: 256, Steps: 1, Steady: true, Profile: true})
	if err != nil {
		return fmt.Errorf("it has no first guess: %w", err)
	}
	r.guess = result.Profile.CN
	return nil
}

// steadyState solves y = load, starting from a guess on a uniform mesh, which may be nil.
func (s *system) steadyState(ctx context.Context, guess []float64, at *samples) (*approximation, error) {
	source, err := s.sourceLoads(s.TEnd)
	if err != nil {
		return nil, err
	}
	y := source[0]
	if s.Reaction != nil {
		if y, err = s.newton(ctx, y, s.interpolate(guess)); err != nil {
			return nil, err
		}
	}
	return at.finish(s.basis, nil, s.times(s.q, y)[0]), nil
}

// interpolate maps values from a uniform mesh to the nodes of the reaction's rule.
func (s *system) interpolate(values []float64) []float64 {
	u, cells := make([]float64, len(s.reactionRule.x)), len(values)-1
	for i := 0; values != nil && i < len(u); i++ {
		place := (s.reactionRule.x[i] - s.Origin) / s.Length * float64(cells)
		k := min(int(place), cells-1)
		u[i] = values[k] + (place-float64(k))*(values[k+1]-values[k])
	}
	return u
}

// newton returns the steady y with the reaction. It starts from u, at the nodes of the reaction's rule.
// It keeps its Jacobian for as long as that gives fast convergence.
func (s *system) newton(ctx context.Context, source, u []float64) ([]float64, error) {
	const mostIterations = 40
	nodes := solver.Nodes{X: s.reactionRule.x}
	rates, slopes := make([]float64, len(u)), make([]float64, len(u))
	var jacobian mat.LU
	last, before, isStale := make([]float64, s.n), math.Inf(1), true
	for iteration := range mostIterations {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		newSlopes := slopes
		if !isStale {
			newSlopes = nil
		}
		if err := s.Reaction.Eval(rates, newSlopes, u, nodes, s.TEnd); err != nil {
			return nil, err
		}
		if kernel.FirstNonFinite(rates) >= 0 || kernel.FirstNonFinite(slopes) >= 0 {
			break
		}
		if isStale {
			jacobian.Factorize(s.jacobian(slopes))
		}
		for i := range rates {
			rates[i] -= slopes[i] * u[i]
		}
		y := s.loads(s.reactionRule, rates)[0]
		floats.Add(y, source)
		if v := mat.NewVecDense(s.n, y); jacobian.SolveVecTo(v, false, v) != nil {
			break
		}
		change, size := floats.Distance(y, last, 2), floats.Norm(y, 2)
		if s.Reaction.Linear || (iteration > 0 && settled(change, before, size)) {
			return y, nil
		}
		last, before, isStale, u = y, change, change > before/5, s.atNodes(y)[0]
	}
	return nil, fmt.Errorf("%w, or the problem has no steady state", errIteration)
}

// jacobian returns the derivative by y of y − load, given the reaction's slopes at the nodes.
func (s *system) jacobian(slopes []float64) *mat.Dense {
	var scaled, inCoefficients, j mat.Dense
	scaled.Apply(func(i, _ int, v float64) float64 { return -slopes[i] * v }, s.trial)
	inCoefficients.Mul(s.reactionRule.test, &scaled)
	j.Product(s.toLoad, &inCoefficients, s.q)
	for i := range s.n {
		j.Set(i, i, j.At(i, i)+1)
	}
	return &j
}
