package report

import (
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/equation"
	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/report/convergence"
	"github.com/fracsweep/sweep/schema"
)

// jobColumns are the columns that --where can test, besides the user's own axes.
var jobColumns = []struct {
	name string
	of   func(schema.Job) float64
}{
	{"scheme", func(j schema.Job) float64 { return schemeNumber(j.Scheme) }},
	{"alpha", func(j schema.Job) float64 {
		if j.Alpha == 0 {
			return math.NaN()
		}
		return j.Alpha
	}},
	{"beta", func(j schema.Job) float64 { return j.Beta }},
	{"k_alpha", func(j schema.Job) float64 { return j.KAlpha }},
	{"k_beta", func(j schema.Job) float64 { return j.KBeta }},
	{"length", func(j schema.Job) float64 { return j.Length }},
	{"t_end", func(j schema.Job) float64 { return j.TEnd }},
	{"h", func(j schema.Job) float64 { return convergence.Step{Extent: j.Length, Count: j.Cells}.Nominal() }},
	{"tau", func(j schema.Job) float64 { return convergence.Step{Extent: j.TEnd, Count: j.Steps}.Nominal() }},
	{"cells", func(j schema.Job) float64 { return float64(j.Cells) }},
	{"steps", func(j schema.Job) float64 { return float64(j.Steps) }},
}

// condition is a compiled --where. Its variables are the job's columns, the
// user's own axes, and then the quoted names of the schemes.
type condition struct {
	*formula.Formula
	text    string
	columns []string
	values  []float64
}

func compileCondition(text string, study schema.Study) (*condition, error) {
	c := &condition{text: text}
	for _, column := range jobColumns {
		c.columns = append(c.columns, column.name)
	}
	c.columns = append(c.columns, study.OwnAxes...)
	c.values = make([]float64, len(c.columns))
	variables := slices.Clone(c.columns)
	for number, scheme := range schemes {
		variables, c.values = append(variables, `"`+string(scheme)+`"`), append(c.values, float64(number))
	}
	var err error
	if c.Formula, err = equation.Symbols.Compile(text, variables); err != nil {
		return nil, usagef("--where %q: %v", abridge(text), err)
	}
	if !c.IsCondition() {
		return nil, usagef(`--where %q is a number, not a condition: compare it with something, as in "beta == 1.8 and cells >= 16"`, abridge(text))
	}
	return c, nil
}

// narrow drops the rows that the condition rejects.
func (s *source) narrow(where string) (err error) {
	if s.where, err = compileCondition(where, s.study); err != nil {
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
		for i, column := range jobColumns {
			s.where.values[i] = column.of(f.Job)
		}
		copy(s.where.values[len(jobColumns):len(s.where.columns)], f.Job.Own)
		return !s.where.holds()
	}))
}
