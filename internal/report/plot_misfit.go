package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/report/figure"
	"github.com/fracsweep/sweep/internal/search"
)

// mostPairs bounds the plots over two axes.
const mostPairs = 6

// misfitRatios are the upper ends of the shades, as multiples of the least misfit.
var misfitRatios = [figure.Shades]float64{1.1, 1.5, 3, 10, math.Inf(1)}

// landscape is the misfit over the axes along which some rows differ.
type landscape struct {
	*modelling
	// tried is sorted by misfit, and so begins with the best row.
	tried []int
	swept []*parameter
	// fit is nil unless the rows are those that one tried. Then title tells it from other fits.
	fit   *search.Fit
	title string
}

// landscape is that of the best fit, or else of all results.
func (m *modelling) landscape() landscape {
	l := landscape{modelling: m, tried: m.results}
	for i, f := range m.Fits {
		if f.Best.Row == nil || m.rowOf[f.Best.ID] != m.results[0] {
			continue
		}
		l.fit, l.tried = &m.Fits[i], nil
		for _, id := range f.Tried {
			l.tried = append(l.tried, m.rowOf[id])
		}
		slices.SortStableFunc(l.tried, func(p, q int) int { return cmp.Compare(m.misfit.at(p), m.misfit.at(q)) })
		differing, _ := m.splitAxes(m.jobsOf(m.results))
		l.title = describeJob(differing, &f.Best.Job)
	}
	if l.fit == nil {
		l.swept = m.sweptIn(l.tried)
	}
	for _, name := range m.fittedNames() {
		l.swept = append(l.swept, &parameter{name: name, symbol: m.labelOr(name, m.symbol(name)), column: m.columns[name]})
	}
	return l
}

func (l landscape) fitted(p *parameter) int { return slices.Index(l.fittedNames(), p.name) }

// axisOf is logarithmic if the fit's axis is, or if the values crowd at the low end of a wide range.
func (l landscape) axisOf(p *parameter) figure.Axis {
	if l.fit != nil {
		return figure.Axis{Label: p.symbol, Plain: true, Log: l.fit.Axes[l.fitted(p)].Log}
	}
	values := distinct(l.tried, p.at)
	low, high := values[0], values[len(values)-1]
	return figure.Axis{Label: p.symbol, Plain: true, Log: low > 0 && high >= 10*low && quantile(values, 0.5)-low < (high-low)/3}
}

// sample keeps the best rows, and an even share of the others.
func (l landscape) sample() []int {
	best := min(len(l.tried), mostScatterPoints/3)
	return slices.Concat(l.tried[:best], spread(l.tried[best:], mostScatterPoints-best))
}

func pointsOf(rows []int, x, y func(row int) float64) []figure.Point {
	points := make([]figure.Point, len(rows))
	for i, row := range rows {
		points[i] = figure.Point{X: x(row), Y: y(row)}
	}
	return points
}

// leastAt keeps the best row for each place.
func (l landscape) leastAt(p, q *parameter) (rows []int) {
	seen := map[[2]float64]bool{}
	for _, row := range l.tried {
		if place := [2]float64{p.at(row), q.at(row)}; !seen[place] {
			seen[place], rows = true, append(rows, row)
		}
	}
	return rows
}

func (l landscape) againstAxes() (pictures []picture) {
	worst, least := l.misfit.at(l.tried[len(l.tried)-1]), l.misfit.at(l.tried[0])
	for _, p := range l.swept {
		plot := &figure.Plot{
			Title: phrases("Misfit against "+p.symbol, l.title), X: l.axisOf(p), Y: figure.Axis{Label: "misfit", Plain: true, Log: least > 0 && worst > 10*least},
			Curves: []figure.Curve{{Name: "a job", Style: figure.Scatter, Points: pointsOf(l.sample(), p.at, l.misfit.at)}},
		}
		caption := "Misfit against " + p.symbol + "."
		if l.fit != nil {
			caption += " The dots are the jobs that the search tried. They crowd along its path, so the interval, not their spread, tells how sure the value is."
		} else if len(l.swept) > 1 {
			caption += " The other axes vary too, so read the lower edge: the narrower its dip, the better the data tell the value."
		}
		// Only the values of a plain grid each have their share of the other axes.
		if rows := l.leastAt(p, p); l.fit == nil && len(rows) <= mostScatterPoints && (len(l.swept) == 1 || 2*len(rows) <= len(l.tried)) {
			slices.SortFunc(rows, func(a, b int) int { return cmp.Compare(p.at(a), p.at(b)) })
			plot.Curves = append(plot.Curves, figure.Curve{Name: "least at each value", Follows: true, Points: pointsOf(rows, p.at, l.misfit.at)})
		}
		plot.Curves = append(plot.Curves, figure.Curve{Name: "best", Style: figure.Marks, Points: pointsOf(l.tried[:1], p.at, l.misfit.at)})
		pictures = append(pictures, picture{caption: caption, figure: plot})
	}
	return pictures
}

// overPairs takes a fit's most strongly correlated pairs first.
func (l landscape) overPairs() (pictures []picture) {
	var pairs [][2]*parameter
	for i, q := range l.swept {
		for _, p := range l.swept[:i] {
			pairs = append(pairs, [2]*parameter{p, q})
		}
	}
	if l.fit != nil && l.fit.Correlations != nil {
		size := func(pair [2]*parameter) float64 {
			return math.Abs(l.fit.Correlations[l.fitted(pair[0])][l.fitted(pair[1])])
		}
		slices.SortStableFunc(pairs, func(a, b [2]*parameter) int { return cmp.Compare(size(b), size(a)) })
	}
	for _, pair := range pairs[:min(len(pairs), mostPairs)] {
		p := l.overPair(pair[0], pair[1])
		if len(pairs) > mostPairs {
			p.caption += " Shown: " + grouped(mostPairs) + " of " + count(len(pairs), "pair") + "."
		}
		pictures = append(pictures, p)
	}
	return pictures
}

func (l landscape) overPair(p, q *parameter) picture {
	subject := "Misfit over " + p.symbol + " and " + q.symbol
	plot := &figure.Plot{Title: phrases(subject, l.title), X: l.axisOf(p), Y: l.axisOf(q)}
	l.tried = l.leastAt(p, q)
	rows, least := l.sample(), l.misfit.at(l.tried[0])
	for shade, ratio := range misfitRatios {
		n, name := len(rows), "above "+significant(misfitRatios[max(0, shade-1)]*least, 2)
		if shade < figure.Shades-1 {
			name = "up to " + significant(ratio*least, 2)
			if worse := slices.IndexFunc(rows, func(row int) bool { return l.misfit.at(row) > ratio*least }); worse >= 0 {
				n = worse
			}
		}
		if n > 0 { // The better shades are drawn later, on top.
			plot.Curves = slices.Insert(plot.Curves, 0, figure.Curve{Name: name, Style: figure.Shaded, Shade: shade, Points: pointsOf(rows[:n], p.at, q.at)})
		}
		rows = rows[n:]
	}
	plot.Curves = append(plot.Curves, figure.Curve{Name: "best", Style: figure.Marks, Points: pointsOf(l.tried[:1], p.at, q.at)})
	return picture{caption: subject + ": the least of the jobs at each place. The darker, the better.", figure: plot}
}
