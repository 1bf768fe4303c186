package report

import (
	"slices"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/text/words"
)

// condition is the compiled formula that selects rows (Options.Where).
type condition struct {
	*formula.Condition
	// columns are its variables, and values has room for one value of each.
	columns []job.Column[job.Job]
	values  []float64
}

// applyCondition drops the rows that Options.Where rejects.
func (r *Rows) applyCondition() (err error) {
	c := &condition{}
	var names []string
	for _, p := range r.Study.Parameters {
		// Derived text, such as the problem's name, distinguishes no rows beyond those that the other columns distinguish.
		if p.Text == nil || isStored(p) {
			c.columns, names = append(c.columns, p), append(names, p.Name)
		}
	}
	if c.Condition, err = r.Symbols.CompileCondition(r.Options.Where, names, r.Texts); err != nil {
		return Usagef("%s %q: %v", r.Options.Names.Where, words.Abridge(r.Options.Where), err)
	}
	r.where, c.values = c, make([]float64, len(names))
	used := make([]func(row int) float64, len(names))
	for i, name := range names {
		if c.Uses(name) {
			if used[i], err = r.valueOf(name); err != nil {
				return err
			}
		}
	}
	r.Selected = slices.DeleteFunc(r.Selected, func(row int) bool {
		for i, value := range used {
			if value != nil {
				c.values[i] = value(row)
			}
		}
		return !c.Holds(c.values)
	})
	return nil
}

// selects reports whether the condition, if there is one, would keep a job's row.
func (r *Rows) selects(j job.Job) bool {
	if r.where == nil {
		return true
	}
	for i, c := range r.where.columns {
		if c.Text != nil {
			r.where.values[i] = float64(slices.Index(r.Texts[c.Name], c.Text(&j)))
		} else {
			r.where.values[i] = c.Number(&j)
		}
	}
	return r.where.Holds(r.where.values)
}
