package report

import (
	"cmp"
	"slices"

	"github.com/fracsweep/sweep/internal/report/figure"
	"github.com/fracsweep/sweep/schema"
)

// mostNodes is about the number of points that a drawn profile keeps.
const mostNodes = 600

// seriesName keeps the paper's "analytical solution" from being read as exact.
const seriesName = "sine series (spectral fractional Laplacian, a different equation)"

// finestRows has the finest grid of each set of parameters, or every grid if there is only one set.
func (s *source) finestRows() (rows []int) {
	for i, row := range s.rows {
		if len(s.varying) == 0 || i+1 == len(s.rows) || compareRows(s.varying, row, s.rows[i+1]) != 0 {
			rows = append(rows, row)
		}
	}
	return rows
}

// profilePictures draws the solutions of finestRows. Only a box has pictures of its errors.
func (a *analysis) profilePictures() (solutions, errors []picture, err error) {
	if !a.study.Profile {
		return nil, nil, nil
	}
	rows := a.finestRows()
	if a.study.Dimensions() > 1 {
		return a.fieldMaps(rows)
	}
	solutions, err = a.profilePlots(rows)
	return solutions, nil, err
}

// profileLayout puts the times in one panel, if there are several for each of the other parameters.
func (a *analysis) profileLayout(rows []int) layout {
	others := filter(a.varying, func(p *parameter) bool { return p != a.endTime })
	sorted := slices.SortedFunc(slices.Values(rows), func(p, q int) int { return compareRows(others, p, q) })
	if a.endTime.varies && len(slices.CompactFunc(sorted, func(p, q int) bool { return compareRows(others, p, q) == 0 })) < len(rows) {
		return layout{across: []*parameter{a.endTime}, between: others}
	}
	return a.chooseLayout(rows)
}

func (a *analysis) profilePlots(rows []int) (pictures []picture, err error) {
	l := a.profileLayout(rows)
	slices.SortStableFunc(rows, func(p, q int) int { return cmp.Or(compareRows(l.between, p, q), compareRows(l.across, p, q)) })
	var sets [][]int
	for from, to := 0, 0; from < len(rows); from = to {
		for to < len(rows) && compareRows(l.between, rows[from], rows[to]) == 0 {
			to++
		}
		sets = append(sets, spread(rows[from:to], figure.MostCurves))
	}
	sets = spread(sets, mostPlots)
	shown := slices.Concat(sets...)
	profiles, err := a.snapshot.Profiles(shown)
	if err != nil {
		return nil, err
	}
	var plots []*figure.Plot
	for _, set := range sets {
		plot, caption := a.profilePlot(l, set, profiles[:len(set)])
		if a.drawsLog {
			plot, caption = onLogAxis([]*figure.Plot{plot}, nil)[0], caption+logRemark
		}
		plots, profiles = append(plots, plot), profiles[len(set):]
		pictures = append(pictures, picture{caption: caption + selection(len(shown), len(rows), "profile"), figure: plot})
	}
	if l.showsTimes(a.source) {
		shareScale(plots)
	}
	return pictures, nil
}

func (l layout) showsTimes(s *source) bool { return len(l.across) == 1 && l.across[0] == s.endTime }

func (a *analysis) profilePlot(l layout, rows []int, profiles []*schema.Profile) (plot *figure.Plot, caption string) {
	steps := func(row int) string { return "h = " + a.hName(row) + ", τ = " + a.tauName(row) }
	plot = &figure.Plot{Title: a.title(l, rows[0]), X: figure.Axis{Label: a.labelOr("x", "x")}, Y: figure.Axis{Label: a.labelOr("u", "u(x, T)")}}
	if !a.endTime.varies {
		plot.Title = phrases(plot.Title, describe([]*parameter{a.endTime}, rows[0]))
	}
	if !slices.ContainsFunc(rows, func(row int) bool { return steps(row) != steps(rows[0]) }) {
		plot.Title = phrases(plot.Title, steps(rows[0]))
	}
	add := func(name string, x, u []float64) {
		if u != nil {
			plot.Curves = append(plot.Curves, figure.Curve{Name: name, Points: envelope(x, u)})
		}
	}
	for i, p := range profiles {
		name, u := cmp.Or(describe(l.across, rows[i]), steps(rows[i])), p.CN
		if len(rows) == 1 && l.across == nil {
			name = "computed"
		}
		if a.drawnStage == "rem2" {
			u = p.Rem2
		}
		add(name, p.X, u)
	}
	if x := profiles[0].X; l.showsTimes(a.source) && !a.study.ProblemUses("t_end") {
		plot.Curves = append(plot.Curves, a.initialCurve(a.job(rows[0]), [3][]float64{x[1 : len(x)-1]}, 0)...)
	}
	caption = "The solution of stage " + a.drawnStage + ", " + plot.Title + "."
	// Other solutions are drawn only where all the curves share them.
	if finest := profiles[len(profiles)-1]; len(rows) == 1 || l.across == nil {
		add("exact", finest.X, finest.Exact)
		name := seriesName
		if a.beta.at(rows[0]) == 2 && a.kAlpha.at(rows[0]) == 0 {
			name = "sine series"
		} else if finest.Series != nil {
			caption += " The sine series solves another equation, so its gap to the solution is not an error."
		}
		add(name, finest.X, finest.Series)
	}
	return plot, caption
}

// envelope thins a long profile to the lowest and highest node of each stretch,
// so that spikes and oscillations still show.
func envelope(x, u []float64) (points []figure.Point) {
	keep := []int{0}
	stretch := 1 + 2*len(u)/mostNodes
	if len(u) <= mostNodes {
		stretch = 1
	}
	for from := 0; from < len(u); from += stretch {
		part := u[from:min(from+stretch, len(u))]
		low, high := from+slices.Index(part, slices.Min(part)), from+slices.Index(part, slices.Max(part))
		keep = append(keep, max(from, min(low, high)), max(from, low, high))
	}
	for _, i := range slices.Compact(append(keep, len(u)-1)) {
		points = append(points, figure.Point{X: x[i], Y: u[i]})
	}
	return points
}
