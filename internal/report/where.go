package report

import (
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/notation"
	"github.com/fracsweep/sweep/internal/report/convergence"
	"github.com/fracsweep/sweep/schema"
)

// condition is a compiled --where. Its variables are the study's parameters,
// and then the quoted names of the schemes.
type condition struct {
	*formula.Formula
	text    string
	columns []string
	values  []float64
}

func compileCondition(text string, tables *schema.Tables) (*condition, error) {
	c := &condition{text: text}
	for _, p := range tables.Parameters {
		c.columns = append(c.columns, p.Name)
	}
	c.values = make([]float64, len(c.columns))
	variables := slices.Clone(c.columns)
	for number, scheme := range schemes {
		variables, c.values = append(variables, `"`+string(scheme)+`"`), append(c.values, float64(number))
	}
	var err error
	if c.Formula, err = notation.Symbols.Compile(text, variables); err != nil {
		return nil, usagef("--where %q: %v", abridge(text), err)
	}
	if !c.IsCondition() {
		return nil, usagef(`--where %q is a number, not a condition: compare it with something, as in "beta == 1.8 and cells >= 16"`, abridge(text))
	}
	return c, nil
}

// narrow drops the rows that the condition rejects.
func (s *source) narrow(where string) (err error) {
	if s.where, err = compileCondition(where, s.tables); err != nil {
		return err
	}
	used := make([]column, len(s.where.columns))
	for i, name := range s.where.columns {
		if s.where.Uses(name) {
			if used[i], err = s.whereColumn(name); err != nil {
				return err
			}
		}
	}
	s.rows = slices.DeleteFunc(s.rows, func(row int) bool {
		for i, c := range used {
			if c != nil {
				s.where.values[i] = c.at(row)
			}
		}
		return !s.where.holds()
	})
	return nil
}

// whereColumn is a column as --where sees it, with the steps as tables name them.
func (s *source) whereColumn(name string) (column, error) {
	step := map[string]func(int) convergence.Step{"h": s.spaceStep, "tau": s.timeStep}[name]
	if step == nil {
		return s.column(name)
	}
	sizes := make(column, s.snapshot.Rows)
	for row := range sizes {
		sizes[row] = step(row).Nominal()
	}
	return sizes, nil
}

func (c *condition) holds() bool {
	v := c.Eval(c.values)
	return v != 0 && !math.IsNaN(v)
}

// selectedFailures counts the failed jobs whose rows --where would have kept.
func (s *source) selectedFailures() int {
	if s.where == nil {
		return len(s.failures)
	}
	return len(slices.DeleteFunc(slices.Clone(s.failures), func(f dataset.Failure) bool {
		for i, p := range s.tables.Parameters {
			switch j := &f.Job; p.Name {
			case "scheme":
				s.where.values[i] = schemeNumber(j.Scheme)
			case "h":
				s.where.values[i] = convergence.Step{Extent: j.Length, Count: j.Cells}.Nominal()
			case "tau":
				s.where.values[i] = convergence.Step{Extent: j.TEnd, Count: j.Steps}.Nominal()
			default:
				s.where.values[i] = p.Number(j)
			}
		}
		return !s.where.holds()
	}))
}
