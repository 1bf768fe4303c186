package solver

import (
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
	"github.com/fracsweep/sweep/solver/internal/space/mesh"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
	"github.com/fracsweep/sweep/solver/internal/time/stepper"
)

// stencilOperator returns the operator for Dense or March on a line with any terms.
func (s *system) stencilOperator(method Method) (operator.Operator, error) {
	line := s.line(0)
	stencil, err := line.Stencil()
	if err != nil {
		return nil, err
	}
	terms := newLineTerms(s, stencil)
	c := operator.Coefficients{At: terms.at, Unsteady: terms.varies&AlongT != 0, Typical: s.typicalTimes(terms.varies)}
	rows, err := terms.at(c.Typical[0])
	if err != nil {
		return nil, err
	}
	terms.install()
	switch {
	case method == Dense:
		return stencil.Dense(c)
	case line.Local():
		return stencil.Tridiagonal(c)
	case !c.Unsteady && rows.Constant():
		return stencil.Toeplitz(rows), nil
	}
	return stencil.Iterated(c)
}

// typicalTimes returns the midpoints of a few evenly spread steps, or 0 if nothing varies in time.
func (s *system) typicalTimes(varies Coordinates) []float64 {
	if varies&AlongT == 0 {
		return []float64{0}
	}
	if s.spec.steady {
		return []float64{s.clock.End}
	}
	times := make([]float64, min(4, s.clock.Steps))
	for k := range times {
		step := int((float64(k) + 0.5) / float64(len(times)) * float64(s.clock.Steps))
		times[k] = (s.clock.Time(step) + s.clock.Time(step+1)) / 2
	}
	return times
}

// lineTerms samples the coefficients of a line. It treats a linear reaction a·u + b as coefficients too: a becomes part
// of the operator, and b becomes part of the stepper's inflow, as boundary values do.
type lineTerms struct {
	*system
	stencil *operator.Stencil
	varies  Coordinates
	// rows and offset were last sampled at the given time. offset is the term b of the linear reaction a·u + b.
	time   float64
	rows   operator.Rows
	offset operator.Values
	// zero holds u = 0, at which the reaction is evaluated to find offset. It is nil unless the reaction is linear.
	zero     []float64
	boundary boundary
	// faces is nil unless the line is in flux form. The coefficients of transport are then sampled there.
	faces []float64
}

func newLineTerms(s *system, stencil *operator.Stencil) *lineTerms {
	l := &lineTerms{system: s, stencil: stencil, varies: s.problem.varies(), time: math.NaN()}
	// Without the shift of a time step, a growth rate would make the matrix indefinite, which FFT solves do not allow.
	if r := s.problem.Reaction; r != nil && r.Linear && !s.spec.steady {
		n := len(l.nodesFor(r.Varies).X)
		l.zero, l.offset, l.rows.Rate = make([]float64, n), make([]float64, n), make([]float64, n)
		l.varies |= r.Varies
	}
	return l
}

// install gives the stepper the inflow and the guard that these terms need, and removes a linear
// reaction from it.
func (l *lineTerms) install() {
	linear, bounded := l.zero != nil, l.problem.Boundary != nil
	if linear {
		l.equation.Reaction = nil
	}
	if bounded || (linear && (l.problem.Reaction.Varies&AlongT != 0 || kernel.MaxAbs(l.offset) > 0)) {
		l.equation.Inflow = l.inflow
	}
	if linear || bounded {
		l.watch.guard, l.watch.boundary = l.guard, &l.boundary
	}
}

// nodesFor returns the nodes at which to sample a function: one, if it does not depend on x.
func (l *lineTerms) nodesFor(varies Coordinates) mesh.Nodes {
	if varies&AlongX == 0 {
		return mesh.Nodes{X: l.mesh.X[:1]}
	}
	return l.mesh.Nodes
}

// at returns the coefficients at time t.
func (l *lineTerms) at(t float64) (*operator.Rows, error) {
	first := math.IsNaN(l.time)
	if !first && (t == l.time || l.varies&AlongT == 0) {
		return &l.rows, nil
	}
	values := l.rows.Transport()
	for k, c := range l.problem.coefficients() {
		switch {
		case c.zero():
		case c.Func == nil:
			*values[k] = append((*values[k])[:0], c.Value)
		case first || c.Varies&AlongT != 0:
			at := l.nodesFor(c.Varies)
			if l.faces != nil {
				at.X = l.faces[:1]
				if c.Varies&AlongX != 0 {
					at.X = l.faces
				}
			}
			*values[k] = vector.Resize(*values[k], len(at.X))
			if err := sampleCoefficient(c, coefficientNames[k], k == 0, *values[k], at, t); err != nil {
				return nil, err
			}
		}
	}
	if l.faces != nil {
		if err := l.sampleOutflow(t); err != nil {
			return nil, err
		}
	}
	if l.zero != nil && (first || l.problem.Reaction.Varies&AlongT != 0) {
		if err := l.sampleReaction(t); err != nil {
			return nil, err
		}
	}
	l.time = t
	return &l.rows, nil
}

func (l *lineTerms) sampleReaction(t float64) error {
	r, rate := l.problem.Reaction, l.rows.Rate
	offset := func(dst []float64, at Nodes, t float64) error { return r.Eval(dst, rate, l.zero, at, t) }
	if err := sampleFunction(offset, "the reaction", l.offset, l.nodesFor(r.Varies), t); err != nil {
		return err
	}
	if i := kernel.FirstNonFinite(rate); i >= 0 {
		return &stepper.Failure{Cause: stepper.NoReaction, Time: t, Node: i, U: math.NaN()}
	}
	if fastest := slices.Max(rate); fastest*l.clock.Implicit() >= l.equation.Storage.Inertia(l.clock) {
		return &stepper.Failure{Cause: stepper.FastGrowth, Time: t, Node: slices.Index(rate, fastest), U: math.NaN()}
	}
	return nil
}

// inflow implements stepper.Equation.Inflow.
func (l *lineTerms) inflow(dst []float64, t, from, to float64) error {
	rows, err := l.at(t)
	if err != nil {
		return err
	}
	if l.zero != nil {
		for i := range dst {
			dst[i] += l.offset.At(i)
		}
	}
	if l.problem.Boundary == nil {
		return nil
	}
	left, right := l.stencil.Ends(rows)
	if t == from || t == to { // Only the middle of a step takes the mean of its two time levels.
		from, to = t, t
	}
	for _, t := range [2]float64{from, to} {
		ends, err := l.boundary.at(l.problem, t)
		if err != nil {
			return err
		}
		dst[0] += left * ends[0] / 2
		dst[len(dst)-1] += right * ends[1] / 2
	}
	return nil
}

// nearOverflow is the size above which a growing solution counts as blowing up.
const nearOverflow = 1e250

// guard stops the march if a boundary value is not allowed, or if a linear reaction makes the solution
// blow up.
func (l *lineTerms) guard(steps *stepper.Stepper, u []float64) error {
	if !l.boundary.suspect() && (l.zero == nil || steps.Step()%8 != 0) {
		return nil
	}
	steps.Solution(u)
	size, i := kernel.MaxAbs(u), kernel.FirstNonFinite(u)
	if i < 0 && size > nearOverflow {
		i = slices.IndexFunc(u, func(v float64) bool { return math.Abs(v) == size })
	}
	if i >= 0 {
		return &stepper.Failure{Cause: stepper.BlowUp, Time: l.clock.Time(steps.Step()), Node: i, U: u[i]}
	}
	return l.boundary.check(l.problem, size)
}
