package report

import (
	"cmp"
	"maps"
	"slices"
	"strconv"

	"github.com/fracsweep/sweep/internal/report/figure"
)

const (
	mostMaps = 4
	// mostTiles is the most columns or rows of a map; further values share them.
	mostTiles = 50
)

// orderMaps draws the fitted order over (α, β): a map for each setting of the
// other parameters if there are few, or else one of the worst at each place.
func (a *analysis) orderMaps() (pictures []picture) {
	if !a.alpha.varies || !a.beta.varies || len(a.series) < 2 {
		return nil
	}
	others := filter(a.varying, func(p *parameter) bool { return p != a.alpha && p != a.beta })
	var sets [][]*series
	for _, s := range a.series {
		at := slices.IndexFunc(sets, func(set []*series) bool {
			return compareRows(others, set[0].row(), s.row()) == 0 && set[0].rule.Compare(*s.rule) == 0
		})
		if at < 0 {
			at, sets = len(sets), append(sets, nil)
		}
		if sets[at] = append(sets[at], s); len(sets) > mostMaps {
			return []picture{a.orderMap(a.series, "worst at each place")}
		}
	}
	for _, set := range sets {
		pictures = append(pictures, a.orderMap(set, phrases(describe(others, set[0].row()), set[0].rule.Name)))
	}
	return pictures
}

func (a *analysis) orderMap(set []*series, subject string) picture {
	_, orderHead := a.heads()
	m := &figure.Map{
		Title: "Order of the " + a.name() + ", " + subject, XLabel: "α", YLabel: "β",
		ValueLabel: "fitted " + orderHead, Centre: set[0].Expected, LeastSpread: DefaultTolerance,
	}
	caption := "Fitted order over α and β, " + subject + ". Red is below the expected order and blue above it."
	isMixed := slices.ContainsFunc(set, func(s *series) bool { return s.Expected != set[0].Expected })
	if isMixed {
		m.ValueLabel, m.Centre = m.ValueLabel+" minus expected order", 0
	}
	var columnOf, rowOf map[float64]int
	columnOf, m.Columns = tiling(a.alpha, set)
	rowOf, m.Rows = tiling(a.beta, set)
	worst := make([]*series, len(m.Columns)*len(m.Rows))
	isShared := false
	for _, s := range set {
		column, hasAlpha := columnOf[a.alpha.at(s.row())]
		if !hasAlpha {
			continue
		}
		held := &worst[column*len(m.Rows)+rowOf[a.beta.at(s.row())]]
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
	return picture{caption: caption, figure: m}
}

// tiling gives each value of a parameter its place along one side of a map, and
// names each place after its first value.
func tiling(p *parameter, set []*series) (place map[float64]int, names []string) {
	rowWith := map[float64]int{}
	for _, s := range set {
		if v := p.at(s.row()); v > 0 {
			rowWith[v] = s.row()
		}
	}
	place = make(map[float64]int, len(rowWith))
	for i, v := range slices.Sorted(maps.Keys(rowWith)) {
		if place[v] = i * min(len(rowWith), mostTiles) / len(rowWith); place[v] == len(names) {
			names = append(names, strconv.FormatFloat(v, 'g', 5, 64))
		}
	}
	return place, names
}
