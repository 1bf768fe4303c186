package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/report/document"
	"github.com/fracsweep/sweep/internal/search"
	"github.com/fracsweep/sweep/internal/text/decimal"
	"github.com/fracsweep/sweep/internal/text/words"
)

// strongCorrelation is the magnitude from which the report remarks on a correlation.
const strongCorrelation = 0.95

func (m *modelSection) fittedNames() (names []string) {
	if len(m.Fits) > 0 {
		for _, e := range m.Fits[0].Axes {
			names = append(names, e.Name)
		}
	}
	return names
}

// fitBlocks describes a single fit in full. Several fits get a table that compares them, and then the best
// ones in full.
func (m *modelSection) fitBlocks(most int) (answers, details []document.Block) {
	fits, jobs, differing := m.rankedFits()
	warnings := warningBlocks(m.fitWarnings())
	l, settings := m.jobListing("Fitted values, with 95% intervals", jobs, most)
	notes := legend{}
	details = settingsParagraph("The other settings:", settings)
	if len(fits) == 1 {
		return slices.Concat(m.oneFit(fits[0], "", settings, notes), warnings), slices.Concat(m.strongPairs(fits[0]), m.goodnessOfFit(fits[0]), details)
	}
	for k, name := range m.fittedNames() {
		l.markedValue(m.Label(name, m.symbol(name)), func(i int) document.Cell {
			value, interval := estimateText(fits[i].Axes[k])
			if !math.IsNaN(fits[i].Axes[k].Low) {
				value += " (" + interval + ")"
			}
			return document.Cell{Text: value, Mark: notes.mark(&l.Table, m.estimateNote(fits[i], k))}
		})
	}
	misfits := l.column("misfit", func(i int) document.Cell {
		return document.Cell{Text: decimal.Significant(fits[i].Misfit, 3), Mark: notes.mark(&l.Table, fitNote(fits[i]))}
	})
	l.Groups = slices.Insert(l.Groups, 0, document.Group{Columns: []document.Column{misfits}})
	if fits[0].Best.Row != nil {
		best := "The best fit"
		if slices.ContainsFunc(fits, func(f search.Fit) bool { return f.Stop == search.Unfinished }) {
			best += " so far"
		}
		answers = append(answers, document.Paragraph(fmt.Sprintf("%s is for %s. Its misfit is %s.", best, describeJob(differing, &jobs[0]), m.misfitText(fits[0].Misfit))))
	}
	answers = slices.Concat(answers, []document.Block{&l.Table}, m.aicComparison(most), warnings)
	// A fit in full takes about as much room as six lines of a table.
	shown := min(len(fits), most/6)
	m.isAbridged = m.isAbridged || shown < len(fits)
	for _, f := range fits[:shown] {
		details = slices.Concat(details, m.oneFit(f, describeJob(differing, &f.Best.Job), settings, notes), m.strongPairs(f))
	}
	return answers, details
}

// oneFit says how good a fit is, and lists its values. The name distinguishes it from other fits.
func (m *modelSection) oneFit(f search.Fit, name, settings string, notes legend) []document.Block {
	if f.Best.Row == nil {
		return nil
	}
	verdict, title := "The search converged after "+words.Count(len(f.Tried), "job")+".", "Fitted values"
	if !f.Converged() {
		verdict, title = "The search has not converged.", "Best values so far"
	}
	verdict += " The misfit is " + m.misfitText(f.Misfit) + "."
	if !math.IsNaN(f.MeshError) && !f.MeshTooCoarse() {
		verdict += " The mesh's own error, about " + decimal.Significant(f.MeshError, 2) + ", is small beside it."
	}
	if name != "" {
		verdict, title = "For "+name+": t"+verdict[1:], title+" for "+name
	}

	l := listing[int]{items: indexes(len(f.Axes))}
	l.Title = title
	l.Context = fmt.Sprintf("A fit of %s to %s%s, with a misfit of %s", m.captionSubject(), m.dataText(), inBrackets(settings), m.misfitText(f.Misfit))
	l.key(m.worded("axis", "parameter"), func(i int) string { return m.symbol(f.Axes[i].Name) })
	if slices.ContainsFunc(f.Axes, func(e search.Estimate) bool { return m.Label(e.Name, "") != "" }) {
		l.key("", func(i int) string { return m.Label(f.Axes[i].Name, "") })
	}
	l.markedValue("value", func(i int) document.Cell {
		value, _ := estimateText(f.Axes[i])
		return document.Cell{Text: value, Mark: notes.mark(&l.Table, m.estimateNote(f, i))}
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
		return decimal.Significant(e.Value, 2), "undetermined"
	case e.AtBound:
		return decimal.Short(e.Value), "on its bound"
	case math.IsNaN(e.Low):
		return decimal.Significant(e.Value, 4), "-"
	}
	return decimal.WithInterval(e.Value, e.Low, e.High)
}

func (m *modelSection) estimateNote(f search.Fit, axis int) string {
	switch e := f.Axes[axis]; {
	case e.Undetermined:
		return m.advised("the data cannot determine this value", ": it has too little effect, or other axes make up for it; fix it, or measure more")
	case e.AtBound:
		side := "lower"
		if e.Value == max(e.From, e.To) {
			side = "upper"
		}
		advice := "; widen the bound if the model allows"
		if m.critic.IsAtLimit(f, e) {
			advice = "; the model allows no value beyond it"
		}
		return m.advised(fmt.Sprintf("%s is on its %s bound, so the other intervals take it as known", m.symbol(e.Name), side), advice)
	}
	return ""
}

// addCorrelations adds the lower triangle of the correlation matrix, for the axes that have an interval.
func (m *modelSection) addCorrelations(l *listing[int], f search.Fit) {
	const mostInGroup = 6
	free := slices.DeleteFunc(indexes(len(f.Axes)), func(i int) bool { return math.IsNaN(f.Axes[i].Low) })
	for some := range slices.Chunk(free[:max(0, len(free)-1)], mostInGroup) {
		group := document.Group{Title: "correlation with"}
		for _, k := range some {
			group.Columns = append(group.Columns, l.column(m.symbol(f.Axes[k].Name), func(i int) (c document.Cell) {
				if i > k && slices.Contains(free, i) {
					c.Text = decimal.ToPlace(f.Correlations[i][k], -2)
				}
				return c
			}))
		}
		l.Groups = append(l.Groups, group)
	}
}

func (m *modelSection) strongPairs(f search.Fit) []document.Block {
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
