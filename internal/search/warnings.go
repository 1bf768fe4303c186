package search

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/text/decimal"
	"github.com/fracsweep/sweep/internal/text/words"
)

// Critic describes what is wrong with the fits of a grid, for their records and for the report.
type Critic struct {
	// Symbol returns what the texts call an axis. By default that is its name.
	Symbol func(axis string) string
	// FinerMesh completes the advice "Fit again with".
	FinerMesh string

	grid *job.Grid
	// model is nil if the study does not compile.
	model  job.Model
	tracks [][]int
}

// NewCritic returns the critic of a grid that has fitted axes.
func NewCritic(grid *job.Grid) *Critic {
	c := &Critic{Symbol: func(axis string) string { return axis }, FinerMesh: "half the step sizes", grid: grid}
	if model, err := grid.Study.Kind.Compile(grid.Study); err == nil {
		c.model = model
	}
	_, c.tracks = grid.Study.Observations.Tracks()
	return c
}

// FailedJobs is the code of the warning that some of a fit's jobs failed.
const FailedJobs = "failed_jobs"

// faults lists what can be wrong with a fit. Each function returns "" if the fit does not have that fault.
// Users' scripts look for the codes, so those must never change.
var faults = []struct {
	code string
	text func(*Critic, Fit) string
}{
	{"unfinished", (*Critic).unfinished},
	{"not_converged", (*Critic).unconverged},
	{"misses_data", (*Critic).missedData},
	{"near_ends", (*Critic).nearEnds},
	{"ends_unchecked", (*Critic).uncheckedEnds},
	{"other_minima", (*Critic).otherMinima},
	{"undetermined", (*Critic).undetermined},
	{"coarse_mesh", (*Critic).coarseMesh},
	{"mesh_unchecked", (*Critic).uncheckedMesh},
	{"unresolved", (*Critic).criticisedMesh},
	{"no_intervals", (*Critic).noIntervals},
	{"correlated_residuals", (*Critic).correlatedResiduals},
	{FailedJobs, (*Critic).failedJobs},
}

// Warnings returns a fit's warnings. Each text starts in lower case, to follow "Warning:".
func (c *Critic) Warnings(f Fit) []job.Warning {
	warnings := slices.Clone(c.grid.Fit.Warnings)
	for _, fault := range faults {
		if text := fault.text(c, f); text != "" {
			warnings = append(warnings, job.Warning{Code: fault.code, Text: text})
		}
	}
	return warnings
}

// IsAtLimit reports whether a value is on a bound beyond which the model is not valid, as for a skew of -1.
func (c *Critic) IsAtLimit(f Fit, e Estimate) bool {
	checker, ok := c.model.(job.Checker)
	index := slices.Index(c.grid.Study.Numbers, e.Name)
	if !ok || !e.AtBound || index < 0 {
		return false
	}
	step := 1e-6 * (e.To - e.From)
	if e.Log {
		step = 1e-6 * e.Value
	}
	if e.Value == e.From {
		step = -step
	}
	beyond := f.Best.Job.Clone()
	beyond.Numbers[index] += step
	return checker.Check(beyond) != nil
}

func (*Critic) unfinished(f Fit) string {
	switch {
	case f.Stop != Unfinished:
		return ""
	case f.Best.Row == nil:
		return "the search is unfinished, and has no values yet. If it is not running, submit its grid again."
	}
	return "the search is unfinished, and these values are only the best so far. If it is not running, submit its grid again."
}

func (*Critic) unconverged(f Fit) string {
	if f.Converged() || f.Stop == Unfinished {
		return ""
	}
	return "the search did not converge: " + string(f.Stop) + ". Its values have no intervals. Try narrower bounds, or a start."
}

func (*Critic) missedData(f Fit) string {
	if !f.Converged() || !f.MissesData() {
		return ""
	}
	return "the model misses most of the data, so these values and their intervals mean little. Check the units and the bounds, or give a start."
}

func (c *Critic) nearEnds(f Fit) string {
	if !f.EndsTooNear() {
		return ""
	}
	var moves []string
	for j, e := range f.Axes {
		from, _ := decimal.WithInterval(e.Value, e.Low, e.High)
		if to, _ := decimal.WithInterval(f.Ends.Values[j], e.Low, e.High); e.Low < e.High && to != from {
			moves = append(moves, fmt.Sprintf("%s from %s to about %s", c.Symbol(e.Name), from, to))
		}
	}
	text := "the absorbing ends are near enough to bias the fit. A wider interval changes the model by " + decimal.Significant(f.Ends.Error, 2)
	if moves != nil {
		text += ", and would move " + strings.Join(moves, ", ")
	}
	text += ". Unless the ends really absorb, fit again with " + intervalSettings(f.Ends.Wide)
	if f.Ends.IsWideEnough {
		return text + ", which is wide enough."
	}
	return text + ", which is the widest that was tried."
}

func intervalSettings(i job.Interval) string {
	return fmt.Sprintf("origin = %s, length = %s and cells = %d", decimal.Format(i.From), decimal.Format(i.To-i.From), i.Cells)
}

func (*Critic) uncheckedEnds(f Fit) string {
	if f.Ends == nil || !math.IsNaN(f.Ends.Error) {
		return ""
	}
	return "the effect of the absorbing ends is unknown, as the solve on a wider interval failed or would take too long. To see it, fit again with " +
		intervalSettings(f.Ends.Wide) + "."
}

func (c *Critic) otherMinima(f Fit) string {
	var minima []string
	for k := range f.Axes[0].OtherMinima {
		var values []string
		for _, e := range f.Axes {
			value := decimal.Significant(e.OtherMinima[k], 4)
			if e.Low < e.High {
				value, _ = decimal.WithInterval(e.OtherMinima[k], e.Low, e.High)
			}
			values = append(values, c.Symbol(e.Name)+" = "+value)
		}
		minima = append(minima, strings.Join(values, ", "))
	}
	if minima == nil {
		return ""
	}
	return "other values fit as well, within the noise: " + strings.Join(minima, "; or ") +
		". The intervals describe only the minimum that is shown. To choose, narrow the bounds or measure at another place."
}

func (c *Critic) undetermined(f Fit) string {
	var names []string
	for _, e := range f.Axes {
		if e.Undetermined {
			names = append(names, c.Symbol(e.Name))
		}
	}
	switch last := len(names) - 1; last {
	case -1:
		return ""
	case 0:
		return names[0] + " is undetermined: very different values fit as well. Give it a known value, or measure more."
	default:
		return strings.Join(names[:last], ", ") + " and " + names[last] +
			" are undetermined: very different values fit as well. Give one of them a known value, or measure more."
	}
}

func (c *Critic) coarseMesh(f Fit) string {
	remedy := " Fit again with " + c.FinerMesh + "."
	if !f.MeshTooCoarse() {
		return ""
	}
	var moved []string
	for _, e := range f.Axes {
		if e.MovedByMesh() {
			moved = append(moved, c.Symbol(e.Name)+" by "+decimal.Significant(math.Abs(e.MeshShift)/2, 2))
		}
	}
	text := "the mesh's own error, about " + decimal.Significant(f.MeshError, 2) + ", is not small beside "
	if moved != nil {
		return text + "the intervals. In widths of its interval, it may move " + strings.Join(moved, ", ") + "." + remedy
	}
	return text + "the misfit of " + decimal.Significant(f.Misfit, 3) + ", so the values may be off by more than their intervals." + remedy
}

func (c *Critic) uncheckedMesh(f Fit) string {
	if _, hasMesh := c.model.(job.Halver); !hasMesh || !f.Converged() || !math.IsNaN(f.MeshError) {
		return ""
	}
	return "the mesh's own error is unknown, as the job with half the steps gave no row."
}

// criticisedMesh returns the model's warning about the mesh. It is empty if a finer mesh has confirmed the values at
// the observations, and the study stores no other values.
func (c *Critic) criticisedMesh(f Fit) string {
	critic, ok := c.model.(job.MeshCritic)
	profiles, _ := c.grid.Study.Side(job.Profiles)
	if !ok || f.Best.Row == nil || f.Stop == Unfinished || (f.MeshError >= 0 && !f.MeshTooCoarse() && profiles == nil) {
		return ""
	}
	if notice := critic.MeshNotice(f.Best.Job, " at the fitted values"); notice != "" {
		return strings.ToLower(notice[:1]) + notice[1:]
	}
	return ""
}

func (*Critic) noIntervals(f Fit) string {
	if !f.Converged() || !slices.ContainsFunc(f.Axes, func(e Estimate) bool { return math.IsNaN(e.Low) && !e.AtBound && !e.Undetermined }) {
		return ""
	}
	return "there are no intervals, as no measured value is left over to tell the noise. Add some, or fit fewer axes."
}

// correlatedResiduals tests whether the errors are independent, as the intervals assume. If neighbouring
// errors have the correlation r, the variance of a smooth fit grows by about (1 + r)/(1 − r).
func (c *Critic) correlatedResiduals(f Fit) string {
	if f.MissesData() || f.MeshError > f.Misfit || !slices.ContainsFunc(f.Axes, func(e Estimate) bool { return e.Low < e.High }) {
		return ""
	}
	data := c.grid.Study.Observations
	model, heaviest := c.grid.Study.Predicted(f.Best.Row), slices.Max(data.Weights)
	var products, squares, pairs float64
	for _, track := range c.tracks {
		last := math.NaN()
		for _, k := range track {
			if data.Weights[k] == 0 {
				continue
			}
			r := math.Sqrt(data.Weights[k]/heaviest) * (model[k] - data.Measured[k]) / f.Misfit
			if !math.IsNaN(last) {
				products, squares, pairs = products+r*last, squares+(r*r+last*last)/2, pairs+1
			}
			last = r
		}
	}
	// Independent errors exceed the second bound in about one fit out of 700.
	r := min(products/squares, 0.999)
	if !(r > max(0.3, 3/math.Sqrt(pairs))) {
		return ""
	}
	return fmt.Sprintf("the residuals run in waves (neighbours have a correlation of %s), so the intervals are too narrow, perhaps by a factor of %s.",
		decimal.Significant(r, 2), decimal.Significant(math.Sqrt((1+r)/(1-r)), 2))
}

func (*Critic) failedJobs(f Fit) string {
	if f.Failed == 0 {
		return ""
	}
	return words.Count(f.Failed, "job") + " of the search failed, and it avoided those values. failures.parquet has the reasons."
}
