package report

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/search"
	"github.com/fracsweep/sweep/internal/text/words"
)

// newCritic returns a critic of the fits that uses the report's symbols.
func (m *modelSection) newCritic() *search.Critic {
	critic := search.NewCritic(m.grid.WithStudy(m.Study))
	critic.Symbol, critic.FinerMesh = m.symbol, m.FinerMesh
	return critic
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
	fits, jobs, differing := m.rankedFits()
	var codes []string
	counts := map[string]int{}
	for i, f := range fits {
		for _, w := range m.critic.Warnings(f) {
			// The report has a warning of its own for failed jobs, with their reasons.
			if counts[w.Code]++; counts[w.Code] > 1 || w.Code == search.FailedJobs {
				continue
			}
			if name := describeJob(differing, &jobs[i]); name != "" {
				w.Text = "for " + name + ", " + w.Text
			}
			codes, warnings = append(codes, w.Code), append(warnings, w.Text)
		}
	}
	for i, code := range codes {
		if others := counts[code] - 1; others > 0 {
			warnings[i] += fmt.Sprintf(" The like holds for %s more of the %s.", words.Grouped(others), words.Count(len(fits), "fit"))
		}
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
	case f.EndsTooNear():
		return "the absorbing ends bias this fit"
	case f.Axes[0].OtherMinima != nil:
		return "other values fit as well"
	}
	return ""
}
