package report

import (
	"cmp"
	"iter"
	"slices"

	"github.com/fracsweep/sweep/internal/report/convergence"
	"github.com/fracsweep/sweep/internal/text/words"
)

// Layout says which parameters change within one table or plot (Across), and which change from one to the
// next (Between).
type Layout struct{ Across, Between Parameters }

// ChooseLayout puts the last parameter that changes among the rows across each table. Any parameter that
// it determines goes with it, as α does with β when beta = "1 + alpha".
func (r *Rows) ChooseLayout(rows []int) Layout {
	return r.chooseLayout(rows, false)
}

// chooseLayout can prefer a parameter of text, such as the scheme, to later ones.
func (r *Rows) chooseLayout(rows []int, prefersText bool) Layout {
	changing := r.Varying.Filter(func(p *Parameter) bool { return p.variesIn(rows) })
	if len(changing) == 0 {
		return Layout{Between: r.Varying}
	}
	lead := changing[len(changing)-1]
	if texts := changing.Filter((*Parameter).isText); prefersText && len(texts) > 0 {
		lead = texts[len(texts)-1]
	}
	follows := func(p *Parameter) bool {
		seen := map[float64]int{}
		return !slices.ContainsFunc(rows, func(row int) bool {
			first, ok := seen[lead.At(row)]
			if !ok {
				seen[lead.At(row)] = row
			}
			return ok && cmp.Compare(p.At(first), p.At(row)) != 0
		})
	}
	l := Layout{}
	for _, p := range r.Varying {
		if p == lead || (slices.Contains(changing, p) && follows(p)) {
			l.Across = append(l.Across, p)
		} else {
			l.Between = append(l.Between, p)
		}
	}
	return l
}

// Title returns the parameter values that a table's series, or a plot's curves, share. It includes the featured
// parameters even if the whole sweep shares them.
func (r *Rows) Title(l Layout, row int) string {
	return words.Phrases(r.Parameters.Filter(func(p *Parameter) bool {
		return slices.Contains(l.Between, p) || (!p.Varies && slices.Contains(r.Featured, p))
	}).Describe(row), r.TitleSuffix)
}

// constants lists the parameters that all rows share and that no title gives.
func (r *Rows) constants() string {
	return words.Phrases(r.Parameters.Without(slices.Concat(r.Varying, r.Featured)...).Describe(r.Selected[0]), r.Domain)
}

// panel is the series of one table or plot.
type panel struct {
	layout Layout
	title  string
	series []*series
	names  []string
}

// panels divides series among tables, with up to most in each. If no parameter varies, each table compares
// rules instead.
func (a *analysis) panels(all []*series, most int) iter.Seq[panel] {
	return a.panelsIn(a.ChooseLayout(firstRows(all)), all, most)
}

// tablePanels is like panels, for tables. A paper compares schemes, so there they stand side by side.
func (a *analysis) tablePanels(all []*series) iter.Seq[panel] {
	return func(yield func(panel) bool) {
		for p := range a.panelsIn(a.chooseLayout(firstRows(all), a.ForPaper), all, mostSeriesInTable) {
			for from, to := 0, 0; from < len(p.series); from = to {
				for to++; to < len(p.series) && a.sharesSteps(p.series[from], p.series[to]); {
					to++
				}
				if !yield(a.panel(p.layout, p.series[from:to])) {
					return
				}
			}
		}
	}
}

// sharesSteps reports whether two series belong in one table, because one has all the steps of the other.
// With two step sizes, the series' rules decide that instead.
func (a *analysis) sharesSteps(s, t *series) bool {
	if s.rule.By != convergence.ByStep {
		return true
	}
	if len(s.rows) > len(t.rows) {
		s, t = t, s
	}
	return !slices.ContainsFunc(s.rows, func(row int) bool {
		_, found := slices.BinarySearchFunc(t.rows, a.point(row), func(other int, p convergence.Point) int { return a.point(other).Compare(p) })
		return !found
	})
}

func firstRows(all []*series) []int {
	rows := make([]int, len(all))
	for i, s := range all {
		rows[i] = s.row()
	}
	return rows
}

func (a *analysis) panelsIn(l Layout, all []*series, most int) iter.Seq[panel] {
	comparePanels := func(s, t *series) int {
		if order := l.Between.Compare(s.row(), t.row()); order != 0 || s.rule == t.rule {
			return order
		}
		if l.Across == nil && !s.rule.Irregular && !t.rule.Irregular {
			return cmp.Compare(s.rule.By, t.rule.By)
		}
		return s.rule.Compare(t.rule.Rule)
	}
	all = slices.Clone(all)
	slices.SortFunc(all, func(s, t *series) int {
		if order := comparePanels(s, t); order != 0 {
			return order
		}
		return cmp.Or(l.Across.Compare(s.row(), t.row()), s.rule.Compare(t.rule.Rule), cmp.Compare(s.row(), t.row()))
	})
	return func(yield func(panel) bool) {
		for from, to := 0, 0; from < len(all); from = to {
			for to < len(all) && to-from < most && comparePanels(all[from], all[to]) == 0 {
				to++
			}
			if !yield(a.panel(l, all[from:to])) {
				return
			}
		}
	}
}

func (a *analysis) panel(l Layout, members []*series) panel {
	p := panel{layout: l, title: a.Title(l, members[0].row()), series: members}
	if l.Across != nil {
		p.title = words.Phrases(p.title, members[0].rule.Name)
	}
	for _, s := range members {
		p.names = append(p.names, cmp.Or(l.Across.Describe(s.row()), s.rule.Name))
	}
	return p
}
