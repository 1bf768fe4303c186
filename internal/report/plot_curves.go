package report

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/report/figure"
	"github.com/fracsweep/sweep/schema"
	"github.com/fracsweep/sweep/solver"
)

const (
	// mostJobsInPanel and mostPanels bound the jobs whose curves are drawn.
	mostJobsInPanel, mostPanels = 6, 4
	// curvePoints is the number of points of a curve that the report computes itself.
	curvePoints = 240
)

// drawnJob is a job with its values at the observed points.
type drawnJob struct {
	schema.Job
	name          string
	values, exact []float64
}

// curves draws the solution along the tracks of the observations.
type curves struct {
	*modelling
	arrangement
	jobs []drawnJob
	// remark says what is left out.
	remark string
}

func (m *modelling) curves() (*curves, error) {
	c := &curves{modelling: m, arrangement: m.arranged()}
	most := mostPanels
	if len(c.tracks) == 1 {
		most = mostJobsInPanel
	}
	all := m.results
	if !m.isMeasured() && !m.searches() {
		all = m.finestRows()
	}
	rows := spread(all, most)
	if c.remark = selection(len(rows), len(all), "job"); m.isMeasured() && len(m.results) > most {
		rows, c.remark = m.results[:1], " This is the best of "+count(len(m.results), "job")+"."
	}
	values, err := m.probes(rows, m.drawnStage)
	if err != nil {
		return nil, err
	}
	exact, err := m.probes(rows, "exact")
	if err != nil {
		return nil, err
	}
	differing, _ := m.splitAxes(m.jobsOf(all))
	for i, job := range m.jobsOf(rows) {
		c.jobs = append(c.jobs, drawnJob{job, describeJob(differing, &job), values[i], exact[i]})
	}
	if shown := spread(c.tracks, figure.MostCurves); !c.isScattered() && len(shown) < len(c.tracks) {
		c.remark += fmt.Sprintf(" Shown: %d of %s, at even intervals.", len(shown), count(len(c.tracks), "curve"))
		c.tracks = shown
	}
	if m.drawnStage != m.lastStage() && m.isMeasured() {
		c.remark += " The curves are of stage cn, and the misfit is of rem2."
	}
	return c, nil
}

func (c *curves) axisOf(quantity int) figure.Axis {
	return figure.Axis{Label: c.labelOr(observe.Keys[quantity], observe.Keys[quantity])}
}

func (c *curves) trackName(track []int) string { return c.describePoint(track[0], []int{c.along}) }

// plots puts the jobs in one panel if there is one track, and otherwise the tracks
// in a panel for each job. All have one scale.
func (c *curves) plots() (plots []*figure.Plot) {
	if c.isScattered() {
		return c.scatteredPlots()
	}
	for i, job := range c.jobs {
		if i == 0 || len(c.tracks) > 1 {
			plots = append(plots, &figure.Plot{Title: job.name, X: c.axisOf(c.along), Y: c.axisOf(observe.U)})
		}
		plot, lines := plots[len(plots)-1], c.lines(job)
		if len(c.tracks) == 1 {
			if plot.Title = c.trackName(c.tracks[0]); i == 0 && c.isMeasured() {
				plot.Curves = append(plot.Curves, figure.Curve{Name: "measured", Style: figure.Measured, Points: c.dots(c.tracks[0], c.observed.Measured)})
			}
			lines[0].Name = cmp.Or(job.name, "model")
			plot.Curves = append(plot.Curves, lines[0])
		} else {
			for k, track := range c.tracks {
				if lines[k].Name = c.trackName(track); c.isMeasured() {
					plot.Curves, lines[k].Follows = append(plot.Curves, figure.Curve{Style: figure.Scatter, Points: c.dots(track, c.observed.Measured)}), true
				}
				plot.Curves = append(plot.Curves, lines[k])
			}
		}
		if len(c.tracks) == 1 && len(c.jobs) == 1 && job.exact != nil {
			plot.Curves = append(plot.Curves, figure.Curve{Name: "exact", Style: figure.Reference, Points: c.dots(c.tracks[0], job.exact)})
		}
		if len(c.tracks) > 1 || len(c.jobs) == 1 {
			plot.Curves = append(plot.Curves, c.initial(job)...)
		}
	}
	return plots
}

// dots pairs the places along a track with values of the observations.
func (c *curves) dots(track []int, values []float64) []figure.Point {
	points := make([]figure.Point, len(track))
	for i, k := range track {
		points[i] = figure.Point{X: c.coordinate(c.along)[k], Y: values[k]}
	}
	return spread(points, mostScatterPoints)
}

// evenly returns points from the first observation of a track to its last.
func (c *curves) evenly(track []int, job *schema.Job) (line observe.Set) {
	point := c.pointAt(track[0], job)
	from, to := point[c.along], c.coordinate(c.along)[track[len(track)-1]]
	for i := range curvePoints {
		point[c.along] = min(to, from+(to-from)*float64(i)/(curvePoints-1))
		for q, column := range line.Columns() {
			if q == observe.T || (q < observe.T && c.coordinate(q) != nil) {
				*column = append(*column, point[q])
			}
		}
	}
	return line
}

// lines gives a job's curve along each track. Measured points can be far apart, so
// a cheap job is solved again for the points between them.
func (c *curves) lines(job drawnJob) (lines []figure.Curve) {
	var between solver.Observations
	for _, track := range c.tracks {
		x, u := make([]float64, len(track)), make([]float64, len(track))
		for i, k := range track {
			x[i], u[i] = c.coordinate(c.along)[k], job.values[k]
		}
		line := figure.Curve{Points: envelope(x, u)}
		if len(track) < mostMarkers/2 && !c.isMeasured() {
			line.Style = figure.MarkedLine
		}
		lines = append(lines, line)
		more := c.evenly(track, &job.Job)
		between = solver.Observations{X: append(between.X, more.X...), Y: append(between.Y, more.Y...), Z: append(between.Z, more.Z...), T: append(between.T, more.T...)}
	}
	if !c.isMeasured() || !c.affords(job.Job) {
		return lines
	}
	// The stored values serve if this fails.
	if probes, err := c.examiner.Probe(context.Background(), job.Job, between); err == nil {
		x, u := [...][]float64{between.X, between.Y, between.Z, between.T}[c.along], probes.CN
		if c.drawnStage == "rem2" {
			u = probes.Rem2
		}
		for i := range lines {
			lines[i].Points = envelope(x[i*curvePoints:][:curvePoints], u[i*curvePoints:][:curvePoints])
		}
	}
	return lines
}

// initial is the initial data, where all tracks follow one line in space.
func (c *curves) initial(job drawnJob) []figure.Curve {
	place := func(track []int) string { return c.describePoint(track[0], []int{c.along, observe.T}) }
	if c.along == observe.T || slices.ContainsFunc(c.tracks, func(track []int) bool { return place(track) != place(c.tracks[0]) }) {
		return nil
	}
	all := slices.Concat(c.tracks...)
	slices.SortFunc(all, func(p, q int) int { return cmp.Compare(c.coordinate(c.along)[p], c.coordinate(c.along)[q]) })
	line := c.evenly(all, &job.Job)
	axes := [3][]float64{line.X, line.Y, line.Z}
	for q, values := range axes {
		if q != c.along && values != nil {
			axes[q] = values[:1]
		}
	}
	return c.initialCurve(job.Job, axes, c.along)
}

// initialCurve draws the initial data along a line. There is none of a point mass, or of 0.
func (s *source) initialCurve(job schema.Job, line [3][]float64, along int) []figure.Curve {
	if u := s.examiner.Initial(job, line); u != nil {
		return []figure.Curve{{Name: "initial data", Style: figure.Reference, Points: envelope(line[along], u)}}
	}
	return nil
}

// scatteredPlots sets the model against the measured values, or else against one coordinate.
func (c *curves) scatteredPlots() []*figure.Plot {
	plot, across := &figure.Plot{X: c.axisOf(c.along), Y: c.axisOf(observe.U)}, c.coordinate(c.along)
	if c.isMeasured() {
		across, plot.X.Label, plot.Y.Label = c.observed.Measured, "measured "+plot.Y.Label, "model "+plot.Y.Label
	}
	pairs := func(values []float64) (points []figure.Point) {
		for _, k := range spread(indexes(len(values)), mostScatterPoints) {
			points = append(points, figure.Point{X: across[k], Y: values[k]})
		}
		return points
	}
	for _, job := range c.jobs {
		plot.Curves = append(plot.Curves, figure.Curve{Name: job.name, Style: figure.Marks, Points: pairs(job.values)})
	}
	if c.isMeasured() {
		equal := pairs(across)
		slices.SortFunc(equal, func(p, q figure.Point) int { return cmp.Compare(p.X, q.X) })
		plot.Curves = append(plot.Curves, figure.Curve{Name: "model = measured", Style: figure.Reference, Points: equal})
	}
	return []*figure.Plot{plot}
}

// pictures gives each plot on a linear and on a logarithmic axis.
func (c *curves) pictures() (linear, logarithmic []picture) {
	caption := "The solution at the observed points"
	switch {
	case c.isMeasured() && c.isScattered():
		caption = "The model against the measured values"
	case c.isMeasured():
		caption = "The model (lines) over the measured values (dots)"
	}
	plots := c.plots()
	shareScale(plots)
	for i, plot := range onLogAxis(plots, c.observed.Measured) {
		linear = append(linear, picture{caption: caption + "." + c.remark, figure: plots[i]})
		if plot.X.Log = c.isMeasured() && c.isScattered(); !plot.IsEmpty() {
			logarithmic = append(logarithmic, picture{caption: caption + ", on a logarithmic axis, which shows the tails." + logRemark + c.remark, figure: plot})
		}
	}
	return linear, logarithmic
}

// residuals draws those of the best job.
func (c *curves) residuals() picture {
	job, r := c.jobs[0], make([]float64, c.points)
	for k := range r {
		r[k] = job.values[k] - c.observed.Measured[k]
	}
	plot := &figure.Plot{Title: phrases("Residuals", job.name), X: c.axisOf(c.along), Y: figure.Axis{Label: "model − measured " + c.labelOr("u", "u")}}
	along := c.coordinate(c.along)
	plot.Curves = []figure.Curve{{Style: figure.Reference, Points: []figure.Point{{X: slices.Min(along)}, {X: slices.Max(along)}}}}
	if c.isScattered() || len(c.tracks) == 1 {
		plot.Curves = append(plot.Curves, figure.Curve{Style: figure.Marks, Points: c.dots(indexes(c.points), r)})
	} else {
		for _, track := range c.tracks {
			plot.Curves = append(plot.Curves, figure.Curve{Name: c.trackName(track), Style: figure.Marks, Points: c.dots(track, r)})
		}
	}
	return picture{figure: plot, caption: "Residuals, without their weights. They should scatter evenly about 0. " +
		"Long runs on one side mean that the model misses something, and that a fit's intervals are too narrow."}
}
