package schema

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/equation"
	"github.com/fracsweep/sweep/internal/problem"
	"github.com/fracsweep/sweep/solver"
)

// Model is a compiled study: it turns jobs into problems for the solver. It is
// safe for concurrent use.
type Model struct {
	study Study
	// template is nil for a built-in problem.
	template *problem.Template
	// uses says which of the equation's slots initial, source and exact use.
	uses [slotScheme]bool
	// ownUsed lists the positions of the own axes that they use.
	ownUsed []int
	shape   solver.Shape
}

// Compile checks the study and compiles its formulas. A study may come from a
// message, so nothing about it is taken for granted.
func (s Study) Compile() (*Model, error) {
	if len(s.OwnAxes) > maxOwnAxes {
		return nil, fmt.Errorf("the study has %d axes of its own, over the limit of %d", len(s.OwnAxes), maxOwnAxes)
	}
	for i, name := range s.OwnAxes {
		if fault := ownNameFault(name); fault != "" {
			return nil, fmt.Errorf("%q cannot name an axis: %s", shorten(name), fault)
		}
		if slices.ContainsFunc(s.OwnAxes[:i], func(other string) bool { return strings.EqualFold(name, other) }) {
			return nil, fmt.Errorf("the study has two axes named %s", name)
		}
	}
	m := &Model{study: s}
	f := s.Formulas
	if f == nil {
		sample, err := solver.Builtin(s.Problem, 0.5, 1.5, 1, 1, 1)
		if err != nil {
			return nil, err
		}
		m.shape = solver.Shape{Terms: len(sample.Terms), General: sample.Source != nil}
		return m, nil
	}

	parameters := slices.Concat(slotNames[:slotScheme], s.OwnAxes)
	if f.Length != "" {
		if _, err := equation.Symbols.Compile(f.Length, parameters); err != nil {
			return nil, &problem.DefinitionError{Key: "length", Err: err}
		}
	}
	var err error
	if m.template, err = problem.Compile(problem.Text{Initial: f.Initial, Source: f.Source, Exact: f.Exact}, parameters); err != nil {
		return nil, err
	}
	for i, name := range parameters {
		switch used := m.template.Uses(name); {
		case i < slotScheme:
			m.uses[i] = used
		case used:
			m.ownUsed = append(m.ownUsed, i-slotScheme)
		}
	}
	m.shape = m.template.Shape()
	return m, nil
}

func (m *Model) usesName(name string) bool { return m.template != nil && m.template.Uses(name) }

// ProblemAxes returns those of OwnAxes that the [problem] formulas use. The
// others only shape other axes.
func (s Study) ProblemAxes() []string {
	f := s.Formulas
	if f == nil {
		return nil
	}
	names := equation.Symbols.Names(f.Length + " " + f.Initial + " " + f.Exact)
	if f.Source != problem.Auto {
		names = append(names, equation.Symbols.Names(f.Source)...)
	}
	var used []string
	for _, name := range s.OwnAxes {
		if slices.Contains(names, name) {
			used = append(used, name)
		}
	}
	return used
}

// Shape describes the study's problems for solver.Estimate.
func (m *Model) Shape() solver.Shape { return m.shape }

// slots returns the values of the equation's slots as formulas see them.
func (j Job) slots() [slotScheme]float64 {
	return [...]float64{j.Alpha, j.Beta, j.KAlpha, j.KBeta, j.Length, j.TEnd, j.TypedH, j.TypedTau, float64(j.Cells), float64(j.Steps)}
}

// Problem returns the job's problem, for use by one goroutine. It fails if the
// job is outside the equation's domain or past a limit, or if the study's
// formulas contradict each other at the job's values.
func (m *Model) Problem(j Job) (solver.Problem, error) {
	slots := j.slots()
	if err := m.checkJob(j, &slots); err != nil {
		return solver.Problem{}, err
	}
	if m.template == nil {
		p, err := solver.Builtin(m.study.Problem, j.Alpha, j.Beta, j.KAlpha, j.KBeta, j.TEnd)
		if err == nil && p.Length != j.Length {
			return solver.Problem{}, fmt.Errorf("length is %s, but that of %s is %s", number(j.Length), m.study.Problem, number(p.Length))
		}
		return p, err
	}
	base := solver.Problem{Alpha: j.Alpha, Beta: j.Beta, KAlpha: j.KAlpha, KBeta: j.KBeta, Length: j.Length, TEnd: j.TEnd}
	return m.template.Bind(base, slices.Concat(slots[:], j.Own))
}

func (m *Model) checkJob(j Job, slots *[slotScheme]float64) error {
	for slot, v := range slots[:slotCells] {
		unset := v == 0 && !m.uses[slot] && (slot == slotH || slot == slotTau || slot == slotAlpha && j.KAlpha == 0)
		if d := domainOf(slot); !unset && !d.holds(v) {
			return fmt.Errorf("%s is %s, but must %s", slotNames[slot], number(v), d.demand)
		}
	}
	for _, d := range directions {
		if v, most := slots[d.count], d.most/m.study.refinement(); v < d.fewest || v > most {
			return fmt.Errorf("%s is %s, but must be at least %s and at most the limit of %s", slotNames[d.count], number(v), number(d.fewest), number(most))
		}
	}
	switch {
	case !slices.Contains(schemes, j.Scheme):
		return fmt.Errorf("unknown scheme %q: use %s", shorten(j.Scheme), alternatives(schemes))
	case len(j.Own) != len(m.study.OwnAxes):
		return fmt.Errorf("the job has %d values for the study's %d axes of its own", len(j.Own), len(m.study.OwnAxes))
	case slices.ContainsFunc(j.Own, func(v float64) bool { return !isFinite(v) }):
		return errors.New("the job has a value that is not finite on an axis of its own")
	}
	return nil
}

// SameProblem reports whether the problem of a serves b too, so that they may
// share a solver.Ladder.
func (m *Model) SameProblem(a, b Job) bool {
	slotsA, slotsB := a.slots(), b.slots()
	for slot := range slotsA {
		if slotsA[slot] != slotsB[slot] && (!isStepSlot(slot) || m.uses[slot]) {
			return false
		}
	}
	if len(a.Own) != len(m.study.OwnAxes) || len(b.Own) != len(a.Own) {
		return false
	}
	return !slices.ContainsFunc(m.ownUsed, func(i int) bool { return a.Own[i] != b.Own[i] })
}
