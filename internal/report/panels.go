package report

import (
	"cmp"
	"iter"
	"slices"
)

// layout says which parameters change within a table or a plot, and which from
// one to the next.
type layout struct{ across, between []*parameter }

// chooseLayout puts one parameter across, with any that follow from it, as β
// does from α when beta = "1 + alpha". The paper's choice, β, comes first.
func (s *source) chooseLayout(rows []int) layout {
	changing := filter(s.varying, func(p *parameter) bool { return p.variesIn(rows) })
	if len(changing) == 0 {
		return layout{between: s.varying}
	}
	lead := changing[len(changing)-1]
	follows := func(p *parameter) bool {
		seen := map[float64]int{}
		return !slices.ContainsFunc(rows, func(row int) bool {
			first, ok := seen[lead.at(row)]
			if !ok {
				seen[lead.at(row)] = row
			}
			return ok && cmp.Compare(p.at(first), p.at(row)) != 0
		})
	}
	l := layout{}
	for _, p := range s.varying {
		if p == lead || (slices.Contains(changing, p) && follows(p)) {
			l.across = append(l.across, p)
		} else {
			l.between = append(l.between, p)
		}
	}
	return l
}

// title names what a table's series, or a plot's curves, share. Like the paper,
// it gives α and β even if the whole sweep shares them.
func (s *source) title(l layout, row int) string {
	return phrases(describe(filter(s.parameters, func(p *parameter) bool {
		return slices.Contains(l.between, p) || (!p.varies && (p == s.alpha || p == s.beta))
	}), row), s.unlikeX(s.alpha, s.beta))
}

// constants lists the parameters that no title gives, as all rows share them,
// and describes the domain.
func (s *source) constants() string {
	text := describe(filter(s.parameters, func(p *parameter) bool { return !p.varies && p != s.alpha && p != s.beta }), s.rows[0])
	return phrases(text, s.domain())
}

// domain words what the study sets for the domain and its mesh.
func (s *source) domain() (text string) {
	if origin := s.study.Settings["problem.origin"]; origin != "" {
		text = phrases(text, "origin = "+origin)
	}
	if dimensions := s.study.Dimensions(); dimensions > 1 {
		origin, cells := &parameter{name: "origin", symbol: "origin"}, &parameter{name: "cells", symbol: "cells"}
		text = phrases(text, count(dimensions, "dimension"), s.unlikeX(s.kAlpha, s.kBeta, s.length, origin, cells))
	}
	if s.study.Settings["splitting"] == "adi" {
		text = phrases(text, "ADI")
	}
	return text
}

// unlikeX lists the formulas by which y and z differ from x in these parameters,
// as in "y.β = 1.5, z.β = beta/2".
func (s *source) unlikeX(parameters ...*parameter) (text string) {
	for _, direction := range coordinates[1:s.study.Dimensions()] {
		for _, p := range parameters {
			if formula := s.study.Settings["problem."+direction+"."+p.name]; formula != "" {
				text = phrases(text, direction+"."+p.symbol+" = "+formula)
			}
		}
	}
	return text
}

// panel is the series of one table or plot.
type panel struct {
	layout layout
	title  string
	series []*series
	names  []string
}

// panels shares series among tables, up to most in each. If no parameter
// varies, their rules go across.
func (a *analysis) panels(all []*series, most int) iter.Seq[panel] {
	rows := make([]int, len(all))
	for i, s := range all {
		rows[i] = s.row()
	}
	l := a.chooseLayout(rows)
	comparePanels := func(s, t *series) int {
		if order := compareRows(l.between, s.row(), t.row()); order != 0 || s.rule == t.rule {
			return order
		}
		if l.across == nil && !s.rule.Irregular && !t.rule.Irregular {
			return cmp.Compare(s.rule.By, t.rule.By)
		}
		return s.rule.Compare(*t.rule)
	}
	all = slices.Clone(all)
	slices.SortFunc(all, func(s, t *series) int {
		if order := comparePanels(s, t); order != 0 {
			return order
		}
		return cmp.Or(compareRows(l.across, s.row(), t.row()), s.rule.Compare(*t.rule), cmp.Compare(s.row(), t.row()))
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

func (a *analysis) panel(l layout, members []*series) panel {
	p := panel{layout: l, title: a.title(l, members[0].row()), series: members}
	if l.across != nil {
		p.title = phrases(p.title, members[0].rule.Name)
	}
	for _, s := range members {
		p.names = append(p.names, cmp.Or(describe(l.across, s.row()), s.rule.Name))
	}
	return p
}
