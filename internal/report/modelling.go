package report

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/report/document"
	"github.com/fracsweep/sweep/internal/search"
	"github.com/fracsweep/sweep/schema"
)

// modelling is the part of a report that opens it if the study observes, fits or refines.
type modelling struct {
	*source
	// Findings holds the searches that --where selects.
	search.Findings
	// misfit is nil without measured values.
	misfit column
	rowOf  map[schema.JobID]int
	// results lists the rows that answer the sweep's question: the last of each
	// search, or else all. Those of the least misfit come first.
	results []int
	// inTracks is what arranged has found.
	inTracks arrangement
	// isAbridged says that the blocks so far have left something out.
	isAbridged bool
}

// loadGrid reads the last grid, for its labels and its searches. That takes time
// for a huge one, which is spared unless it observes.
func (s *source) loadGrid() {
	if s.snapshot.Rows <= mostOverviewRows || s.observed != nil {
		s.grid, s.gridFault = s.snapshot.Grid()
	}
}

func (s *source) isMeasured() bool { return s.observed != nil && s.observed.Measured != nil }

func (s *source) searches() bool { return s.grid != nil && s.grid.File().Searches() }

// lastStage is the stage from which misfits and refinements are computed.
func (s *source) lastStage() string {
	if s.study.Richardson {
		return "rem2"
	}
	return "cn"
}

// modelling returns nil for a study that does none of those things. Its curves
// are of the last stage unless one was asked for.
func (s *source) modelling(stage string) (m *modelling, err error) {
	if s.observed == nil && !s.searches() {
		return nil, nil
	}
	m = &modelling{source: s, results: slices.Clone(s.rows)}
	if stage == "" {
		s.drawnStage = s.lastStage()
	}
	if s.searches() {
		if err := m.replay(); err != nil {
			return nil, err
		}
	}
	if s.isMeasured() {
		if m.misfit, err = s.column(observe.Misfit); err != nil {
			return nil, err
		}
		slices.SortStableFunc(m.results, func(p, q int) int { return cmp.Compare(m.misfit.at(p), m.misfit.at(q)) })
	}
	return m, s.loadJobs()
}

func (m *modelling) replay() (err error) {
	if m.Findings, err = search.Find(m.grid, m.snapshot); err != nil {
		return err
	}
	m.Fits = slices.DeleteFunc(m.Fits, func(f search.Fit) bool { return !m.selects(&f.Best.Job) })
	m.Refinements = slices.DeleteFunc(m.Refinements, func(r search.Refinement) bool { return !m.selects(&r.Last.Job) })
	if len(m.Fits)+len(m.Refinements) == 0 && m.where != nil {
		return fmt.Errorf("no search in %s ends on a job that satisfies --where %q", m.dir, m.where.text)
	}
	m.rowOf, m.results = make(map[schema.JobID]int, m.snapshot.Rows), nil
	if err := m.snapshot.EachID(func(id schema.JobID) bool {
		_, isRepeat := m.rowOf[id]
		m.rowOf[id] = len(m.rowOf)
		return !isRepeat
	}); err != nil {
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

// subject is the problem's name, or the directory's if the grid gives it none.
func (m *modelling) subject() string {
	if absolute, err := filepath.Abs(m.dir); err == nil && m.study.Problem == "custom" {
		return filepath.Base(absolute)
	}
	return m.study.Problem
}

func (m *modelling) heading() string {
	switch {
	case len(m.Fits) == 1:
		return m.subject() + ": fit to " + m.dataText()
	case len(m.Fits) > 1:
		return m.subject() + ": " + count(len(m.Fits), "fit") + " to " + m.dataText()
	case len(m.Refinements) > 0:
		return m.subject() + ": refinement to a tolerance of " + setValue(m.Refinements[0].Tolerance)
	case m.isMeasured():
		return m.subject() + ": misfit to " + m.dataText()
	}
	return m.subject() + ": the solution at " + count(len(m.observed.X), "observation")
}

func (m *modelling) dataText() string { return count(len(m.observed.X), "measured value") }

// blocks gives the answers, then the warnings and pictures, and then the details. A
// table lists up to so many jobs.
func (m *modelling) blocks(most int, warnings []document.Block, pictures []document.Picture) (blocks []document.Block, err error) {
	var details []document.Block
	switch {
	case len(m.Fits) > 0:
		blocks, details = m.fitBlocks(most)
	case len(m.Refinements) > 0:
		blocks = m.refinementBlocks(3 * most)
	case len(m.results) == 0:
		blocks = []document.Block{document.Paragraph("There are no rows yet.")}
	case m.isMeasured():
		blocks, details = m.misfitBlocks(most)
	default:
		blocks, details, err = m.observationBlocks(most)
	}
	blocks = append(blocks, warnings...)
	// Two pictures fill the first screen.
	first := min(2, len(pictures))
	blocks = slices.Insert(blocks, 0, document.Block(document.Heading(m.heading())))
	for _, p := range pictures[:first] {
		blocks = append(blocks, p)
	}
	blocks = append(blocks, details...)
	for _, p := range pictures[first:] {
		blocks = append(blocks, p)
	}
	return blocks, err
}

// document puts the section, if there is one, after the modeller's part. Warnings
// come last in a terminal, and otherwise follow the answers.
func (m *modelling) document(most int, pictures []document.Picture, orders *section, warnLast bool) (document.Document, error) {
	var after []document.Block
	before := warningBlocks(m.warnings())
	if warnLast {
		before, after = nil, before
	}
	blocks, err := m.blocks(most, before, pictures)
	if orders != nil {
		blocks = slices.AppendSeq(blocks, orders.blocks)
	}
	if m.isAbridged || (orders != nil && orders.isAbridged()) {
		after = append(after, document.Paragraph("Not every job is shown: select some with --where, or add --all."))
	}
	return slices.Values(append(blocks, after...)), err
}

// keepResults drops the jobs that the searches only tried, whose faults do not matter.
func (m *modelling) keepResults() {
	m.rows = slices.Clone(m.results)
	m.sortRows()
}

// keepMeshChecks keeps of each fit the two rows that differ only in their steps.
func (m *modelling) keepMeshChecks() {
	m.rows = slices.Clone(m.results)
	for _, f := range m.Fits {
		if f.Finer.Row != nil {
			m.rows = append(m.rows, m.rowOf[f.Finer.ID])
		}
	}
	// One fit's finer job can be the best of another.
	slices.Sort(m.rows)
	m.rows = slices.Compact(m.rows)
	m.sortRows()
}

// misfitText sets a misfit beside that of a model which is 0 everywhere.
func (m *modelling) misfitText(misfit float64) string {
	size := (*observe.Set)(m.observed).Misfit(make([]float64, len(m.observed.X)))
	if size == 0 {
		return significant(misfit, 3)
	}
	return fmt.Sprintf("%s, or %s%% of the data's root mean square of %s", significant(misfit, 3), significant(100*misfit/size, 2), significant(size, 3))
}
