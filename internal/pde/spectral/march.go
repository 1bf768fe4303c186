package spectral

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver"
)

// marcher takes time steps on a system.
type marcher struct {
	*system
	radau
	factors []*shifted
	// y is the solution, and hy is H·y, where H is the system's Hessenberg matrix. A step needs only hy, so the initial
	// value need not be a combination of the trial functions. y is 0 before the first step.
	y, hy []float64
	// from and to are the breaks that enclose the current part of the march. The data are evaluated strictly between them.
	from, to float64
	// peak is the largest norm of hy so far.
	peak float64
}

// march solves up to the final time. The solution is rough just after the start and after each break, so
// steps are uniform in the cube root of the time since then. The time between two breaks is cut into four
// spans, and again at each observation. Each span takes the given number of steps.
func (s *system) march(ctx context.Context, parts int, at *samples) (*approximation, error) {
	s.work = 0
	m := &marcher{system: s, radau: radauIIA(), y: make([]float64, s.n), hy: s.start}
	for range m.modes {
		m.factors = append(m.factors, newShifted(s.n))
	}
	var values []float64
	observed := 0
	for _, to := range append(slices.Sorted(slices.Values(s.TimeBreaks)), s.TEnd) {
		m.from, m.to = m.to, to
		root := 0.0
		for _, quarter := range []float64{0.25, 0.5, 0.75, 1} {
			for ; observed < len(at.times) && m.rootOf(at.times[observed]) <= quarter; observed++ {
				next := m.rootOf(at.times[observed])
				if err := m.cross(ctx, root, next, parts); err != nil {
					return nil, err
				}
				root, values = next, s.basis.appendValues(values, s.times(s.q, m.y)[0], at.places[observed])
			}
			if err := m.cross(ctx, root, quarter, parts); err != nil {
				return nil, err
			}
			root = quarter
		}
	}
	a := at.finish(s.basis, values, s.times(s.q, m.y)[0])
	if kernel.FirstNonFinite(a.values) >= 0 {
		return nil, errors.New("its values overflow float64")
	}
	// A solution that has decayed or cancelled to almost nothing cannot be computed to high relative
	// accuracy, so its size gets a lower bound.
	a.size, a.work = max(a.size, 1e-6*m.peak/mat.Norm(s.h, 1)), s.work
	return a, nil
}

func (m *marcher) rootOf(t float64) float64 { return math.Cbrt((t - m.from) / (m.to - m.from)) }

// cross takes the steps of one span of time. first and last are the span's ends, on the cube-root scale in which the
// steps are uniform (see rootOf).
func (m *marcher) cross(ctx context.Context, first, last float64, parts int) error {
	elapsed := func(k int) float64 {
		root := first + (last-first)*float64(k)/float64(parts)
		return (m.to - m.from) * root * root * root
	}
	for k := range parts {
		if err := ctx.Err(); err != nil {
			return err
		}
		// Two breaks or observations may differ only by round-off. A step between them would only add noise.
		if tau := elapsed(k+1) - elapsed(k); tau > 1e-15*(m.from+elapsed(k)) {
			if err := m.step(m.from+elapsed(k), tau); err != nil {
				return err
			}
		}
	}
	return nil
}

func (m *marcher) step(t, tau float64) error {
	times, margin := make([]float64, stages), min(1e-15*m.to, (m.to-m.from)/2)
	for i, node := range m.nodes {
		times[i] = min(max(t+node*tau, m.from*(1+1e-15)), m.to-margin)
	}
	loads, err := m.sourceLoads(times...)
	if err != nil {
		return err
	}
	var y [][]float64
	if m.Reaction == nil {
		m.factor(tau, 0)
		y = m.solveStages(tau, loads)
	} else if y, err = m.iterate(tau, times, loads); err != nil {
		return err
	}
	m.y = y[stages-1]
	m.hy = m.times(m.h, m.y)[0]
	m.peak = max(m.peak, floats.Norm(m.hy, 1))
	return nil
}

// factor computes the factorisations that solveStages needs, for the equation with the further term slope·u.
func (m *marcher) factor(tau, slope float64) {
	for k, mode := range m.modes {
		m.factors[k].factor(m.h, mode.eigenvalue/complex(tau, 0)-complex(slope, 0))
	}
	m.work += float64(10 * len(m.modes) * m.n * m.n)
}

// solveStages returns y at each stage, given the load at each.
func (m *marcher) solveStages(tau float64, loads [][]float64) [][]float64 {
	y, x := newVectors(stages, m.n), make([]complex128, m.n)
	for k, mode := range m.modes {
		var ofStart complex128
		for _, weight := range mode.from {
			ofStart += weight * mode.eigenvalue / complex(tau, 0)
		}
		for j, v := range m.hy {
			x[j] = ofStart * complex(v, 0)
			for i, weight := range mode.from {
				x[j] += weight * complex(loads[i][j], 0)
			}
		}
		m.factors[k].solve(x)
		for i, weight := range mode.to {
			for j, v := range x {
				y[i][j] += real(weight * v)
			}
		}
	}
	m.work += float64(len(m.modes) * m.n * (8*m.n + 200))
	return y
}

// iterate is like solveStages, but includes the reaction. It is a simplified Newton's method, with a single value of
// ∂r/∂u for all places. That is exact for a constant reaction rate, and otherwise converges if the step is short
// enough.
func (m *marcher) iterate(tau float64, times []float64, source [][]float64) ([][]float64, error) {
	const mostIterations = 40
	nodes := solver.Nodes{X: m.reactionRule.x}
	u := slices.Repeat(m.atNodes(m.y), stages)
	rates, slopes := newVectors(stages, len(nodes.X)), make([]float64, len(nodes.X))
	if err := m.Reaction.Eval(rates[0], slopes, u[0], nodes, times[stages/2]); err != nil {
		return nil, err
	}
	slope := (floats.Min(slopes) + floats.Max(slopes)) / 2
	if !kernel.Finite(slope) {
		slope = 0
	}
	m.factor(tau, slope)
	last, before := m.hy, math.Inf(1)
	for iteration := range mostIterations {
		for i, t := range times {
			if err := m.Reaction.Eval(rates[i], nil, u[i], nodes, t); err != nil {
				return nil, err
			}
			floats.AddScaled(rates[i], -slope, u[i])
		}
		loads := m.loads(m.reactionRule, rates...)
		for i := range loads {
			floats.Add(loads[i], source[i])
		}
		y := m.solveStages(tau, loads)
		// The change is measured in H·y, since very short steps magnify the round-off in y.
		hy := m.times(m.h, y[stages-1])[0]
		change, size := floats.Distance(hy, last, 2), max(floats.Norm(hy, 2), floats.Norm(m.hy, 2))
		switch isConstantRate := m.Reaction.Linear && m.Reaction.Varies == 0; {
		case !kernel.Finite(change), iteration > 3 && change > 2*before && change > 1e-10*size:
			return nil, errIteration
		case isConstantRate, iteration > 0 && settled(change, before, size):
			return y, nil
		}
		last, before, u = hy, change, m.atNodes(y...)
	}
	return nil, errIteration
}
