package report

import (
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/report/figure"
)

// Illustrate draws each output against each axis that varies, if there are no orders to draw.
func (p *plainPresenter) Illustrate(add func(string, []Picture)) error {
	if p.Pictures == "" {
		return nil
	}
	axes := p.freeAxes().Without(p.textParameters()...)
	if len(axes) == 0 {
		axes = p.freeAxes()
	}
	drawn := 0
	for _, output := range p.Recorded {
		for _, x := range axes[:min(len(axes), max(1, 2*MostPlots/len(p.Recorded)))] {
			if picture, ok := p.outputPlot(output, x); ok && drawn < 2*MostPlots {
				add("output-"+fileName(output.Name)+"-"+fileName(x.Name), []Picture{picture})
				drawn++
			}
		}
	}
	return nil
}

// freeAxes are the axes that vary, except those that a single formula computes from other axes.
func (p *plainPresenter) freeAxes() Parameters {
	return p.Varying.Without(p.Varying.Filter(p.isOneFormula)...)
}

// outputPlot draws a line for each combination of the other axes, or, if those are many, a cloud of points for each
// combination of the text axes' values.
func (p *plainPresenter) outputPlot(output, x *Parameter) (_ Picture, ok bool) {
	plot := &figure.Plot{X: p.axisFor(x), Y: p.axisFor(output)}
	plot.X.Plain, plot.Y.Log = true, plot.Y.Log || p.Options.Log
	others := p.freeAxes().Without(x)
	groupedBy := func(keys Parameters) [][]int {
		return slices.Collect(keys.Groups(slices.SortedFunc(slices.Values(p.Selected), append(slices.Clone(keys), x).Compare)))
	}
	groups, style := groupedBy(others), figure.MarkedLine
	if x.isText() {
		style = figure.Marks
	}
	repeatsX := func(group []int) bool { return len(distinct(group, x.At)) < len(group) }
	if len(groups) > figure.MostCurves || slices.ContainsFunc(groups, repeatsX) {
		others, style = others.Filter((*Parameter).isText), figure.Scatter
		if groups = groupedBy(others); len(groups) > figure.MostCurves {
			others, groups = nil, [][]int{p.Selected}
		}
	}
	shown := 0
	for _, group := range groups {
		curve := figure.Curve{Name: others.Describe(group[0]), Style: style}
		if style == figure.MarkedLine && len(group) > mostMarkers {
			curve.Style = figure.Line
		}
		for _, row := range Spread(group, mostScatterPoints) {
			curve.Points = append(curve.Points, figure.Point{X: x.At(row), Y: output.At(row)})
		}
		plot.Curves, shown = append(plot.Curves, curve), shown+len(curve.Points)
	}
	caption := output.Symbol + " against " + x.Symbol + "." + p.Selection(shown, len(p.Selected), "row")
	return Picture{Caption: caption, Figure: plot}, !plot.IsEmpty()
}

// axisFor returns the plot axis for a column, with a label for each text value. The axis is logarithmic for numbers
// above 0 that crowd at the low end of a wide range.
func (p *plainPresenter) axisFor(c *Parameter) figure.Axis {
	axis := figure.Axis{Label: c.Symbol}
	for i, text := range c.texts {
		axis.Ticks = append(axis.Ticks, figure.Tick{Value: float64(i), Label: text})
	}
	values := slices.DeleteFunc(distinct(p.Selected, c.At), math.IsNaN)
	if n := len(values); !c.isText() && n > 2 && values[0] > 0 && values[n-1] >= 8*values[0] {
		axis.Log = quantile(values, 0.5) < 0.4*values[n-1]
	}
	return axis
}
