package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/report/document"
	"github.com/fracsweep/sweep/internal/search"
	"github.com/fracsweep/sweep/schema"
)

// strongCorrelation is the size from which a correlation is put in words.
const strongCorrelation = 0.95

func (m *modelling) fittedNames() (names []string) {
	if len(m.Fits) > 0 {
		for _, e := range m.Fits[0].Axes {
			names = append(names, e.Name)
		}
	}
	return names
}

// fitBlocks gives one fit in full. Several are compared first, the best at the top.
func (m *modelling) fitBlocks(most int) (answers, details []document.Block) {
	fits := slices.Clone(m.Fits)
	slices.SortStableFunc(fits, func(f, g search.Fit) int { return cmp.Compare(-g.Misfit, -f.Misfit) }) // NaN goes last.
	jobs := make([]schema.Job, len(fits))
	for i, f := range fits {
		jobs[i] = f.Best.Job
	}
	differing, _ := m.splitAxes(jobs)
	l, settings := m.jobListing("Fitted values, with 95% intervals", jobs, most)
	notes := legend{}
	details = []document.Block{document.Paragraph("The other settings: " + settings + ".")}
	if len(fits) == 1 {
		return slices.Concat(m.oneFit(fits[0], "", settings, notes), m.fitWarnings(fits, nil)), append(m.strongPairs(fits[0]), details...)
	}
	for k, name := range m.fittedNames() {
		l.markedValue(m.labelOr(name, m.symbol(name)), func(i int) document.Cell {
			value, interval := estimateText(fits[i].Axes[k])
			if !math.IsNaN(fits[i].Axes[k].Low) {
				value += " (" + interval + ")"
			}
			return document.Cell{Text: value, Mark: notes.mark(&l.Table, m.estimateNote(fits[i].Axes[k]))}
		})
	}
	misfits := l.column("misfit", func(i int) document.Cell { return document.Cell{Text: significant(fits[i].Misfit, 3)} })
	l.Groups = slices.Insert(l.Groups, 0, document.Group{Columns: []document.Column{misfits}})
	if fits[0].Best.Row != nil {
		answers = append(answers, document.Paragraph(fmt.Sprintf("The best fit is for %s. Its misfit is %s.", describeJob(differing, &jobs[0]), m.misfitText(fits[0].Misfit))))
	}
	answers = slices.Concat(answers, []document.Block{&l.Table}, m.fitWarnings(fits, differing))
	// A fit in full takes about as much room as six lines of a table.
	shown := min(len(fits), most/6)
	m.isAbridged = m.isAbridged || shown < len(fits)
	for _, f := range fits[:shown] {
		details = slices.Concat(details, m.oneFit(f, describeJob(differing, &f.Best.Job), settings, notes), m.strongPairs(f))
	}
	return answers, details
}

// oneFit says how good a fit is, and lists its values. The name tells it from other fits.
func (m *modelling) oneFit(f search.Fit, name, settings string, notes legend) []document.Block {
	if f.Best.Row == nil {
		return nil
	}
	verdict, title := "The search converged after "+count(len(f.Tried), "job")+".", "Fitted values"
	if !f.Converged() {
		verdict, title = "The search has not converged.", "Best values so far"
	}
	verdict += " The misfit is " + m.misfitText(f.Misfit) + "."
	if !math.IsNaN(f.MeshError) && !f.MeshTooCoarse() {
		verdict += " The mesh's own error, about " + significant(f.MeshError, 2) + ", is small beside it."
	}
	if name != "" {
		verdict, title = "For "+name+": t"+verdict[1:], title+" for "+name
	}

	l := listing[int]{items: indexes(len(f.Axes))}
	l.Title = title
	l.Context = fmt.Sprintf("A fit of %s to %s (%s), with a misfit of %s", m.subject(), m.dataText(), settings, m.misfitText(f.Misfit))
	l.key("axis", func(i int) string { return m.symbol(f.Axes[i].Name) })
	if slices.ContainsFunc(f.Axes, func(e search.Estimate) bool { return m.labelOr(e.Name, "") != "" }) {
		l.key("", func(i int) string { return m.labelOr(f.Axes[i].Name, "") })
	}
	l.markedValue("value", func(i int) document.Cell {
		value, _ := estimateText(f.Axes[i])
		return document.Cell{Text: value, Mark: notes.mark(&l.Table, m.estimateNote(f.Axes[i]))}
	})
	l.value("95% interval", func(i int) string {
		_, interval := estimateText(f.Axes[i])
		return interval
	})
	m.addCorrelations(&l, f)
	return []document.Block{document.Paragraph(verdict), &l.Table}
}

func estimateText(e search.Estimate) (value, interval string) {
	switch {
	case e.Undetermined:
		return significant(e.Value, 2), "undetermined"
	case e.AtBound:
		return setValue(e.Value), "on its bound"
	case math.IsNaN(e.Low):
		return significant(e.Value, 4), "-"
	}
	return withInterval(e.Value, e.Low, e.High)
}

func (m *modelling) estimateNote(e search.Estimate) string {
	switch {
	case e.Undetermined:
		return "the data cannot determine this value: it has too little effect, or other axes make up for it; fix it, or measure more"
	case e.AtBound:
		side := "lower"
		if e.Value == max(e.From, e.To) {
			side = "upper"
		}
		return fmt.Sprintf("%s is on its %s bound, so the other intervals take it as known; widen the bound if the model allows", m.symbol(e.Name), side)
	}
	return ""
}

// addCorrelations adds the lower triangle, for the axes that have an interval.
func (m *modelling) addCorrelations(l *listing[int], f search.Fit) {
	const mostInGroup = 6
	free := slices.DeleteFunc(indexes(len(f.Axes)), func(i int) bool { return math.IsNaN(f.Axes[i].Low) })
	for some := range slices.Chunk(free[:max(0, len(free)-1)], mostInGroup) {
		group := document.Group{Title: "correlation with"}
		for _, k := range some {
			group.Columns = append(group.Columns, l.column(m.symbol(f.Axes[k].Name), func(i int) (c document.Cell) {
				if i > k && slices.Contains(free, i) {
					c.Text = toPlace(f.Correlations[i][k], -2)
				}
				return c
			}))
		}
		l.Groups = append(l.Groups, group)
	}
}

func (m *modelling) strongPairs(f search.Fit) []document.Block {
	var pairs []string
	for i, row := range f.Correlations {
		for k, r := range row[:i] {
			if math.Abs(r) >= strongCorrelation {
				pairs = append(pairs, m.symbol(f.Axes[k].Name)+" and "+m.symbol(f.Axes[i].Name))
			}
		}
	}
	if pairs == nil {
		return nil
	}
	return []document.Block{document.Paragraph("Strongly correlated, so that a change in one can nearly make up for a change in the other: " + strings.Join(pairs, "; ") + ".")}
}

// fitFaults word what is wrong with a fit. Each is empty where its fault is absent.
var fitFaults = []func(search.Fit) string{
	func(f search.Fit) string {
		switch {
		case f.Stop != search.Unfinished:
			return ""
		case f.Best.Row == nil:
			return "the search is unfinished, and has no values yet. If it is not running, submit its grid again."
		}
		return "the search is unfinished, and these values are only the best so far. If it is not running, submit its grid again."
	},
	func(f search.Fit) string {
		if f.Converged() || f.Stop == search.Unfinished {
			return ""
		}
		return "the search did not converge: " + string(f.Stop) + ". Its values have no intervals. Try narrower bounds, or a start."
	},
	func(f search.Fit) string {
		if !f.MeshTooCoarse() {
			return ""
		}
		return fmt.Sprintf("the mesh's own error, about %s, is not small beside the misfit of %s, so the values may be off by more than their intervals. Fit again with twice the cells and steps.",
			significant(f.MeshError, 2), significant(f.Misfit, 3))
	},
	func(f search.Fit) string {
		if !f.Converged() || !math.IsNaN(f.MeshError) {
			return ""
		}
		return "the mesh's own error is unknown, as the job with half the steps gave no row."
	},
	func(f search.Fit) string {
		if !f.Converged() || !slices.ContainsFunc(f.Axes, func(e search.Estimate) bool { return math.IsNaN(e.Low) && !e.AtBound && !e.Undetermined }) {
			return ""
		}
		return "there are no intervals, as no measured value is left over to tell the noise. Add some, or fit fewer axes."
	},
}

// fitWarnings gives each kind of fault once, for the first fit that has it.
func (m *modelling) fitWarnings(fits []search.Fit, differing []axis) (warnings []document.Block) {
	for _, fault := range fitFaults {
		faulty := slices.DeleteFunc(slices.Clone(fits), func(f search.Fit) bool { return fault(f) == "" })
		if len(faulty) == 0 {
			continue
		}
		text := fault(faulty[0])
		if name := describeJob(differing, &faulty[0].Best.Job); name != "" {
			text = "for " + name + ", " + text
		}
		if len(faulty) > 1 {
			text += fmt.Sprintf(" The like holds for %s more of the %s.", grouped(len(faulty)-1), count(len(fits), "fit"))
		}
		warnings = append(warnings, document.Warning(text))
	}
	return warnings
}
