package present

import (
	"cmp"
	"slices"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/report"
	"github.com/fracsweep/sweep/internal/report/figure"
	"github.com/fracsweep/sweep/internal/text/words"
)

// seriesName labels the paper's "analytical solution", so that no reader takes it for the exact one.
const seriesName = "sine series (spectral fractional Laplacian, a different equation)"

// Illustrate draws the finest solutions of a study that stores profiles. Only a box has pictures of its errors.
func (pr *presenter) Illustrate(add func(string, []report.Picture)) (err error) {
	var solutions, errors []report.Picture
	switch {
	case !pr.study.Profile:
	case pr.isBox:
		solutions, errors, err = pr.fieldMaps(pr.Finest())
	default:
		solutions, err = pr.profilePlots(pr.Finest())
	}
	add("profile-"+pr.drawnStage, solutions)
	add("profile-error-"+pr.drawnStage, errors)
	return err
}

// profileLayout draws different end times in one plot, if any rows differ only in their end time.
func (pr *presenter) profileLayout(rows []int) report.Layout {
	others := pr.Varying.Without(pr.endTime)
	sorted := slices.SortedFunc(slices.Values(rows), others.Compare)
	if pr.endTime.Varies && len(slices.CompactFunc(sorted, func(p, q int) bool { return others.Compare(p, q) == 0 })) < len(rows) {
		return report.Layout{Across: report.Parameters{pr.endTime}, Between: others}
	}
	return pr.ChooseLayout(rows)
}

func (pr *presenter) profilePlots(rows []int) (pictures []report.Picture, err error) {
	l := pr.profileLayout(rows)
	slices.SortStableFunc(rows, slices.Concat(l.Between, l.Across).Compare)
	var sets [][]int
	for set := range l.Between.Groups(rows) {
		sets = append(sets, report.Spread(set, figure.MostCurves))
	}
	sets = report.Spread(sets, report.MostPlots)
	shown := slices.Concat(sets...)
	profiles, err := pr.Snapshot.Sides(shown)
	if err != nil {
		return nil, err
	}
	var plots []*figure.Plot
	for _, set := range sets {
		plot, caption := pr.profilePlot(l, set, profiles[:len(set)])
		if pr.Options.Log {
			plot, caption = figure.OnLogAxis([]*figure.Plot{plot}, nil)[0], caption+figure.LogRemark
		}
		plots, profiles = append(plots, plot), profiles[len(set):]
		pictures = append(pictures, report.Picture{Caption: caption + pr.Selection(len(shown), len(rows), "profile"), Figure: plot})
	}
	if pr.showsTimes(l) {
		figure.ShareScale(plots)
	}
	return pictures, nil
}

func (pr *presenter) profilePlot(l report.Layout, rows []int, profiles []*job.Row) (plot *figure.Plot, caption string) {
	steps := func(row int) string { return words.Phrases("h = "+pr.h.Text(row), pr.timeStep(row)) }
	plot = &figure.Plot{Title: pr.Title(l, rows[0]), X: figure.Axis{Label: pr.Label("x", "x")}, Y: figure.Axis{Label: pr.Label("u", "u(x, T)")}}
	if pr.study.Steady() {
		plot.Y.Label = pr.Label("u", "u(x)")
	} else if !pr.endTime.Varies {
		plot.Title = words.Phrases(plot.Title, report.Parameters{pr.endTime}.Describe(rows[0]))
	}
	if !slices.ContainsFunc(rows, func(row int) bool { return steps(row) != steps(rows[0]) }) {
		plot.Title = words.Phrases(plot.Title, steps(rows[0]))
	}
	curve := func(profile *job.Row, name string) []float64 { return pr.Study.Curve(profile, job.Profiles, name) }
	add := func(name string, profile *job.Row, column string) {
		if x, u := curve(profile, "x"), curve(profile, column); u != nil {
			plot.Curves = append(plot.Curves, figure.Curve{Name: name, Points: figure.Envelope(x, u)})
		}
	}
	for i, p := range profiles {
		name := cmp.Or(l.Across.Describe(rows[i]), steps(rows[i]))
		if len(rows) == 1 && l.Across == nil {
			name = "computed"
		}
		add(name, p, pr.drawnStage)
	}
	if x := curve(profiles[0], "x"); pr.showsTimes(l) && !pr.study.ProblemUses("t_end") {
		inner := x[1 : len(x)-1]
		plot.Curves = append(plot.Curves, report.InitialCurve(inner, pr.examiner.Initial(pr.job(rows[0]), [3][]float64{inner}))...)
	}
	caption = "The solution " + stageWords[pr.drawnStage] + ", " + plot.Title + "."
	// The exact solution and the sine series are drawn only if they are the same for all the curves.
	if finest := profiles[len(profiles)-1]; len(rows) == 1 || l.Across == nil {
		add("exact", finest, "exact")
		name := seriesName
		if pr.beta.At(rows[0]) == 2 && pr.kAlpha.At(rows[0]) == 0 {
			name = "sine series"
		} else if curve(finest, "series") != nil {
			caption += " The sine series solves another equation, so its gap to the solution is not an error."
		}
		add(name, finest, "series")
	}
	return plot, caption
}

func (pr *presenter) showsTimes(l report.Layout) bool {
	return len(l.Across) == 1 && l.Across[0] == pr.endTime
}
