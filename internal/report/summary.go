package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/report/document"
	"github.com/fracsweep/sweep/internal/text/decimal"
	"github.com/fracsweep/sweep/internal/text/words"
)

// textParameters are those that hold text. Each choice of them, such as a scheme,
// is likely to have orders of its own.
func (r *Rows) textParameters() Parameters { return r.Parameters.Filter((*Parameter).isText) }

// families groups series by their text parameters and, if byDirection is set, by the step that they refine.
func (r *Rows) families(all []*series, byDirection bool) (families [][]*series) {
	texts := r.textParameters()
	for _, s := range all {
		at, found := slices.BinarySearchFunc(families, s, func(family []*series, s *series) int {
			if order := texts.Compare(family[0].row(), s.row()); order != 0 || !byDirection {
				return order
			}
			return cmp.Compare(family[0].rule.By, s.rule.By)
		})
		if !found {
			families = slices.Insert(families, at, nil)
		}
		families[at] = append(families[at], s)
	}
	return families
}

// sortedValues returns one number for each series, sorted and without NaN.
func sortedValues(all []*series, of func(*series) float64) []float64 {
	values := make([]float64, 0, len(all))
	for _, s := range all {
		if v := of(s); !math.IsNaN(v) {
			values = append(values, v)
		}
	}
	slices.Sort(values)
	return values
}

func quantile(sorted []float64, fraction float64) float64 {
	if len(sorted) == 0 {
		return math.NaN()
	}
	at := fraction * float64(len(sorted)-1)
	return (sorted[int(math.Floor(at))] + sorted[int(math.Ceil(at))]) / 2
}

// summaryTable gives the range of the fitted orders.
func (a *analysis) summaryTable() *document.Table {
	l := listing[[]*series]{items: a.families(a.series, true)}
	_, orderHead := a.heads()
	l.Title = "Fitted " + orderHead + "s of " + words.Count(len(a.series), "series")
	fits := map[*series][]float64{}
	for _, family := range l.items {
		fits[family[0]] = sortedValues(family, func(s *series) float64 { return s.Fit })
	}
	for _, p := range a.textParameters() {
		l.key(p.Name, func(f []*series) string { return p.shown(f[0].row()) })
	}
	l.key("by", func(f []*series) string { return f[0].rule.By.String() })
	l.value("series", func(f []*series) string { return words.Grouped(len(f)) })
	l.value("expected", func(f []*series) string {
		expected := sortedValues(f, func(s *series) float64 { return s.Expected })
		low, high := decimal.General(quantile(expected, 0), 3), decimal.General(quantile(expected, 1), 3)
		if low == high {
			return low
		}
		return low + " to " + high
	})
	for i, head := range []string{"lowest", "median", "highest"} {
		l.value(head, func(f []*series) string { return decimal.Hundredths(quantile(fits[f[0]], float64(i)/2)) })
	}
	l.value("no fit", func(f []*series) string { return words.Grouped(len(f) - len(fits[f[0]])) })
	l.value("noted", func(f []*series) string {
		return words.Grouped(len(slices.DeleteFunc(slices.Clone(f), func(s *series) bool { return !s.hasWarning() })))
	})
	return &l.Table
}

// worst returns up to n series, those farthest from their expected order first.
func (a *analysis) worst(n int) []*series {
	worst := make([]*series, 0, n+1)
	for _, s := range a.series {
		at := len(worst)
		for at > 0 && cmp.Less(worst[at-1].shortfall(), s.shortfall()) {
			at--
		}
		worst = slices.Insert(worst, at, s)
		worst = worst[:min(n, len(worst))]
	}
	return worst
}

func (a *analysis) worstTable(n int, notes legend) *document.Table {
	l := listing[*series]{items: a.worst(n)}
	l.Title = "Farthest from the expected order"
	for _, p := range a.Varying {
		l.key(p.Symbol, func(s *series) string { return p.shown(s.row()) })
	}
	l.key("series", func(s *series) string { return cmp.Or(s.rule.Name, a.Name) })
	errorHead, _ := a.heads()
	l.value("finest "+errorHead, func(s *series) string { return decimal.Scientific(s.cells[len(s.cells)-1].Error) })
	l.value("expected", func(s *series) string { return decimal.General(s.Expected, 3) })
	l.markedValue("fit", func(s *series) document.Cell {
		return document.Cell{Text: decimal.Hundredths(s.Fit), Mark: notes.mark(&l.Table, a.warningFootnote(s))}
	})
	return &l.Table
}
