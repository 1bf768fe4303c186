package solver

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/space/mesh"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
	"github.com/fracsweep/sweep/solver/internal/time/stepper"
)

// EndKind says what is given at an end of an interval.
type EndKind uint8

// The kinds of end.
const (
	// ValueEnd gives u.
	ValueEnd EndKind = iota
	// FluxEnd gives what enters in unit time, by flow and dispersion together.
	FluxEnd
	// OutflowEnd lets only the flow carry u out. The velocity there must not point inwards.
	OutflowEnd
)

// End is the condition at one end of an interval in flux form. The zero End is u = 0.
type End struct {
	Kind EndKind
	// Func is the value or the flux as a function of t. Nil means 0. Each step takes its mean.
	Func Func
	// Breaks lists, in any order, the times at which Func may have a jump, a kink or a peak.
	Breaks []float64
}

var endNames = [2]string{"the lower end", "the upper end"}

func (p *Problem) validateEnds() error {
	switch {
	case p.Ends == nil:
		return nil
	case p.Y != nil:
		return errors.New("the field Ends is for one dimension")
	case p.Boundary != nil:
		return errors.New("both Boundary and Ends are set: leave one nil")
	case p.KAlpha != 0:
		return fmt.Errorf("k_alpha is %g, but the term of order alpha has no flux form: set it to 0, or leave Ends nil", p.KAlpha)
	}
	for end, e := range p.Ends {
		if e.Kind > OutflowEnd || (e.Kind == OutflowEnd && e.Func != nil) {
			return fmt.Errorf("%s must be a ValueEnd, a FluxEnd, or an OutflowEnd without a Func", endNames[end])
		}
	}
	return nil
}

// freeEnds says at which ends u is an unknown.
func (p *Problem) freeEnds() [2]bool {
	return [2]bool{p.Ends != nil && p.Ends[0].Kind != ValueEnd, p.Ends != nil && p.Ends[1].Kind != ValueEnd}
}

// holdsPoint reports whether a point mass may lie at a coordinate along direction d.
func (p *Problem) holdsPoint(d int, at float64) bool {
	from, to := p.direction(d).ends()
	free := p.freeEnds()
	return (at > from && at < to) || (free[0] && at == from) || (free[1] && at == to)
}

// sampleEnd sets dst to an end's Func, which must not be nil, at the given times.
func (p *Problem) sampleEnd(end int, dst, times []float64) error {
	return sample(context.Background(), p.Ends[end].Func, role{name: endNames[end], variable: "t"}, dst, times)
}

// given returns the value or the flux of an end at time t, or 0 if the end is of another kind.
func (p *Problem) given(end int, kind EndKind, t float64) (float64, error) {
	if e := &p.Ends[end]; e.Kind != kind || e.Func == nil {
		return 0, nil
	}
	buffer := []float64{0, t}
	err := p.sampleEnd(end, buffer[:1], buffer[1:])
	return buffer[0], err
}

// endValues returns u at time t at the ends where it is given, and 0 at the other ends.
func (p *Problem) endValues(t float64) (values [2]float64, err error) {
	for end := 0; end < len(values) && err == nil; end++ {
		values[end], err = p.given(end, ValueEnd, t)
	}
	return values, err
}

// sortedTimes returns the finite times in ascending order.
func sortedTimes(times []float64) []float64 {
	return slices.DeleteFunc(slices.Sorted(slices.Values(times)), func(t float64) bool { return !kernel.Finite(t) })
}

// fluxForm applies the conditions at the ends of a line in flux form, and computes the fluxes that the observations
// need.
type fluxForm struct {
	terms *lineTerms
	// flux has the coefficients of the given time. The operator keeps a Flux of its own.
	flux *operator.Flux
	time float64
	// means is nil for an end without a Func, and in a steady problem.
	means [2]*stepper.Means
}

// fluxOperator returns the operator for Dense or March on a line in flux form.
func (s *system) fluxOperator(ctx context.Context, method Method) (op operator.Operator, err error) {
	line, terms := s.line(0), newLineTerms(s, nil)
	terms.faces = line.Axis.Faces()
	c := operator.Coefficients{At: terms.at, Unsteady: terms.varies&AlongT != 0, Typical: s.typicalTimes(terms.varies)}
	rows, err := terms.at(c.Typical[0])
	if err != nil {
		return nil, err
	}
	terms.install()
	if err := s.feedEnds(ctx, &line, terms); err != nil {
		return nil, err
	}
	isClosed := line.Axis.Free == [2]bool{true, true} && rows.Outflow == [2]float64{}
	flux, err := line.Flux()
	switch {
	case err != nil:
	case method == Dense:
		op, err = flux.Dense(c)
	case line.Local():
		op, err = flux.Tridiagonal(c)
	case !c.Unsteady && rows.Constant():
		op = flux.Toeplitz(rows)
	default:
		op, err = flux.Iterated(c)
	}
	if s.spec.steady && isClosed {
		op = closed{op}
	}
	return op, err
}

// closed wraps an operator that conserves mass. Such an operator is singular if the shift σ is 0, but round-off could
// hide the singularity.
type closed struct{ operator.Operator }

func (c closed) Solve(ctx context.Context, u []float64, keep float64, v []float64, sigma, t float64) error {
	if sigma == 0 {
		return operator.ErrSingular
	}
	return c.Operator.Solve(ctx, u, keep, v, sigma, t)
}

// feedEnds sets s.fluxForm, and adds the ends to the stepper's inflow.
func (s *system) feedEnds(ctx context.Context, line *operator.Line, terms *lineTerms) (err error) {
	f, p := &fluxForm{terms: terms, time: math.NaN()}, s.problem
	s.fluxForm = f
	if f.flux, err = line.Flux(); err != nil || (p.Ends[0].Func == nil && p.Ends[1].Func == nil) {
		return err
	}
	for end, e := range p.Ends {
		if e.Func == nil || s.spec.steady {
			continue
		}
		values := func(dst, times []float64) error { return p.sampleEnd(end, dst, times) }
		if f.means[end], err = stepper.NewMeans(values, sortedTimes(e.Breaks), s.clock); err != nil {
			return err
		}
	}
	others := s.equation.Inflow
	s.equation.Inflow = func(dst []float64, t, from, to float64) error {
		if others != nil {
			if err := others(dst, t, from, to); err != nil {
				return err
			}
		}
		return f.inflow(ctx, dst, t, from, to)
	}
	return nil
}

// moveTo sets the coefficients for time t.
func (f *fluxForm) moveTo(t float64) error {
	if t == f.time || (f.terms.varies&AlongT == 0 && !math.IsNaN(f.time)) {
		return nil
	}
	rows, err := f.terms.at(t)
	if err == nil {
		f.flux.Set(rows)
		f.time = t
	}
	return err
}

// inflow adds to du/dt the contribution of each end's value or flux during a stage, with the coefficients of time t.
func (f *fluxForm) inflow(ctx context.Context, dst []float64, t, from, to float64) (err error) {
	p := f.terms.problem
	for end := range p.Ends {
		var given float64
		switch e := &p.Ends[end]; {
		case e.Func == nil:
			continue
		case f.means[end] == nil:
			given, err = p.given(end, e.Kind, t)
		default:
			given, err = f.means[end].Stage(ctx, from, to)
		}
		if _, isRough := errors.AsType[*stepper.Failure](err); isRough {
			return fmt.Errorf("%s is too rough near t = %g for its mean to be found: check it for a pole there", endNames[end], from)
		}
		if err == nil && p.Ends[end].Kind == ValueEnd {
			err = f.moveTo(t)
		}
		if err != nil {
			return err
		}
		f.flux.Feed(dst, end, given)
	}
	return nil
}

// sampleOutflow sets the speed at which the flow leaves through each end of that kind, at time t.
func (l *lineTerms) sampleOutflow(t float64) error {
	p := l.problem
	for end := range p.Ends {
		if p.Ends[end].Kind != OutflowEnd || p.Velocity.zero() {
			continue
		}
		x, velocity := p.Origin+float64(end)*p.Length, []float64{p.Velocity.Value}
		if p.Velocity.Func != nil {
			if err := sampleCoefficient(p.Velocity, "velocity", true, velocity, mesh.Nodes{X: []float64{x}}, t); err != nil {
				return err
			}
		}
		// A formula that vanishes at the end may come out a rounding error away from 0.
		outwards := float64(2*end-1) * velocity[0]
		if math.Abs(outwards) <= 1e-14*kernel.MaxAbs(l.rows.Velocity) {
			outwards = 0
		}
		if l.rows.Outflow[end] = outwards; outwards < 0 {
			return fmt.Errorf("velocity is %g at x = %g, t = %g, so the flow enters through the outflow at %s, and u would grow without bound: "+
				"give that end a value or a flux", velocity[0], x, t, endNames[end])
		}
	}
	return nil
}
