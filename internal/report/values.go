package report

import (
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/report/convergence"
	"github.com/fracsweep/sweep/internal/report/figure"
	"github.com/fracsweep/sweep/internal/text/decimal"
	"github.com/fracsweep/sweep/internal/text/words"
)

// extrapolate assesses a series of values that tend to an unknown limit. It skips rows without a value.
func (a *analysis) extrapolate(s *series, expected float64) {
	var values []convergence.Value
	var places []int
	s.cells = make([]convergence.Verdict, len(s.rows))
	for i, row := range s.rows {
		s.cells[i] = convergence.Verdict{Error: math.NaN(), Order: math.NaN(), Note: convergence.NoValue}
		if v := a.Values.At(row); !math.IsNaN(v) {
			values, places = append(values, convergence.Value{Step: a.Steps[0].Size(row), Value: v}), append(places, i)
		}
	}
	cells, limits, summary := convergence.Extrapolate(values, expected)
	s.Summary = summary
	for k, i := range places {
		s.cells[i], a.extrapolated[s.rows[i]] = cells[k], limits[k]
	}
}

// limit is the value extrapolated from a row and the two before it, or NaN.
func (a *analysis) limit(row int) float64 {
	if a.extrapolated == nil {
		return math.NaN()
	}
	return a.extrapolated[row]
}

// gci is the grid convergence index of a row, as a fraction of its value. It is NaN if there is none.
func (a *analysis) gci(row int, cell convergence.Verdict) float64 {
	if !a.HasLimit || a.Values.At(row) == 0 {
		return math.NaN()
	}
	return cell.Error / math.Abs(a.Values.At(row))
}

// lacksOutput returns a row of a series that has no result, although a coarser one has. A run that
// blows up on a fine mesh leaves such a gap, and a check must not pass on the other rows.
func (a *analysis) lacksOutput(s *series) (row int, isLacking bool) {
	for i := 1; a.Output != nil && i < len(s.rows); i++ {
		if math.IsNaN(a.Output.At(s.rows[i])) && !math.IsNaN(a.Output.At(s.rows[i-1])) {
			return s.rows[i], true
		}
	}
	return 0, false
}

func (g *seriesGroup) addValues(a *analysis, s *series) {
	last := a.lastDigit(s)
	fromThird := func(text func(i int) string) func(int) string {
		return func(i int) string {
			if i < 2 {
				return ""
			}
			return text(i)
		}
	}
	g.add(a.Head, func(i int) string { return decimal.ToPlace(a.Values.At(s.rows[i]), last) })
	g.addOrders(a, s, 2)
	g.add("extrapolated", fromThird(func(i int) string { return decimal.ToPlace(a.limit(s.rows[i]), last) }))
	g.add("GCI", fromThird(func(i int) string {
		if gci := a.gci(s.rows[i], s.cells[i]); !math.IsNaN(gci) {
			return decimal.Significant(100*gci, 3) + "%"
		}
		return "-"
	}))
}

// lastDigit is the power of ten down to which a series' values are written. It is chosen so that the smallest change
// shows three digits, while the largest value shows between 5 and 15.
func (a *analysis) lastDigit(s *series) int {
	largest, smallest := 0.0, math.MaxFloat64
	for i, row := range s.rows {
		v := a.Values.At(row)
		if math.Abs(v) > largest {
			largest = math.Abs(v)
		}
		if change := math.Abs(v - a.Values.At(s.rows[max(0, i-1)])); change > 0 {
			smallest = min(smallest, change)
		}
	}
	if largest == 0 {
		return 0
	}
	place := func(v float64) int { return int(math.Floor(math.Log10(v))) }
	return max(min(place(smallest)-2, place(largest)-4), place(largest)-14)
}

// valuePlots draws values against the step size, with a line at the limit of each series that has one.
func (a *analysis) valuePlots() (plots []Picture) {
	const mostCurves = 4
	panels := slices.Collect(a.panels(a.series, mostCurves))
	shown := Spread(panels, MostPlots)
	for _, p := range shown {
		plot := &figure.Plot{Title: p.title, X: a.stepAxis(a.Steps[0], p), Y: figure.Axis{Label: a.paperName()}}
		var limits []figure.Curve
		for k, s := range p.series {
			curve := figure.Curve{Name: p.names[k], Style: figure.MarkedLine}
			limit := math.NaN()
			for _, row := range s.rows {
				curve.Points = append(curve.Points, figure.Point{X: a.Steps[0].at(row).Size(), Y: a.Values.At(row)})
				if !math.IsNaN(a.limit(row)) {
					limit = a.limit(row)
				}
			}
			curve.Points = Spread(curve.Points, mostMarkers)
			if plot.Curves = append(plot.Curves, curve); !math.IsNaN(limit) {
				ends := []figure.Point{{X: curve.Points[0].X, Y: limit}, {X: curve.Points[len(curve.Points)-1].X, Y: limit}}
				limits = append(limits, figure.Curve{Name: "limit " + decimal.ToPlace(limit, a.lastDigit(s)), Style: figure.Reference, Points: ends})
			}
		}
		if plot.Curves = append(plot.Curves, limits...); !plot.IsEmpty() {
			caption := words.Phrases("The "+a.paperName()+" against step size", p.title) + "." + a.Selection(len(shown), len(panels), "plot")
			plots = append(plots, Picture{Caption: caption, Figure: plot})
		}
	}
	return plots
}
