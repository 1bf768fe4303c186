package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/search"
	"github.com/fracsweep/sweep/internal/text/decimal"
	"github.com/fracsweep/sweep/internal/text/words"
)

// fitFaults lists what can be wrong with a fit. Each function returns a warning, or "" if the fit does not
// have that fault.
var fitFaults = []func(*modelSection, search.Fit) string{
	(*modelSection).unfinished, (*modelSection).unconverged, (*modelSection).missedData, (*modelSection).coarseMesh,
	(*modelSection).unknownMesh, (*modelSection).criticisedMesh, (*modelSection).noIntervals, (*modelSection).correlatedResiduals,
}

func (*modelSection) unfinished(f search.Fit) string {
	switch {
	case f.Stop != search.Unfinished:
		return ""
	case f.Best.Row == nil:
		return "the search is unfinished, and has no values yet. If it is not running, submit its grid again."
	}
	return "the search is unfinished, and these values are only the best so far. If it is not running, submit its grid again."
}

func (*modelSection) unconverged(f search.Fit) string {
	if f.Converged() || f.Stop == search.Unfinished {
		return ""
	}
	return "the search did not converge: " + string(f.Stop) + ". Its values have no intervals. Try narrower bounds, or a start."
}

func (*modelSection) missedData(f search.Fit) string {
	if !f.Converged() || !f.MissesData() {
		return ""
	}
	return "the model misses most of the data, so these values and their intervals mean little. Check the units and the bounds, or give a start."
}

func (m *modelSection) coarseMesh(f search.Fit) string {
	remedy := " Fit again with " + m.FinerMesh + "."
	if !f.MeshTooCoarse() {
		return ""
	}
	var moved []string
	for _, e := range f.Axes {
		if e.MovedByMesh() {
			moved = append(moved, m.symbol(e.Name)+" by "+decimal.Significant(math.Abs(e.MeshShift)/2, 2))
		}
	}
	text := "the mesh's own error, about " + decimal.Significant(f.MeshError, 2) + ", is not small beside "
	if moved != nil {
		return text + "the intervals. In widths of its interval, it may move " + strings.Join(moved, ", ") + "." + remedy
	}
	return text + "the misfit of " + decimal.Significant(f.Misfit, 3) + ", so the values may be off by more than their intervals." + remedy
}

func (m *modelSection) unknownMesh(f search.Fit) string {
	if !f.Converged() || !math.IsNaN(f.MeshError) {
		return ""
	}
	if model, err := m.Study.Kind.Compile(m.Study); err == nil {
		if _, hasMesh := model.(job.Halver); !hasMesh {
			return ""
		}
	}
	return "the mesh's own error is unknown, as the job with half the steps gave no row."
}

// criticisedMesh passes on the presenter's doubts about the mesh. It is silent if a finer mesh
// has confirmed the values at the observations, and the study stores no others.
func (m *modelSection) criticisedMesh(f search.Fit) string {
	if f.Best.Row == nil || f.Stop == search.Unfinished || (f.MeshError >= 0 && !f.MeshTooCoarse() && m.Pictures == "") {
		return ""
	}
	if notice := m.meshNotice(f.Best.Job, " at the fitted values"); notice != "" {
		return strings.ToLower(notice[:1]) + notice[1:]
	}
	return ""
}

func (*modelSection) noIntervals(f search.Fit) string {
	if !f.Converged() || !slices.ContainsFunc(f.Axes, func(e search.Estimate) bool { return math.IsNaN(e.Low) && !e.AtBound && !e.Undetermined }) {
		return ""
	}
	return "there are no intervals, as no measured value is left over to tell the noise. Add some, or fit fewer axes."
}

// correlatedResiduals tests whether the errors are independent, as the intervals assume. If neighbouring
// errors have the correlation r, the variance of a smooth fit grows by about (1 + r)/(1 − r).
func (m *modelSection) correlatedResiduals(f search.Fit) string {
	if f.MissesData() || f.MeshError > f.Misfit || !slices.ContainsFunc(f.Axes, func(e search.Estimate) bool { return e.Low < e.High }) {
		return ""
	}
	model, heaviest := m.Study.Predicted(f.Best.Row), slices.Max(m.Study.Observations.Weights)
	var products, squares, pairs float64
	for _, track := range m.arranged().tracks {
		last := math.NaN()
		for _, k := range track {
			if m.Study.Observations.Weights[k] == 0 {
				continue
			}
			r := math.Sqrt(m.Study.Observations.Weights[k]/heaviest) * (model[k] - m.Study.Observations.Measured[k]) / f.Misfit
			if !math.IsNaN(last) {
				products, squares, pairs = products+r*last, squares+(r*r+last*last)/2, pairs+1
			}
			last = r
		}
	}
	// Independent errors pass the second bound in about one fit of 700.
	r := min(products/squares, 0.999)
	if !(r > max(0.3, 3/math.Sqrt(pairs))) {
		return ""
	}
	return fmt.Sprintf("the residuals run in waves (neighbours have a correlation of %s), so the intervals are too narrow, perhaps by a factor of %s.",
		decimal.Significant(r, 2), decimal.Significant(math.Sqrt((1+r)/(1-r)), 2))
}

// rankedFits sorts the fits from best to worst. It also returns their jobs, and the axes in which those differ.
func (m *modelSection) rankedFits() (fits []search.Fit, jobs []job.Job, differing []axis) {
	fits = slices.Clone(m.Fits)
	slices.SortStableFunc(fits, func(f, g search.Fit) int { return cmp.Compare(-g.Misfit, -f.Misfit) }) // NaN goes last.
	for _, f := range fits {
		jobs = append(jobs, f.Best.Job)
	}
	differing, _ = m.splitAxes(jobs)
	return fits, jobs, differing
}

// fitWarnings gives each kind of fault once, for the best fit that has it.
func (m *modelSection) fitWarnings() (warnings []string) {
	if m == nil || len(m.Fits) == 0 {
		return nil
	}
	fits, _, differing := m.rankedFits()
	for _, fault := range fitFaults {
		faulty := slices.DeleteFunc(slices.Clone(fits), func(f search.Fit) bool { return fault(m, f) == "" })
		if len(faulty) == 0 {
			continue
		}
		text := fault(m, faulty[0])
		if name := describeJob(differing, &faulty[0].Best.Job); name != "" {
			text = "for " + name + ", " + text
		}
		if len(faulty) > 1 {
			text += fmt.Sprintf(" The like holds for %s more of the %s.", words.Grouped(len(faulty)-1), words.Count(len(fits), "fit"))
		}
		warnings = append(warnings, text)
	}
	return warnings
}

// fitNote is the footnote for a fit in a table of several. It is needed because each warning names only one fit.
func fitNote(f search.Fit) string {
	switch {
	case !f.Converged():
		return "this search has not converged: " + string(f.Stop)
	case f.MissesData():
		return "this model misses most of the data"
	case f.MeshTooCoarse():
		return "the mesh is too coarse for this fit"
	}
	return ""
}
