package report

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/report/figure"
	"github.com/fracsweep/sweep/internal/text/words"
)

const (
	// mostJobsInPanel and mostPanels bound the jobs whose curves are drawn.
	mostJobsInPanel, mostPanels = 6, 4
	// curvePoints is the number of points of a curve that the report computes itself.
	curvePoints = 240
)

// drawnJob is a job with its values at the observed points.
type drawnJob struct {
	job.Job
	name          string
	values, exact Column
}

// curves draws the solution along the tracks of the observations.
type curves struct {
	*modelSection
	arrangement
	jobs []drawnJob
	// remark says what is left out.
	remark string
}

func (m *modelSection) curves() (*curves, error) {
	c := &curves{modelSection: m, arrangement: m.arranged()}
	most := mostPanels
	if len(c.tracks) == 1 {
		most = mostJobsInPanel
	}
	all := m.results
	if !m.IsMeasured() && !m.Searches() {
		all = m.Finest()
	}
	rows := Spread(all, most)
	if c.remark = m.Selection(len(rows), len(all), "job"); m.IsMeasured() && len(m.results) > most {
		rows, c.remark = m.results[:1], " This is the best of "+words.Count(len(m.results), "job")+"."
	}
	stored, values, err := m.probes(rows)
	if err != nil {
		return nil, err
	}
	differing, _ := m.splitAxes(m.jobsOf(all))
	for i, j := range m.jobsOf(rows) {
		c.jobs = append(c.jobs, drawnJob{j, describeJob(differing, &j), values[i], m.Study.Curve(stored[i], job.Probes, "exact")})
	}
	if shown := Spread(c.tracks, figure.MostCurves); !c.isScattered() && len(shown) < len(c.tracks) {
		c.remark += fmt.Sprintf(" Shown: %d of %s, at even intervals.", len(shown), words.Count(len(c.tracks), "curve"))
		c.tracks = shown
	}
	if m.CurveRemark != "" {
		c.remark += " " + m.CurveRemark
	}
	return c, nil
}

func (c *curves) axisOf(quantity int) figure.Axis {
	if quantity == observe.U {
		return figure.Axis{Label: c.observedLabel()}
	}
	return figure.Axis{Label: c.Label(observe.Keys[quantity], observe.Keys[quantity])}
}

func (c *curves) trackName(track []int) string { return c.describePoint(track[0], []int{c.along}) }

// plots puts the jobs in one panel if there is one track, and otherwise the tracks
// in a panel for each job. All have one scale.
func (c *curves) plots() (plots []*figure.Plot) {
	if c.isScattered() {
		return c.scatteredPlots()
	}
	for i, d := range c.jobs {
		if i == 0 || len(c.tracks) > 1 {
			plots = append(plots, &figure.Plot{Title: d.name, X: c.axisOf(c.along), Y: c.axisOf(observe.U)})
		}
		plot, lines := plots[len(plots)-1], c.lines(d)
		if len(c.tracks) == 1 {
			if plot.Title = c.trackName(c.tracks[0]); i == 0 && c.IsMeasured() {
				plot.Curves = append(plot.Curves, figure.Curve{Name: "measured", Style: figure.Measured, Points: c.dots(c.tracks[0], c.Study.Observations.Measured)})
			}
			lines[0].Name = cmp.Or(d.name, "model")
			plot.Curves = append(plot.Curves, lines[0])
		} else {
			for k, track := range c.tracks {
				if lines[k].Name = c.trackName(track); c.IsMeasured() {
					plot.Curves, lines[k].Follows = append(plot.Curves, figure.Curve{Style: figure.Scatter, Points: c.dots(track, c.Study.Observations.Measured)}), true
				}
				plot.Curves = append(plot.Curves, lines[k])
			}
		}
		if len(c.tracks) == 1 && len(c.jobs) == 1 && d.exact != nil {
			plot.Curves = append(plot.Curves, figure.Curve{Name: "exact", Style: figure.Reference, Points: c.dots(c.tracks[0], d.exact)})
		}
		if len(c.tracks) > 1 || len(c.jobs) == 1 {
			plot.Curves = append(plot.Curves, c.initial(d)...)
		}
	}
	return plots
}

// dots pairs the places along a track with values of the observations.
func (c *curves) dots(track []int, values Column) []figure.Point {
	return pointsOf(Spread(track, mostScatterPoints), c.coordinate(c.along).At, values.At)
}

// appendEvenly adds evenly spaced points, from the first observation of a track to its last.
func (c *curves) appendEvenly(line *observe.Set, track []int) {
	for q := range observe.U {
		observed, column := c.coordinate(q), line.Columns()[q]
		if observed == nil {
			continue
		}
		from, to := observed[track[0]], observed[track[0]]
		if q == c.along {
			to = observed[track[len(track)-1]]
		}
		for i := range curvePoints {
			*column = append(*column, min(to, from+(to-from)*float64(i)/(curvePoints-1)))
		}
	}
}

// lines gives a job's curve along each track. Measured points can be far apart, so
// the presenter is asked for the points between them.
func (c *curves) lines(d drawnJob) (lines []figure.Curve) {
	var between observe.Set
	for _, track := range c.tracks {
		x, u := make([]float64, len(track)), make([]float64, len(track))
		for i, k := range track {
			x[i], u[i] = c.coordinate(c.along)[k], d.values[k]
		}
		line := figure.Curve{Points: figure.Envelope(x, u)}
		if len(track) < mostMarkers/2 && !c.IsMeasured() {
			line.Style = figure.MarkedLine
		}
		lines = append(lines, line)
		c.appendEvenly(&between, track)
	}
	interpolator, ok := c.presenter.(Interpolator)
	if !ok || !c.IsMeasured() {
		return lines
	}
	if u := interpolator.ValuesAt(d.Job, &between); u != nil {
		x := *between.Columns()[c.along]
		for i := range lines {
			lines[i].Points = figure.Envelope(x[i*curvePoints:][:curvePoints], u[i*curvePoints:][:curvePoints])
		}
	}
	return lines
}

// initial draws the initial data, if all tracks follow the same line in space.
func (c *curves) initial(d drawnJob) []figure.Curve {
	place := func(track []int) string { return c.describePoint(track[0], []int{c.along, observe.T}) }
	interpolator, ok := c.presenter.(Interpolator)
	if !ok || c.Observed != "" || c.along == observe.T || slices.ContainsFunc(c.tracks, func(track []int) bool { return place(track) != place(c.tracks[0]) }) {
		return nil
	}
	all := slices.Concat(c.tracks...)
	slices.SortFunc(all, func(p, q int) int { return cmp.Compare(c.coordinate(c.along)[p], c.coordinate(c.along)[q]) })
	var line observe.Set
	c.appendEvenly(&line, all)
	axes := [3][]float64{line.X, line.Y, line.Z}
	for q, values := range axes {
		if q != c.along && values != nil {
			axes[q] = values[:1]
		}
	}
	return InitialCurve(axes[c.along], interpolator.InitialData(d.Job, axes))
}

// InitialCurve draws initial data. It returns no curve if u is nil.
func InitialCurve(x, u []float64) []figure.Curve {
	if u == nil {
		return nil
	}
	return []figure.Curve{{Name: "initial data", Style: figure.Reference, Points: figure.Envelope(x, u)}}
}

// scatteredPlots plots the model's values against the measured ones, or against one coordinate if nothing was measured.
func (c *curves) scatteredPlots() []*figure.Plot {
	plot, across := &figure.Plot{X: c.axisOf(c.along), Y: c.axisOf(observe.U)}, c.coordinate(c.along)
	if c.IsMeasured() {
		across, plot.X.Label, plot.Y.Label = c.Study.Observations.Measured, "measured "+plot.Y.Label, "model "+plot.Y.Label
	}
	shown := Spread(indexes(c.points), mostScatterPoints)
	for _, d := range c.jobs {
		plot.Curves = append(plot.Curves, figure.Curve{Name: d.name, Style: figure.Marks, Points: pointsOf(shown, across.At, d.values.At)})
	}
	if c.IsMeasured() {
		equal := pointsOf(shown, across.At, across.At)
		slices.SortFunc(equal, func(p, q figure.Point) int { return cmp.Compare(p.X, q.X) })
		plot.Curves = append(plot.Curves, figure.Curve{Name: "model = measured", Style: figure.Reference, Points: equal})
	}
	return []*figure.Plot{plot}
}

// pictures gives each plot on a linear and on a logarithmic axis.
func (c *curves) pictures() (linear, logarithmic []Picture) {
	caption := "The solution at the observed points"
	switch {
	case !c.IsMeasured() && c.Observed != "":
		caption = "The values of " + c.Observed + " at the observed points"
	case c.IsMeasured() && c.isScattered():
		caption = "The model against the measured values"
	case c.IsMeasured():
		caption = "The model (lines) over the measured values (dots)"
	}
	plots := c.plots()
	figure.ShareScale(plots)
	for i, plot := range figure.OnLogAxis(plots, c.Study.Observations.Measured) {
		linear = append(linear, Picture{Caption: caption + "." + c.remark, Figure: plots[i]})
		if plot.X.Log = c.IsMeasured() && c.isScattered(); !plot.IsEmpty() {
			logarithmic = append(logarithmic, Picture{Caption: caption + ", on a logarithmic axis, which shows the tails." + figure.LogRemark + c.remark, Figure: plot})
		}
	}
	return linear, logarithmic
}

// residuals plots the residuals of the best job.
func (c *curves) residuals() Picture {
	d, r := c.jobs[0], make([]float64, c.points)
	for k := range r {
		r[k] = d.values[k] - c.Study.Observations.Measured[k]
	}
	plot := &figure.Plot{Title: words.Phrases("Residuals", d.name), X: c.axisOf(c.along), Y: figure.Axis{Label: "model − measured " + c.observedLabel()}}
	along := c.coordinate(c.along)
	plot.Curves = []figure.Curve{{Style: figure.Reference, Points: []figure.Point{{X: slices.Min(along)}, {X: slices.Max(along)}}}}
	if c.isScattered() || len(c.tracks) == 1 {
		plot.Curves = append(plot.Curves, figure.Curve{Style: figure.Marks, Points: c.dots(indexes(c.points), r)})
	} else {
		for _, track := range c.tracks {
			plot.Curves = append(plot.Curves, figure.Curve{Name: c.trackName(track), Style: figure.Marks, Points: c.dots(track, r)})
		}
	}
	return Picture{Figure: plot, Caption: "Residuals, without their weights.", Hint: "They should scatter evenly about 0. " +
		"Long runs on one side mean that the model misses something, and that a fit's intervals are too narrow."}
}
