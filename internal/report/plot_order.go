package report

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/report/figure"
	"github.com/fracsweep/sweep/internal/text/decimal"
	"github.com/fracsweep/sweep/internal/text/words"
)

const (
	mostMaps = 4
	// mostTiles is the most columns or rows of a map; further values share them.
	mostTiles = 50
)

// orderMaps draws the fitted order over two parameters. If the other parameters have few combinations,
// each gets a map. Otherwise one map shows the worst order at each place.
func (a *analysis) orderMaps() (pictures []Picture) {
	over := a.Featured
	if over == nil {
		over = a.Varying.Without(a.textParameters()...)
	}
	if len(over) < 2 || !over[0].Varies || !over[1].Varies || len(a.series) < 2 {
		return nil
	}
	others := a.Varying.Without(over[0], over[1])
	var sets [][]*series
	for _, s := range a.series {
		at := slices.IndexFunc(sets, func(set []*series) bool {
			return others.Compare(set[0].row(), s.row()) == 0 && set[0].rule.Compare(s.rule.Rule) == 0
		})
		if at < 0 {
			at, sets = len(sets), append(sets, nil)
		}
		if sets[at] = append(sets[at], s); len(sets) > mostMaps {
			return []Picture{a.orderMap(over[0], over[1], a.series, "worst at each place")}
		}
	}
	for _, set := range sets {
		pictures = append(pictures, a.orderMap(over[0], over[1], set, words.Phrases(others.Describe(set[0].row()), set[0].rule.Name)))
	}
	return pictures
}

func (a *analysis) orderMap(x, y *Parameter, set []*series, subject string) Picture {
	_, orderHead := a.heads()
	m := &figure.Map{
		Title: words.Phrases("Order of the "+a.paperName(), subject), XLabel: a.symbol(x.Name), YLabel: a.symbol(y.Name),
		ValueLabel: "fitted " + orderHead, Centre: set[0].Expected, LeastSpread: DefaultTolerance,
	}
	centre, isKnown := "expected", !math.IsNaN(m.Centre)
	if !isKnown {
		centre, m.Centre = "median", 0
		if fits := sortedValues(set, func(s *series) float64 { return s.Fit }); len(fits) > 0 {
			m.Centre = quantile(fits, 0.5)
		}
	}
	caption := words.Phrases("Fitted order over "+m.XLabel+" and "+m.YLabel, subject) + ". Red is below the " + centre + " order and blue above it."
	isMixed := isKnown && slices.ContainsFunc(set, func(s *series) bool { return s.Expected != set[0].Expected })
	if isMixed {
		m.ValueLabel, m.Centre = m.ValueLabel+" minus expected order", 0
	}
	var columnOf, rowOf map[float64]int
	columnOf, m.Columns = tiling(x, set)
	rowOf, m.Rows = tiling(y, set)
	worst := make([]*series, len(m.Columns)*len(m.Rows))
	isShared := false
	for _, s := range set {
		column, hasValue := columnOf[x.At(s.row())]
		if !hasValue {
			continue
		}
		held := &worst[column*len(m.Rows)+rowOf[y.At(s.row())]]
		if isShared = isShared || *held != nil; *held == nil || cmp.Less((*held).shortfall(), s.shortfall()) {
			*held = s
		}
	}
	if isShared {
		caption += " Where series share a tile, it shows the one farthest from its expected order."
	}
	for i, s := range worst {
		if s != nil {
			tile := figure.Tile{Column: i / len(m.Rows), Row: i % len(m.Rows), Value: s.Fit}
			if isMixed {
				tile.Value -= s.Expected
			}
			m.Tiles = append(m.Tiles, tile)
		}
	}
	return Picture{Caption: caption, Figure: m}
}

// tiling gives each value of a parameter its place along one side of a map, and
// names each place after its first value.
func tiling(p *Parameter, set []*series) (place map[float64]int, names []string) {
	rowWith := map[float64]int{}
	for _, s := range set {
		if v := p.At(s.row()); !math.IsNaN(v) {
			rowWith[v] = s.row()
		}
	}
	place = make(map[float64]int, len(rowWith))
	for i, v := range slices.Sorted(maps.Keys(rowWith)) {
		if place[v] = i * min(len(rowWith), mostTiles) / len(rowWith); place[v] == len(names) {
			names = append(names, decimal.General(v, 5))
		}
	}
	return place, names
}
