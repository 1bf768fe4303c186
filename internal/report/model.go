package report

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/report/document"
	"github.com/fracsweep/sweep/internal/search"
	"github.com/fracsweep/sweep/internal/text/decimal"
	"github.com/fracsweep/sweep/internal/text/words"
)

// modelSection opens the report on a study that observes, fits or refines.
type modelSection struct {
	*Rows
	// Standing holds only the searches that Options.Where selects.
	search.Standing
	// critic finds the faults of fits. It is set only if the grid has fitted axes.
	critic *search.Critic
	// misfit is nil without measured values.
	misfit Column
	// rowOf maps job ids to rows. It is set only if the grid fits or refines.
	rowOf map[job.ID]int
	// results lists the rows that answer the sweep's question: the last of each
	// search, or else all. Those of the least misfit come first.
	results []int
	// pictures is nil unless the report draws some.
	pictures []Picture
	// inTracks caches the arrangement of the observations in tracks, along each of which only one coordinate changes.
	inTracks arrangement
	// isAbridged says that the blocks so far have left something out.
	isAbridged bool
}

// findModel prepares the model section, if the study has one. It also narrows the
// selected rows to those of a search that matter to the rest of the report.
func (r *report) findModel() (err error) {
	if !r.Observes() && !r.Searches() {
		return nil
	}
	m := &modelSection{Rows: r.Rows, results: slices.Clone(r.Selected)}
	if r.model = m; r.Searches() {
		if err := m.replay(); err != nil {
			return err
		}
	}
	if r.IsMeasured() {
		if m.misfit, err = r.Column(observe.Misfit); err != nil {
			return err
		}
		slices.SortStableFunc(m.results, func(p, q int) int { return cmp.Compare(m.misfit.At(p), m.misfit.At(q)) })
	}
	// The jobs that a search only tried are not shown, except as the series of a refinement.
	if r.Searches() && (!r.showsOrders || len(m.Fits) > 0) {
		r.Selected = slices.Clone(m.results)
		for _, f := range m.Fits {
			// The best job and its mesh check form a series. The check can be the best job of another fit.
			if r.showsOrders && f.Finer.Row != nil {
				r.Selected = append(r.Selected, m.rowOf[f.Finer.ID])
			}
		}
		if r.sortRows(); r.showsOrders {
			r.Selected = slices.Compact(r.Selected)
		}
	}
	return r.loadJobs()
}

func (m *modelSection) replay() (err error) {
	if m.Standing, err = search.Replay(m.grid, m.Snapshot); err != nil {
		return err
	}
	m.Fits = slices.DeleteFunc(m.Fits, func(f search.Fit) bool { return !m.selects(f.Best.Job) })
	m.Refinements = slices.DeleteFunc(m.Refinements, func(r search.Refinement) bool { return !m.selects(r.Last.Job) })
	if len(m.Fits)+len(m.Refinements) == 0 && m.where != nil {
		return fmt.Errorf("no search in %s ends on a job that satisfies %s %q", m.Dir, m.Options.Names.Where, m.Options.Where)
	}
	if m.results = nil; len(m.Fits) > 0 {
		m.critic = m.newCritic()
	}
	if m.rowOf, err = m.RowsByID(); err != nil {
		return err
	}
	add := func(o search.Outcome) {
		if o.Row != nil {
			m.results = append(m.results, m.rowOf[o.ID])
		}
	}
	for _, f := range m.Fits {
		add(f.Best)
	}
	for _, r := range m.Refinements {
		add(r.Last)
	}
	return nil
}

func (m *modelSection) heading() string {
	switch {
	case len(m.Fits) == 1:
		return m.Subject + ": fit to " + m.dataText()
	case len(m.Fits) > 1:
		return m.Subject + ": " + words.Count(len(m.Fits), "fit") + " to " + m.dataText()
	case len(m.Refinements) > 0:
		return m.Subject + ": refinement to a tolerance of " + decimal.Short(m.Refinements[0].Tolerance)
	case m.IsMeasured():
		return m.Subject + ": misfit to " + m.dataText()
	}
	return m.Subject + ": the solution at " + words.Count(m.Study.Observed.Count, "observation")
}

func (m *modelSection) dataText() string {
	return words.Count(m.Study.Observed.Count, "measured value")
}

// blocks returns the heading with the answers, and the pictures with the details. The argument named most limits the
// number of jobs in a table.
func (m *modelSection) blocks(most int) (answers, details []document.Block, err error) {
	switch {
	case len(m.Fits) > 0:
		answers, details = m.fitBlocks(most)
	case len(m.Refinements) > 0:
		answers = m.refinementBlocks(3 * most)
	case len(m.results) == 0:
		answers = []document.Block{document.Paragraph("There are no rows yet.")}
	case m.IsMeasured():
		answers, details = m.misfitBlocks(most)
	default:
		answers, details, err = m.observationBlocks(most)
	}
	if m.Equation != "" {
		details = append(details, document.Paragraph(m.Equation))
	}
	for i, p := range m.pictures {
		if i < 2 { // Two pictures fill the first screen, and the other pictures follow the details.
			details = slices.Insert(details, i, document.Block(p))
		} else {
			details = append(details, p)
		}
	}
	return slices.Insert(answers, 0, document.Block(document.Heading(m.heading()))), details, err
}

// meshNotice returns the model's warning that a job's mesh is too coarse. It is "" if there is none, or if the model
// cannot judge meshes (see job.MeshCritic).
func (m *modelSection) meshNotice(j job.Job, at string) string {
	model, err := m.Study.Kind.Compile(m.Study)
	if critic, ok := model.(job.MeshCritic); ok && err == nil {
		return critic.MeshNotice(j, at)
	}
	return ""
}

// misfitText writes a misfit, and compares it with the size of the data.
func (m *modelSection) misfitText(misfit float64) string {
	size := m.Study.Observations.Misfit(make([]float64, m.Study.Observed.Count))
	if size == 0 {
		return decimal.Significant(misfit, 3)
	}
	return fmt.Sprintf("%s, or %s%% of the data's root mean square of %s", decimal.Significant(misfit, 3), decimal.Significant(100*misfit/size, 2), decimal.Significant(size, 3))
}
