package report

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/report/document"
)

// families sorts the series by scheme and by the step that they refine.
func (a *analysis) families() [][]*series {
	byKey := map[[2]int][]*series{}
	for _, s := range a.series {
		key := [2]int{int(a.scheme.at(s.row())), int(s.rule.By)}
		byKey[key] = append(byKey[key], s)
	}
	var families [][]*series
	for _, key := range slices.SortedFunc(maps.Keys(byKey), func(p, q [2]int) int { return slices.Compare(p[:], q[:]) }) {
		families = append(families, byKey[key])
	}
	return families
}

// sortedValues returns a number of each series that has it.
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

// summaryTable gives the spread of the fitted orders.
func (a *analysis) summaryTable() *document.Table {
	l := listing[[]*series]{items: a.families()}
	_, orderHead := a.heads()
	l.Title = "Fitted " + orderHead + "s of " + count(len(a.series), "series")
	fits := map[*series][]float64{}
	for _, family := range l.items {
		fits[family[0]] = sortedValues(family, func(s *series) float64 { return s.Fit })
	}
	l.key("scheme", func(f []*series) string { return a.scheme.value(f[0].row()) })
	l.key("by", func(f []*series) string { return f[0].rule.By.String() })
	l.value("series", func(f []*series) string { return grouped(len(f)) })
	l.value("expected", func(f []*series) string {
		expected := sortedValues(f, func(s *series) float64 { return s.Expected })
		low, high := shortText(quantile(expected, 0)), shortText(quantile(expected, 1))
		if low == high {
			return low
		}
		return low + " to " + high
	})
	for i, head := range []string{"lowest", "median", "highest"} {
		l.value(head, func(f []*series) string { return orderText(quantile(fits[f[0]], float64(i)/2)) })
	}
	l.value("no fit", func(f []*series) string { return grouped(len(f) - len(fits[f[0]])) })
	l.value("noted", func(f []*series) string {
		return grouped(len(slices.DeleteFunc(slices.Clone(f), func(s *series) bool { return !s.hasWarning() })))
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
	for _, p := range a.varying {
		l.key(p.symbol, func(s *series) string { return p.value(s.row()) })
	}
	l.key("series", func(s *series) string { return s.rule.Name })
	errorHead, _ := a.heads()
	l.value("finest "+errorHead, func(s *series) string { return errorText(s.cells[len(s.cells)-1].Error) })
	l.value("expected", func(s *series) string { return shortText(s.Expected) })
	l.markedValue("fit", func(s *series) document.Cell {
		return document.Cell{Text: orderText(s.Fit), Mark: notes.mark(&l.Table, s.warning())}
	})
	return &l.Table
}
