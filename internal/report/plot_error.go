package report

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/report/convergence"
	"github.com/fracsweep/sweep/internal/report/figure"
	"github.com/fracsweep/sweep/internal/text/decimal"
	"github.com/fracsweep/sweep/internal/text/words"
)

// Limits on what one plot draws.
const (
	mostMarkers       = 40
	mostScatterPoints = 1500
)

// errorPlots draws error against step size, with a plot for each table. For a large sweep it draws only a
// sample of the series, and the worst ones.
func (a *analysis) errorPlots() (plots []Picture) {
	panels := slices.Collect(a.panels(a.series, figure.MostCurves))
	isSample, shown := len(panels) > MostPlots, 0
	if isSample {
		panels = Spread(slices.Collect(a.panels(a.series, math.MaxInt)), 4)
	}
	for i, p := range panels {
		if len(p.series) > figure.MostCurves {
			panels[i] = a.panel(p.layout, Spread(p.series, 6))
		}
		shown += len(panels[i].series)
	}
	add := func(p panel, caption string) {
		if plot := a.errorPlot(p); !plot.IsEmpty() {
			plots = append(plots, Picture{Caption: caption, Figure: plot})
		}
	}
	for _, p := range panels {
		add(p, words.Phrases("Error against step size", p.title)+"."+a.Selection(shown, len(a.series), "series"))
	}
	if isSample {
		worst := panel{title: "Farthest from the expected order"}
		for _, s := range a.worst(5) {
			if worst.series == nil || refinesTau(s) == refinesTau(worst.series[0]) {
				worst.series, worst.names = append(worst.series, s), append(worst.names, a.label(s))
			}
		}
		add(worst, "Error against step size, for the series that are farthest from their expected order.")
	}
	return plots
}

func refinesTau(s *series) bool { return s.rule.By == convergence.ByTau }

// curve plots a series' errors against another quantity of each row, such as its step size or solve time.
func (s *series) curve(name string, x func(row int) float64) figure.Curve {
	points := make([]figure.Point, len(s.rows))
	for i, cell := range s.cells {
		points[i] = figure.Point{X: x(s.rows[i]), Y: cell.Error, Hollow: cell.Note.ExcludesFromFit()}
	}
	return figure.Curve{Name: name, Style: figure.MarkedLine, Points: Spread(points, mostMarkers)}
}

func (a *analysis) errorPlot(p panel) *figure.Plot {
	step := a.Steps[0]
	if refinesTau(p.series[0]) {
		step = a.Steps[1]
	}
	plot := &figure.Plot{
		Title: p.title, HollowName: "not in the fit",
		X: a.stepAxis(step, p), Y: figure.Axis{Label: a.paperName(), Log: true},
	}
	size := func(row int) float64 { return step.at(row).Size() }
	var slopes []float64
	for i, s := range p.series {
		plot.Curves = append(plot.Curves, s.curve(p.names[i], size))
		if !math.IsNaN(s.Expected) {
			slopes = append(slopes, s.Expected)
		}
	}
	// If the series agree on an order below the expected one, draw a reference line for that order too.
	if fits := sortedValues(p.series, func(s *series) float64 { return s.Fit }); quantile(fits, 1)-quantile(fits, 0) < 0.5 {
		if typical := math.Round(2*quantile(fits, 0.5)) / 2; typical > 0 && (slopes == nil || typical < slices.Min(slopes)-0.5) {
			slopes = append(slopes, typical)
		}
	}
	slices.Sort(slopes)
	plot.Curves = append(plot.Curves, referenceSlopes(plot.Curves, slices.Compact(slopes))...)
	return plot
}

// stepAxis has a tick at each step of a panel's series.
func (a *analysis) stepAxis(step Step, p panel) figure.Axis {
	axis, stepAt := figure.Axis{Label: step.Symbol, Log: true}, map[float64]convergence.Step{}
	for _, s := range p.series {
		for _, row := range Spread(s.rows, mostMarkers) {
			stepAt[step.at(row).Size()] = step.at(row)
		}
	}
	steps := slices.SortedFunc(maps.Values(stepAt), func(p, q convergence.Step) int { return cmp.Compare(p.Size(), q.Size()) })
	for i, name := range convergence.StepNames(steps) {
		axis.Ticks = append(axis.Ticks, figure.Tick{Value: steps[i].Size(), Label: name})
	}
	return axis
}

// referenceSlopes returns straight lines that start below the curves at their
// coarse end, and stop before they stretch the plot by much.
func referenceSlopes(curves []figure.Curve, slopes []float64) (lines []figure.Curve) {
	var points []figure.Point
	for _, c := range curves {
		points = append(points, slices.DeleteFunc(slices.Clone(c.Points), func(p figure.Point) bool { return !(p.Y > 0) })...)
	}
	if len(points) < 2 {
		return nil
	}
	coarse, fine, lowest := points[0].X, points[0].X, points[0].Y
	for _, p := range points {
		coarse, fine, lowest = max(coarse, p.X), min(fine, p.X), min(lowest, p.Y)
	}
	for _, slope := range slopes[:min(len(slopes), 3)] {
		start := math.Inf(1)
		for _, p := range points {
			if p.X == coarse {
				start = min(start, p.Y/2.5)
			}
		}
		end := max(fine, coarse*math.Pow(lowest/30/start, 1/slope))
		lines = append(lines, figure.Curve{Name: "slope " + decimal.General(slope, 3), Style: figure.Reference,
			Points: []figure.Point{{X: coarse, Y: start}, {X: end, Y: start * math.Pow(end/coarse, slope)}}})
	}
	return lines
}

// costPlots draws error against solve time: a line for each of a few series, or
// else a cloud of points for each choice of the text parameters.
func (a *analysis) costPlots() ([]Picture, error) {
	if a.Absent != "" || len(a.Selected) < 2 || (len(a.series) == 0 && a.Pictures != "") {
		return nil, nil
	}
	seconds, err := a.seconds()
	if err != nil {
		return nil, err
	}
	plot := &figure.Plot{
		Title: words.Phrases("Error against solve time", a.Title(Layout{}, a.Selected[0])), HollowName: "not in the fit",
		X: figure.Axis{Label: "solve time (s)", Log: true}, Y: figure.Axis{Label: a.paperName(), Log: true},
	}
	caption := strings.TrimSpace("Error against solve time. " + a.CostRemark)
	if len(a.series) <= figure.MostCurves && len(a.unplaced) == 0 {
		plot.Curves = a.costCurves(seconds)
	} else {
		var remark string
		plot.Curves, remark = a.costClouds(seconds)
		caption += remark
	}
	if plot.IsEmpty() {
		return nil, nil
	}
	return []Picture{{Caption: caption, Figure: plot}}, nil
}

// seconds returns a function that gives the solve time which a row's error needed.
func (a *analysis) seconds() (func(row int) float64, error) {
	whole, err := a.Column(secondsColumn)
	if a.TimeShare == nil {
		return whole.At, err
	}
	return func(row int) float64 { return whole.At(row) * a.TimeShare(row) }, err
}

func (a *analysis) costCurves(seconds func(row int) float64) (curves []figure.Curve) {
	sharesRule := !slices.ContainsFunc(a.series, func(s *series) bool { return s.rule.Name != a.series[0].rule.Name })
	for _, s := range a.series {
		curve := s.curve(a.label(s), seconds)
		if sharesRule {
			curve.Name = cmp.Or(a.Varying.Describe(s.row()), curve.Name)
		}
		curves = append(curves, curve)
	}
	return curves
}

func (a *analysis) costClouds(seconds func(row int) float64) (clouds []figure.Curve, remark string) {
	sample, shown := slices.Clone(Spread(a.series, mostScatterPoints/3)), 0
	for _, row := range Spread(a.unplaced, mostScatterPoints) {
		sample = append(sample, a.alone(row))
	}
	for _, family := range a.families(sample, false) {
		var points []figure.Point
		for _, s := range family {
			points = append(points, s.curve("", seconds).Points...)
		}
		points = Spread(points, mostScatterPoints)
		clouds = append(clouds, figure.Curve{Name: a.textParameters().Describe(family[0].row()), Style: figure.Scatter, Points: points})
		shown += len(points)
	}
	return clouds, a.Selection(shown, len(a.Selected), "row")
}
