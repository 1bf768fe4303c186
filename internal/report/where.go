package report

import (
	"slices"

	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/pde/notation"
	"github.com/fracsweep/sweep/schema"
)

// condition is a compiled --where. Its variables are the study's parameters.
type condition struct {
	*formula.Condition
	text    string
	columns []string
	values  []float64
}

func compileCondition(text string, tables *schema.Tables) (*condition, error) {
	c := &condition{text: text, values: make([]float64, len(tables.Parameters))}
	for _, p := range tables.Parameters {
		c.columns = append(c.columns, p.Name)
	}
	var names []string
	for _, scheme := range schemes {
		names = append(names, string(scheme))
	}
	var err error
	if c.Condition, err = notation.Symbols.CompileCondition(text, c.columns, map[string][]string{"scheme": names}); err != nil {
		return nil, usagef("--where %q: %v", abridge(text), err)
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
		return !s.where.Holds(s.where.values)
	})
	return nil
}

// whereColumn is a column as --where sees it, with the steps as tables name them.
func (s *source) whereColumn(name string) (column, error) {
	step := map[string]func(int) float64{"h": s.h, "tau": s.tau}[name]
	if step == nil {
		return s.column(name)
	}
	sizes := make(column, s.snapshot.Rows)
	for row := range sizes {
		sizes[row] = step(row)
	}
	return sizes, nil
}

// selects reports whether --where, if there is one, would keep the job's row.
func (s *source) selects(j *schema.Job) bool {
	if s.where == nil {
		return true
	}
	for i, p := range s.tables.Parameters {
		if p.Name == "scheme" {
			s.where.values[i] = schemeNumber(j.Scheme)
		} else {
			s.where.values[i] = p.Number(j)
		}
	}
	return s.where.Holds(s.where.values)
}

// selectedFailures counts the failed jobs whose rows --where would have kept.
func (s *source) selectedFailures() int {
	return len(slices.DeleteFunc(slices.Clone(s.failures), func(f dataset.Failure) bool { return !s.selects(&f.Job) }))
}
