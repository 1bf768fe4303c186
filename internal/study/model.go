package study

import (
	"errors"
	"fmt"
	"slices"

	"github.com/fracsweep/sweep/internal/equation"
	"github.com/fracsweep/sweep/internal/notation"
	"github.com/fracsweep/sweep/internal/problem"
	"github.com/fracsweep/sweep/internal/words"
	"github.com/fracsweep/sweep/solver"
)

// Model is a compiled study: it turns jobs into problems for the solver. It is
// safe for concurrent use.
type Model struct {
	study Study
	// template is nil for a built-in problem.
	template *problem.Template
	// uses says which parameters the template uses.
	uses [ParameterCount]bool
	// ownUsed lists the positions of the own axes that it uses.
	ownUsed []int
	shape   solver.Shape
}

// Compile checks the study and compiles its formulas. A study may come from a
// message, so nothing about it is taken for granted.
func (s Study) Compile(isColumn IsColumn) (*Model, error) {
	if err := s.checkSettings(); err != nil {
		return nil, err
	}
	if err := s.checkOwnAxes(isColumn); err != nil {
		return nil, err
	}
	m := &Model{study: s}
	if s.Formulas == nil {
		sample, err := solver.Builtin(s.Problem, 0.5, 1.5, 1, 1, 1)
		if err != nil {
			return nil, err
		}
		m.shape = solver.Shape{Terms: len(sample.Terms), General: sample.Source != nil}
		return m, nil
	}

	var err error
	if m.template, err = s.compileFormulas(); err != nil {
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
	m.shape = m.template.Shape()
	return m, nil
}

// compileFormulas compiles the formulas under [problem] that the study gives.
func (s Study) compileFormulas() (*problem.Template, error) {
	variables := slices.Concat(ParameterNames[:], s.OwnAxes)
	texts := problem.Text{}
	for _, k := range Keys {
		name, inProblem := k.ProblemName()
		text := s.Text(k.Path)
		if !inProblem || !k.IsFormula() || text == k.Default {
			continue
		}
		if k.Kind == Constant {
			// The template would let it use x and t.
			if _, err := notation.Symbols.Compile(text, variables); err != nil {
				return nil, &problem.DefinitionError{Key: name, Err: err}
			}
		}
		// The grid evaluates length, and each job carries its value.
		if name != "length" {
			texts[name] = text
		}
	}
	return problem.Compile(texts, variables)
}

// Uses reports whether a job's problem depends on the named parameter or axis
// through a formula other than length.
func (m *Model) Uses(name string) bool { return m.template != nil && m.template.Uses(name) }

// Shape describes the study's problems for solver.Estimate.
func (m *Model) Shape() solver.Shape { return m.shape }

// Problem returns the job's problem, for use by one goroutine. It fails if the
// job is outside the equation's domain or past a limit, or if the study's
// formulas contradict each other at the job's values.
func (m *Model) Problem(j Job) (solver.Problem, error) {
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
	base := solver.Problem{Alpha: j.Alpha, Beta: j.Beta, KAlpha: j.KAlpha, KBeta: j.KBeta, Length: j.Length, TEnd: j.TEnd}
	values := j.parameters()
	return m.template.Bind(base, slices.Concat(values[:], j.Own))
}

func (m *Model) checkJob(j Job) error {
	values := j.parameters()
	for i, v := range values[:Cells] {
		if v == 0 && m.mayOmit(j, i) {
			continue
		}
		if d := DomainOf(i); !d.Holds(v) {
			return fmt.Errorf("%s is %s, but must %s", ParameterNames[i], words.Number(v), d.Demand)
		}
	}
	for _, limit := range [...]CountLimit{CellLimit, StepLimit} {
		if v, most := values[limit.Count], limit.Most/m.study.Refinement(); v < limit.Fewest || v > most {
			return fmt.Errorf("%s is %s, but must be at least %s and at most the limit of %s",
				ParameterNames[limit.Count], words.Number(v), words.Number(limit.Fewest), words.Number(most))
		}
	}
	switch {
	case !slices.Contains(equation.Schemes, j.Scheme):
		return fmt.Errorf("unknown scheme %q: use %s", Shorten(j.Scheme), words.Alternatives(equation.Schemes))
	case len(j.Own) != len(m.study.OwnAxes):
		return fmt.Errorf("the job has %d values for the study's %d axes of its own", len(j.Own), len(m.study.OwnAxes))
	case slices.ContainsFunc(j.Own, func(v float64) bool { return !isFinite(v) }):
		return errors.New("the job has a value that is not finite on an axis of its own")
	}
	return nil
}

// mayOmit reports whether nothing needs a parameter of the job, which may then be 0.
func (m *Model) mayOmit(j Job, parameter int) bool {
	switch parameter {
	case H, Tau:
		return !m.uses[parameter]
	case Alpha:
		return !m.uses[Alpha] && j.KAlpha == 0
	}
	return false
}

// SameProblem reports whether the problem of a serves b too.
func (m *Model) SameProblem(a, b Job) bool {
	valuesA, valuesB := a.parameters(), b.parameters()
	for i := range valuesA {
		matters := !IsStep(i) || m.uses[i]
		if matters && valuesA[i] != valuesB[i] {
			return false
		}
	}
	if len(a.Own) != len(m.study.OwnAxes) || len(b.Own) != len(a.Own) {
		return false
	}
	return !slices.ContainsFunc(m.ownUsed, func(i int) bool { return a.Own[i] != b.Own[i] })
}
