package report

import (
	"cmp"
	"fmt"
	"iter"
	"slices"

	"github.com/fracsweep/sweep/internal/text/words"
)

// tiedTo returns the axes that change along a series: those that the step uses, those that they are computed from, and
// those that are computed from any of these. It leaves out those of Options.Series. The rows say which axes change,
// since the last grid may have added only one step to the steps of earlier grids.
func (p *plainPresenter) tiedTo(used []string, needs map[string][]string) (tied []string) {
	changes := func(name string) bool { return len(p.columns[name]) > 1 }
	add := func(name string) {
		if !slices.Contains(tied, name) && !slices.Contains(p.Options.Series, name) {
			tied = append(tied, name)
		}
	}
	for _, name := range used {
		add(name)
	}
	for i := 0; i < len(tied); i++ {
		for _, name := range needs[tied[i]] {
			if changes(name) {
				add(name)
			}
		}
	}
	for i := 0; i < len(tied); i++ {
		for _, name := range p.Study.Numbers {
			if changes(tied[i]) && slices.Contains(needs[name], tied[i]) {
				add(name)
			}
		}
	}
	return tied
}

// changedFormula returns an axis that is tied to the step by the grid's formula in only some rows of a series, or "".
func (p *plainPresenter) changedFormula(rows []int) string {
	if p.grid == nil || p.grid.Follows == nil {
		return ""
	}
	for _, axis := range p.orders.StepAxes {
		follows := p.grid.Follows(p.job(rows[0]), axis)
		if slices.ContainsFunc(rows[1:], func(row int) bool { return p.grid.Follows(p.job(row), axis) != follows }) {
			return axis
		}
	}
	return ""
}

// isOneFormula reports whether an axis has no values of its own, but is computed from others.
func (p *plainPresenter) isOneFormula(axis *Parameter) bool {
	return p.grid != nil && len(p.grid.Needs[axis.Name]) > 0 && !slices.Contains(p.grid.Varied, axis.Name)
}

// candidates returns the columns that might tell series apart, but are not used for that: the axes that set the step,
// or the columns of a file other than the outputs.
func (p *plainPresenter) candidates() (columns Parameters) {
	if p.file == nil {
		for _, name := range p.orders.StepAxes {
			columns = append(columns, &Parameter{Name: name, Column: p.columns[name], texts: p.Texts[name]})
		}
		return columns
	}
	var outputs []string
	for _, o := range p.Study.Outputs {
		c, _ := p.file.Find(o.Name) // It was found when the file was opened.
		outputs = append(outputs, c.Name)
	}
	for _, c := range p.file.Columns {
		if candidate := (&Parameter{Name: c.Name, Column: c.Numbers}); !slices.Contains(outputs, c.Name) {
			if c.Numbers == nil {
				candidate.Column, candidate.texts = positionsOf(c.Texts)
			}
			columns = append(columns, candidate)
		}
	}
	return columns
}

// differences names the columns in which two rows differ, among those that might tell series apart.
func (p *plainPresenter) differences(a, b int) (names []string) {
	for _, c := range p.candidates() {
		if cmp.Compare(c.At(a), c.At(b)) != 0 {
			names = append(names, c.Name)
		}
	}
	return names
}

// Examine warns of lines of a file that were skipped, and of a series that seems to be several.
func (p *plainPresenter) Examine() (warnings []string, objections iter.Seq[string]) {
	if p.file != nil && len(p.file.Skipped) > 0 {
		warnings = append(warnings, fmt.Sprintf("skipped %s of %s above its header or behind a comment mark, the first on line %d.",
			words.Count(len(p.file.Skipped), "row"), p.Dir, p.file.Skipped[0]))
	}
	if p.orders != nil && p.obstacle() == "" {
		candidates := p.candidates()
		if i := slices.IndexFunc(candidates, p.alternates); i >= 0 {
			warnings = append(warnings, fmt.Sprintf("%s goes back and forth along a series, which may therefore mix several. If so, add %s %[1]q.", candidates[i].Name, p.Options.Names.Series))
		}
	}
	return warnings, slices.Values([]string{})
}

// alternates reports whether a column returns, along some series, to a value that it had left. In a file only text
// columns count, since its numbers may be results.
func (p *plainPresenter) alternates(c *Parameter) bool {
	if p.file != nil && !c.isText() {
		return false
	}
	seen := map[float64]bool{}
	for rows := range p.Varying.Groups(p.Selected) {
		clear(seen)
		for i, row := range rows {
			if seen[c.At(row)] && c.At(row) != c.At(rows[i-1]) {
				return true
			}
			seen[c.At(row)] = true
		}
	}
	return false
}
