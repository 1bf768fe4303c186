package study

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/grid"
	"github.com/fracsweep/sweep/internal/pde/equation"
	"github.com/fracsweep/sweep/internal/text/words"
	"github.com/fracsweep/sweep/solver"
)

// direction holds the settings of x, y or z as formulas of single values. A formula
// is nil if the setting is 0, or is simply the job's own value.
type direction struct {
	// table is the prefix of the paths of the direction's keys.
	table      string
	origin     *formula.Formula
	parameters [Length + 1]*formula.Formula
	// The coefficients take the job's values, then the coordinates and t. They are only
	// for checks and notices: package problem compiles the ones that the solver uses.
	velocity, left, right, riesz *formula.Formula
}

// compileDirection ignores errors, because compileFormulas has already reported them.
func (s Study) compileDirection(table string) direction {
	variables := s.variables(append(slices.Clone(coordinates[:s.Dimensions()]), "t")...)
	compile := func(name, neutral string) *formula.Formula {
		text := s.Text(table + name)
		if text == neutral {
			return nil
		}
		f, _ := s.symbols().Compile(text, variables)
		return f
	}
	d := direction{
		table: table, origin: compile("origin", "0"),
		velocity: compile("velocity", "0"), left: compile("left", "0"), right: compile("right", "0"), riesz: compile("riesz", "0"),
	}
	if table != tables[0] {
		for i, name := range ParameterNames[:len(d.parameters)] {
			d.parameters[i] = compile(name, name)
		}
	}
	return d
}

// at returns the direction's constants, given the values of a job.
func (d direction) at(values []float64) solver.Direction {
	p := [Length + 1]float64(values)
	for i, f := range d.parameters {
		if f != nil {
			p[i] = f.Eval(values)
		}
	}
	return solver.Direction{Alpha: p[Alpha], Beta: p[Beta], KAlpha: p[KAlpha], KBeta: p[KBeta], Length: p[Length], Origin: evalOrZero(d.origin, values)}
}

func evalOrZero(f *formula.Formula, values []float64) float64 {
	if f == nil {
		return 0
	}
	return f.Eval(values)
}

// name returns the text that messages use for one of the direction's keys, as in "y.beta".
func (d direction) name(key string) string { return strings.TrimPrefix(d.table+key, tables[0]) }

// CheckSettings returns a *KeyError if a setting is outside its domain or past a
// limit at the job's values. It is quick enough to try on many jobs.
func (m *Model) CheckSettings(j Job, method solver.Method) error {
	if len(m.study.Settings) == 0 {
		return nil
	}
	values := j.values()
	if err := m.checkFluxForm(j, values); err != nil {
		return err
	}
	if err := m.storage.check(values); err != nil {
		return err
	}
	for _, d := range m.directions {
		if err := d.checkConstants(values); err != nil {
			return err
		}
		if err := m.checkCoefficients(d, values); err != nil {
			return err
		}
		if j.Scheme == string(solver.Centred) && (d.left != nil || d.right != nil) {
			side := "left"
			if d.left == nil {
				side = "right"
			}
			return &KeyError{d.table + side, fmt.Sprintf(`the scheme "centred" has no one-sided form, which %s needs`, d.name(side)),
				`use "wsgd" or "grunwald", or write equal sides as riesz`}
		}
	}
	return m.checkBox(j, method)
}

func (d direction) refuse(key string, value float64, demand string) error {
	return &KeyError{d.table + key, fmt.Sprintf("%s must %s, but is %s", d.name(key), demand, words.Number(value)),
		"change it, or leave such points out with where"}
}

func (d direction) checkConstants(values []float64) error {
	for i, f := range d.parameters {
		if v, domain := evalOrZero(f, values), DomainOf(i); f != nil && !domain.Holds(v) {
			return d.refuse(ParameterNames[i], v, domain.Demand)
		}
	}
	// Further out, float64 could not tell the nodes of a fine mesh apart.
	const farthest = 1e9
	switch c := d.at(values); {
	case !(math.Abs(c.Origin) <= farthest*c.Length):
		return d.refuse("origin", c.Origin, "lie within 1e9 lengths of 0")
	case c.KAlpha != 0 && c.Alpha == 0:
		return &KeyError{d.table + "k_alpha", fmt.Sprintf("there is no alpha for %s, which is %s", d.name("k_alpha"), words.Number(c.KAlpha)),
			"add, for example, alpha = 0.5 beside it"}
	}
	return nil
}

// checkCoefficients checks the constant coefficients. The solver checks the variable coefficients,
// because it evaluates them at every node.
func (m *Model) checkCoefficients(d direction, values []float64) error {
	for _, c := range [...]struct {
		key string
		f   *formula.Formula
	}{{"velocity", d.velocity}, {"left", d.left}, {"right", d.right}, {"riesz", d.riesz}} {
		if c.f == nil || c.f.Uses("t") || slices.ContainsFunc(coordinates[:len(m.directions)], c.f.Uses) {
			continue
		}
		switch v := c.f.Eval(values); {
		case !grid.Finite.Holds(v):
			return d.refuse(c.key, v, "be finite")
		case v < 0 && c.f != d.velocity:
			return d.refuse(c.key, v, "not be negative, which makes the problem ill-posed")
		}
	}
	return nil
}

// checkBox checks the size of a mesh in two or three dimensions.
func (m *Model) checkBox(j Job, method solver.Method) error {
	if len(m.directions) < 2 {
		return nil
	}
	refinement := m.study.Refinement()
	for i, asked := range m.options.askedCells(j) {
		if most := CellLimit.Most / refinement; !(math.Round(asked) >= CellLimit.Fewest && math.Round(asked) <= most) {
			return m.directions[i+1].refuse("cells", asked, "be at least 2 and at most the limit of "+words.Number(most))
		}
	}
	options, nodes := m.Options(j, method), 1.0
	for _, cells := range cellsAlong(options)[:len(m.directions)] {
		nodes *= float64(cells)*refinement - 1
	}
	remedy := "take fewer cells"
	switch {
	case nodes > equation.MaxNodes:
		if refinement > 1 {
			remedy += ", or set richardson = false, since extrapolation also solves on four times as many along each direction"
		}
		return &KeyError{CellsPath, fmt.Sprintf("the finest grid has %.0f interior nodes, over the limit of 2^28 = %d", nodes, equation.MaxNodes), remedy}
	case options.Profile && ProfileNodes(options) > equation.MaxProfileNodes:
		return &KeyError{"profile", fmt.Sprintf("a profile has %.0f nodes, over the limit of 2^24 = %d", ProfileNodes(options), equation.MaxProfileNodes),
			remedy + ", or set profile = false"}
	}
	for i, cells := range [...]int{options.CellsY, options.CellsZ} {
		if finest, most := float64(cells)*refinement, CellLimit.MostFor(method); finest > most {
			return &KeyError{tables[i+1] + "cells", fmt.Sprintf("[problem.%s] has %.0f cells on the finest grid, over method %q's limit of %.0f",
				coordinates[i+1], finest, method, most), `take fewer cells, or set method = "auto"`}
		}
	}
	return nil
}

// CellsPath is the Path of a KeyError that concerns the axis h or cells.
const CellsPath = "grid.cells"

// ErrUneven says that halving h does not halve the steps along y or z.
var ErrUneven = errors.New("the cells along y or z do not double with those along x")

var errTooFine = errors.New("the mesh is past a limit")

// Halve returns the job with half the steps in time and along every direction.
func (m *Model) Halve(j Job, method solver.Method) (Job, error) {
	finer := j
	finer.Cells, finer.Steps, finer.TypedH, finer.TypedTau = 2*j.Cells, 2*j.Steps, j.TypedH/2, j.TypedTau/2
	if m.study.Steady() {
		finer.Steps = j.Steps
	}
	before, after := m.Options(j, method), m.Options(finer, method)
	cells, refinement := max(after.Cells, after.CellsY, after.CellsZ), m.study.Refinement()
	if float64(cells)*refinement > CellLimit.MostFor(method) || float64(after.Steps)*m.study.RefinementOf(Steps) > StepLimit.MostFor(method) {
		return finer, errTooFine
	}
	if after.CellsY != 2*before.CellsY || after.CellsZ != 2*before.CellsZ {
		return finer, ErrUneven
	}
	return finer, m.CheckSettings(finer, method)
}
