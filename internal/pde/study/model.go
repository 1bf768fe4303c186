package study

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/grid"
	"github.com/fracsweep/sweep/internal/pde/problem"
	"github.com/fracsweep/sweep/internal/text/words"
	"github.com/fracsweep/sweep/solver"
)

// Model is a compiled study: it turns jobs into problems for the solver. It is
// safe for concurrent use.
type Model struct {
	study Study
	// template is nil for a built-in problem.
	template *problem.Template
	options  *Options
	// directions holds x and the problem's other directions. It is empty for a built-in problem.
	directions []direction
	// constants holds the settings that are formulas of the axes alone.
	constants []*formula.Formula
	// observed is the model of the observations, or nil if that is u.
	observed *formula.Formula
	// ends says what is given at the lower and the upper end.
	ends    [2]solver.EndKind
	storage storage
	// uses says which parameters the problem uses.
	uses [ParameterCount]bool
	// ownUsed lists the positions of the own axes that it uses.
	ownUsed []int
	shape   solver.Shape
	exact   *exactCache
}

// Compile checks the study and compiles its formulas. The study may have come
// from a broker, so Compile does not assume that it is valid.
func (s Study) Compile() (*Model, error) {
	if err := cmp.Or(s.checkSettings(), s.checkOwnAxes(), s.checkObservations(), s.checkCurves()); err != nil {
		return nil, err
	}
	options, err := s.Options()
	if err != nil {
		return nil, err
	}
	m := &Model{study: s, options: options, exact: &exactCache{}, ends: [2]solver.EndKind{s.EndKind(0), s.EndKind(1)}}
	if s.Formulas == nil {
		sample, err := s.sampleBuiltin()
		if err != nil {
			return nil, err
		}
		m.shape = solver.Shape{Terms: len(sample.Terms), General: sample.Source != nil}
	} else {
		if err := m.compileFormulas(); err != nil {
			return nil, err
		}
		for _, table := range tables[:s.Dimensions()] {
			m.directions = append(m.directions, s.compileDirection(table))
		}
		m.shape, m.storage = m.template.Shape(), s.compileStorage()
		m.shape.Stores, m.shape.PowerLaw = s.Stores(), s.HasPowerLaw()
	}
	if err := m.compileObserved(); err != nil {
		return nil, err
	}
	for i, name := range ParameterNames {
		m.uses[i] = m.Uses(name)
	}
	for i, name := range s.OwnAxes {
		if m.Uses(name) {
			m.ownUsed = append(m.ownUsed, i)
		}
	}
	return m, nil
}

func (s Study) sampleBuiltin() (solver.Problem, error) {
	return solver.Builtin(s.Problem, 0.5, 1.5, 1, 1, 1)
}

// variables names the values of a job, and then the given further names.
func (s Study) variables(others ...string) []string {
	return slices.Concat(ParameterNames[:], s.OwnAxes, others)
}

// compileConstant compiles a key that is a formula of the axes alone.
func (s Study) compileConstant(path string) (*formula.Formula, error) {
	f, err := s.symbols().Compile(s.Text(path), s.variables())
	if err != nil {
		return nil, &problem.DefinitionError{Key: strings.TrimPrefix(path, tables[0]), Err: err}
	}
	return f, nil
}

// compileFormulas compiles the formulas under [problem] that the study gives.
func (m *Model) compileFormulas() (err error) {
	s, texts := m.study, problem.Text{}
	for _, k := range Keys {
		name, inProblem := k.ProblemName()
		switch text := s.Text(k.Path); {
		case !inProblem || s.isDefault(k, text), k.Path == exactPath && s.ComputesExact():
		case k.Kind == Field || k.Path == dimensionsPath:
			texts[name] = text
		case k.Path == endPath(0, solver.OutflowEnd), k.Path == endPath(1, solver.OutflowEnd):
			texts[name] = "1"
		case k.Kind == Constant:
			f, err := s.compileConstant(k.Path)
			if err != nil {
				return err
			}
			if k.IsSetting() {
				m.constants = append(m.constants, f)
			}
		}
	}
	if m.template, err = problem.Compile(texts, s.variables(), s.Curves...); err == nil && m.options.shared.TimeRule == solver.Mean {
		m.template = m.template.WithBreaks()
	}
	if err == nil && s.Stores() {
		m.template = m.template.WithStorage()
	}
	if err == nil && s.Steady() {
		m.template = m.template.WithGuess()
	}
	return err
}

// Uses reports whether a formula of the problem or the model uses the named parameter or axis. The
// formula for length does not count, because each job holds its length as a number.
func (m *Model) Uses(name string) bool {
	if m.study.programUses(name) || (m.observed != nil && m.observed.Uses(name)) {
		return true
	}
	return m.template != nil && (m.template.Uses(name) || slices.ContainsFunc(m.constants, func(f *formula.Formula) bool { return f.Uses(name) }))
}

// Options are the solver's options for a job.
func (m *Model) Options(j Job, method solver.Method) solver.Options { return m.options.For(j, method) }

// Shape describes the study's problems for solver.Estimate.
func (m *Model) Shape() solver.Shape { return m.shape }

// ShapeOf is like Shape, but also includes what depends on the values of one job.
func (m *Model) ShapeOf(j Job) solver.Shape {
	shape := m.shape
	if m.template != nil && (shape.Asymmetric || shape.Reacts) && len(j.Own) == len(m.study.OwnAxes) {
		m.template.Specialise(&shape, j.values())
	}
	shape.Local = j.Beta == 2 && j.KAlpha == 0
	for i := 1; i < len(m.directions) && len(j.Own) == len(m.study.OwnAxes); i++ {
		d := m.directions[i].at(j.values())
		shape.Local = shape.Local || (d.Beta == 2 && d.KAlpha == 0)
	}
	return shape
}

// Problem returns the job's problem, for use by one goroutine. It fails if the
// job is outside the equation's domain or past a limit, or if the study's
// formulas contradict each other at the job's values. It leaves out an exact
// solution that has to be computed; see ProblemWithExact.
func (m *Model) Problem(j Job) (solver.Problem, error) {
	p, err := m.equation(j)
	if err == nil {
		err = m.bindObserved(&p, j)
	}
	return p, err
}

// equation is like Problem, but without the model of the observations.
func (m *Model) equation(j Job) (solver.Problem, error) {
	if err := m.checkJob(j); err != nil {
		return solver.Problem{}, err
	}
	if m.template == nil {
		p, err := solver.Builtin(m.study.Problem, j.Alpha, j.Beta, j.KAlpha, j.KBeta, j.TEnd)
		if err == nil && p.Length != j.Length {
			return solver.Problem{}, fmt.Errorf("length is %s, but that of %s is %s", words.Number(j.Length), m.study.Problem, words.Number(p.Length))
		}
		return p, err
	}
	if err := m.CheckSettings(j, solver.Auto); err != nil {
		return solver.Problem{}, err
	}
	p, err := m.template.Bind(m.domain(j), j.values())
	if p.Region != nil {
		p.Region.Plain = !m.study.CorrectsEdge()
	}
	return p, err
}

// domain returns a job's problem without its formulas.
func (m *Model) domain(j Job) solver.Problem {
	values := j.values()
	base := solver.Problem{Alpha: j.Alpha, Beta: j.Beta, KAlpha: j.KAlpha, KBeta: j.KBeta, Length: j.Length, TEnd: j.TEnd}
	base.Origin = m.directions[0].at(values).Origin
	m.storage.bind(&base, values)
	if len(m.directions) > 1 {
		base.Y = new(m.directions[1].at(values))
	}
	if len(m.directions) > 2 {
		base.Z = new(m.directions[2].at(values))
	}
	return base
}

func (m *Model) checkJob(j Job) error {
	values := j.parameters()
	for i, v := range values[:Cells] {
		// A parameter that the job does not need may be 0.
		unneeded := !m.uses[i] && (i == H || i == Tau || (i == Alpha && j.KAlpha == 0))
		if d := DomainOf(i); !d.Holds(v) && (v != 0 || !unneeded) {
			return fmt.Errorf("%s is %s, but must %s", ParameterNames[i], words.Number(v), d.Demand)
		}
	}
	for _, limit := range [...]CountLimit{CellLimit, StepLimit} {
		if v, most := values[limit.Count], limit.Most/m.study.RefinementOf(limit.Count); v < limit.Fewest || v > most {
			return fmt.Errorf("%s is %s, but must be at least %s and at most the limit of %s",
				ParameterNames[limit.Count], words.Number(v), words.Number(limit.Fewest), words.Number(most))
		}
	}
	switch {
	case !slices.Contains(m.study.Schemes(), j.Scheme):
		return fmt.Errorf("unknown scheme %q: use %s", Shorten(j.Scheme), words.Alternatives(m.study.Schemes()))
	case len(j.Own) != len(m.study.OwnAxes):
		return fmt.Errorf("the job has %d values for the study's %d axes of its own", len(j.Own), len(m.study.OwnAxes))
	case slices.ContainsFunc(j.Own, func(v float64) bool { return !grid.Finite.Holds(v) }):
		return errors.New("the job has a value that is not finite on an axis of its own")
	}
	return nil
}

// SameProblem reports whether two jobs have the same problem, so that it need be built only once.
func (m *Model) SameProblem(a, b Job) bool {
	valuesA, valuesB := a.parameters(), b.parameters()
	for i := range valuesA {
		matters := i < H || m.uses[i] // The parameters from H on describe the mesh.
		if matters && valuesA[i] != valuesB[i] {
			return false
		}
	}
	if len(a.Own) != len(m.study.OwnAxes) || len(b.Own) != len(a.Own) {
		return false
	}
	return !slices.ContainsFunc(m.ownUsed, func(i int) bool { return a.Own[i] != b.Own[i] })
}

// Survey describes the typed formulas of p, which is the job's problem.
func (m *Model) Survey(j Job, p solver.Problem) []problem.Formula {
	if m.template == nil {
		return nil
	}
	return m.template.Survey(p, j.values())
}
