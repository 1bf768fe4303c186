package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/report/figure"
	"github.com/fracsweep/sweep/internal/search"
	"github.com/fracsweep/sweep/internal/text/decimal"
	"github.com/fracsweep/sweep/internal/text/words"
)

// mostPairs limits the number of plots of the misfit over a pair of axes.
const mostPairs = 6

// misfitRatios gives the largest misfit that each shade of colour stands for, as a multiple of the least misfit.
var misfitRatios = [figure.Shades]float64{1.1, 1.5, 3, 10, math.Inf(1)}

// landscape is the misfit over the axes along which some rows differ.
type landscape struct {
	*modelSection
	// tried lists the rows in order of misfit, and so begins with the best row.
	tried []int
	swept Parameters
	// fit is set if the rows are the jobs that one fit tried. Title then distinguishes that fit from other fits.
	fit   *search.Fit
	title string
}

// landscape returns the landscape of the best fit, or else that of all results.
func (m *modelSection) landscape() landscape {
	l := landscape{modelSection: m, tried: m.results}
	for i, f := range m.Fits {
		if f.Best.Row == nil || m.rowOf[f.Best.ID] != m.results[0] {
			continue
		}
		l.fit, l.tried = &m.Fits[i], nil
		for _, id := range f.Tried {
			l.tried = append(l.tried, m.rowOf[id])
		}
		slices.SortStableFunc(l.tried, func(p, q int) int { return cmp.Compare(m.misfit.At(p), m.misfit.At(q)) })
		differing, _ := m.splitAxes(m.jobsOf(m.results))
		l.title = describeJob(differing, &f.Best.Job)
	}
	if l.fit == nil {
		l.swept = m.sweptIn(l.tried)
	}
	for _, name := range m.fittedNames() {
		l.swept = append(l.swept, &Parameter{Name: name, Symbol: m.Label(name, m.symbol(name)), Column: m.columns[name]})
	}
	return l
}

func (l landscape) fitted(p *Parameter) int { return slices.Index(l.fittedNames(), p.Name) }

// axisOf returns a plot's axis for a parameter. It is logarithmic if the fit's axis is, or if the values
// crowd at the low end of a wide range.
func (l landscape) axisOf(p *Parameter) figure.Axis {
	if l.fit != nil {
		return figure.Axis{Label: p.Symbol, Plain: true, Log: l.fit.Axes[l.fitted(p)].Log}
	}
	values := distinct(l.tried, p.At)
	low, high := values[0], values[len(values)-1]
	return figure.Axis{Label: p.Symbol, Plain: true, Log: low > 0 && high >= 10*low && quantile(values, 0.5)-low < (high-low)/3}
}

// sample keeps the best rows, and an even sample of the remaining rows.
func (l landscape) sample() []int {
	best := min(len(l.tried), mostScatterPoints/3)
	return slices.Concat(l.tried[:best], Spread(l.tried[best:], mostScatterPoints-best))
}

func pointsOf(rows []int, x, y func(row int) float64) []figure.Point {
	points := make([]figure.Point, len(rows))
	for i, row := range rows {
		points[i] = figure.Point{X: x(row), Y: y(row)}
	}
	return points
}

// leastAt returns the row of least misfit for each pair of values of p and q.
func (l landscape) leastAt(p, q *Parameter) (rows []int) {
	seen := map[[2]float64]bool{}
	for _, row := range l.tried {
		if place := [2]float64{p.At(row), q.At(row)}; !seen[place] {
			seen[place], rows = true, append(rows, row)
		}
	}
	return rows
}

func (l landscape) againstAxes() (pictures []Picture) {
	worst, least := l.misfit.At(l.tried[len(l.tried)-1]), l.misfit.At(l.tried[0])
	for _, p := range l.swept {
		plot := &figure.Plot{
			Title: words.Phrases("Misfit against "+p.Symbol, l.title), X: l.axisOf(p), Y: figure.Axis{Label: "misfit", Plain: true, Log: least > 0 && worst > 10*least},
			Curves: []figure.Curve{{Name: "a job", Style: figure.Scatter, Points: pointsOf(l.sample(), p.At, l.misfit.At)}},
		}
		caption, hint := "Misfit against "+p.Symbol+".", ""
		if l.fit != nil {
			caption += " The dots are the jobs that the search tried."
			hint = "They crowd along its path, so the interval, not their spread, tells how sure the value is."
		} else if len(l.swept) > 1 {
			caption += " The other parameters vary too."
			hint = "Read the lower edge: the narrower its dip, the better the data tell the value."
		}
		// Join the least misfits only if each value was tried with several values of the other axes, as in a plain grid.
		if rows := l.leastAt(p, p); l.fit == nil && len(rows) <= mostScatterPoints && (len(l.swept) == 1 || 2*len(rows) <= len(l.tried)) {
			slices.SortFunc(rows, func(a, b int) int { return cmp.Compare(p.At(a), p.At(b)) })
			plot.Curves = append(plot.Curves, figure.Curve{Name: "least at each value", Follows: true, Points: pointsOf(rows, p.At, l.misfit.At)})
		}
		plot.Curves = append(plot.Curves, figure.Curve{Name: "best", Style: figure.Marks, Points: pointsOf(l.tried[:1], p.At, l.misfit.At)})
		pictures = append(pictures, Picture{Caption: caption, Hint: hint, Figure: plot})
	}
	return pictures
}

// overPairs plots the misfit over pairs of axes. For a fit, the most strongly correlated pairs come first.
func (l landscape) overPairs() (pictures []Picture) {
	var pairs [][2]*Parameter
	for i, q := range l.swept {
		for _, p := range l.swept[:i] {
			pairs = append(pairs, [2]*Parameter{p, q})
		}
	}
	if l.fit != nil && l.fit.Correlations != nil {
		size := func(pair [2]*Parameter) float64 {
			return math.Abs(l.fit.Correlations[l.fitted(pair[0])][l.fitted(pair[1])])
		}
		slices.SortStableFunc(pairs, func(a, b [2]*Parameter) int { return cmp.Compare(size(b), size(a)) })
	}
	for _, pair := range pairs[:min(len(pairs), mostPairs)] {
		p := l.overPair(pair[0], pair[1])
		if len(pairs) > mostPairs {
			p.Caption += " Shown: " + words.Grouped(mostPairs) + " of " + words.Count(len(pairs), "pair") + "."
		}
		pictures = append(pictures, p)
	}
	return pictures
}

func (l landscape) overPair(p, q *Parameter) Picture {
	subject := "Misfit over " + p.Symbol + " and " + q.Symbol
	plot := &figure.Plot{Title: words.Phrases(subject, l.title), X: l.axisOf(p), Y: l.axisOf(q)}
	l.tried = l.leastAt(p, q)
	rows, least := l.sample(), l.misfit.At(l.tried[0])
	for shade, ratio := range misfitRatios {
		n, name := len(rows), "above "+decimal.Significant(misfitRatios[max(0, shade-1)]*least, 2)
		if shade < figure.Shades-1 {
			name = "up to " + decimal.Significant(ratio*least, 2)
			if worse := slices.IndexFunc(rows, func(row int) bool { return l.misfit.At(row) > ratio*least }); worse >= 0 {
				n = worse
			}
		}
		if n > 0 { // The better shades are drawn later, on top.
			plot.Curves = slices.Insert(plot.Curves, 0, figure.Curve{Name: name, Style: figure.Shaded, Shade: shade, Points: pointsOf(rows[:n], p.At, q.At)})
		}
		rows = rows[n:]
	}
	plot.Curves = append(plot.Curves, figure.Curve{Name: "best", Style: figure.Marks, Points: pointsOf(l.tried[:1], p.At, q.At)})
	return Picture{Caption: subject + ": the least of the jobs at each place.", Hint: "The darker, the better.", Figure: plot}
}
