package study

import (
	"errors"
	"slices"

	"github.com/fracsweep/sweep/internal/pde/problem"
	"github.com/fracsweep/sweep/solver"
)

// ModelPath is the key that gives the observation model: the measured quantity as a function of the solution.
const ModelPath = "observe.model"

// observedNames are the quantities that a model may use besides the axes, t and the coordinates.
var observedNames = []string{"u", "flux", "immobile"}

// compileObserved compiles the study's model, unless that is u itself. The problem must have been compiled.
func (m *Model) compileObserved() (err error) {
	s := m.study
	if !s.has(ModelPath) {
		return nil
	}
	variables := s.variables(slices.Concat(observedNames, []string{"t"}, coordinates[:s.Dimensions()])...)
	if m.observed, err = s.symbols().Compile(s.Text(ModelPath), variables); err != nil {
		return &problem.DefinitionError{Key: ModelPath, Err: err}
	}
	const addEnds = "put the equation in flux form with [problem.lower] or [problem.upper]"
	switch usesFlux := m.observed.Uses("flux"); {
	case s.Observed().Count == 0:
		return &KeyError{ModelPath, "the study has a model, but no observations", "give their points under [observe]"}
	case !slices.ContainsFunc(observedNames, m.observed.Uses):
		return &KeyError{ModelPath, "model uses none of u, flux and immobile, so it does not depend on the solution",
			`write, for example, model = "background + u"; the column of measured values is given as u = "name"`}
	case m.observed.Uses("immobile") && !s.HasImmobile():
		return &KeyError{ModelPath, "model uses immobile, but the problem has no immobile zone", "add [problem.immobile], or write the model without it"}
	case !usesFlux || s.FluxForm():
	case s.Dimensions() > 1:
		return &KeyError{ModelPath, "model uses flux, which sweep finds only on an interval", "write the model without it"}
	case m.shape.Varies&solver.AlongX != 0:
		return &KeyError{ModelPath, "model uses flux, but with a coefficient that depends on x this equation has none, as it does not conserve mass", addEnds}
	case m.shape.Boundary:
		return &KeyError{ModelPath, "model uses flux, which sweep does not find with boundary", "in place of boundary, " + addEnds}
	default: // With such coefficients and u = 0 at both ends, the flux form is the same equation.
		m.shape.FluxForm = true
	}
	return nil
}

// bindObserved gives the job's problem the study's model.
func (m *Model) bindObserved(p *solver.Problem, j Job) error {
	if m.observed == nil {
		return nil
	}
	if m.shape.FluxForm && p.Ends == nil {
		if p.Boundary != nil {
			return &problem.DefinitionError{Key: ModelPath, Err: errors.New("it uses flux, but exact is not 0 at an end; give that end under [problem.lower] or [problem.upper]")}
		}
		p.Ends = new([2]solver.End)
	}
	values := j.values()
	count := len(values)
	p.Model = &solver.ObservationModel{
		Flux: m.observed.Uses("flux"), Immobile: m.observed.Uses("immobile"),
		Eval: func(s solver.Sample) float64 {
			values = append(values[:count], s.U, s.Flux, s.Immobile, s.T, s.X, s.Y, s.Z)
			return m.observed.Eval(values)
		},
	}
	return nil
}
