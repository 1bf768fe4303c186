package study

import (
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/pde/notation"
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
		f, _ := notation.Symbols.Compile(text, variables)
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

// name is how messages call one of the direction's keys, as in "y.beta".
func (d direction) name(key string) string { return strings.TrimPrefix(d.table+key, tables[0]) }

// isConstant reports whether a coefficient is the same everywhere and at all times.
func (s Study) isConstant(f *formula.Formula) bool {
	return !f.Uses("t") && !slices.ContainsFunc(coordinates[:s.Dimensions()], f.Uses)
}
