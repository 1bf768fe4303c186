package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/report/convergence"
	"github.com/fracsweep/sweep/internal/report/document"
)

// extent says how much of an analysis a document shows.
type extent struct {
	// summaryAbove is the number of series above which it opens with a summary.
	summaryAbove int
	// worst is the number of series that the summary lists.
	worst int
	// mostCells bounds the tables of series. Past it only the worst series have
	// tables, or none if worstTables is false.
	mostCells   int
	worstTables bool
	// mostLoose bounds the list of rows that are in no series.
	mostLoose int
	// mostJobs bounds a list of misfits or of observations.
	mostJobs int
}

var (
	overviewExtent = extent{summaryAbove: 18, worst: 3, mostCells: 120, mostLoose: 30, mostJobs: 5}
	textExtent     = extent{summaryAbove: 60, worst: 5, mostCells: 600, worstTables: true, mostLoose: 100, mostJobs: 12}
	pageExtent     = extent{summaryAbove: 60, worst: 10, mostCells: 5000, worstTables: true, mostLoose: 500, mostJobs: 12}
	wholeExtent    = extent{summaryAbove: 60, worst: 10, mostCells: math.MaxInt, mostLoose: math.MaxInt, mostJobs: math.MaxInt32 / 4}
)

// Long tables are cut up as they are made, which bounds their memory.
const (
	mostSeriesInTable = 24
	mostRowsInList    = 1000
)

// section is one analysis in a document.
type section struct {
	*analysis
	extent
	notes legend
	mass  column
	// pictures follow the summary, or the tables if there is none.
	pictures []document.Picture
}

func (a *analysis) section(e extent, notes legend) (s *section, err error) {
	s = &section{analysis: a, extent: e, notes: notes}
	if len(a.loose) > 0 {
		s.mass, err = a.column("mass")
		a.spare = nil
	}
	return s, err
}

// isOfProfiles reports whether the profiles are what the study is for, as it has no true errors and no orders.
func (s *section) isOfProfiles() bool {
	return s.study.Profile && s.basis != fromExact && len(s.series) == 0
}

func (s *section) heading() string {
	if s.isOfProfiles() {
		return s.study.Problem + ": the solution at the end time"
	}
	return s.study.Problem + ": " + s.name()
}

func (s *section) tablesFit() bool {
	cells := 0
	for _, each := range s.series {
		cells += len(each.rows)
	}
	return cells <= s.mostCells
}

func (s *section) isSummarised() bool { return len(s.series) > s.summaryAbove || !s.tablesFit() }

// isAbridged reports whether some rows are left out.
func (s *section) isAbridged() bool { return !s.tablesFit() || len(s.loose) > s.mostLoose }

// blocks is the section's part of a document.
func (s *section) blocks(yield func(document.Block) bool) {
	open, context := true, ""
	emit := func(b document.Block) {
		if t, ok := b.(*document.Table); ok {
			t.Context = context
		}
		open = open && yield(b)
	}
	showPictures := func() {
		for _, p := range s.pictures {
			emit(p)
		}
	}
	emit(document.Heading(s.heading()))
	if len(s.rows) == 0 {
		emit(document.Paragraph("There are no rows yet."))
		return
	}
	context = fmt.Sprintf("The %s for %s (%s)", s.name(), s.study.Problem, s.scope())
	emit(document.Paragraph(s.scope()))
	if s.isOfProfiles() {
		showPictures()
	}
	if text := s.explanation(); text != "" {
		emit(document.Paragraph(text))
	}
	if s.isSummarised() {
		emit(s.summaryTable())
		emit(s.worstTable(s.extent.worst, s.notes))
		showPictures()
	}
	for p := range s.panels(s.tabled(), mostSeriesInTable) {
		emit(s.seriesTable(p, s.notes))
	}
	// Without any series, the pictures say more than the list of rows.
	if len(s.series) == 0 && !s.isOfProfiles() {
		showPictures()
	}
	s.listLoose(emit)
	if len(s.series) > 0 && !s.isSummarised() {
		showPictures()
	}
}

func (s *section) scope() string {
	if s.where != nil {
		return s.constants() + "; rows where " + s.where.text
	}
	return s.constants()
}

// tabled returns the series that get a table.
func (s *section) tabled() (tabled []*series) {
	if s.tablesFit() {
		return s.series
	}
	room := s.mostCells
	for _, each := range s.analysis.worst(s.extent.worst) {
		if room -= len(each.rows); s.worstTables && room >= 0 {
			tabled = append(tabled, each)
		}
	}
	return tabled
}

func (s *section) listLoose(emit func(document.Block)) {
	if len(s.loose) == 0 {
		return
	}
	shown := s.loose[:min(len(s.loose), s.mostLoose)]
	text := fmt.Sprintf("In no series, and so without an order: %s.", count(len(s.loose), "row"))
	switch {
	case s.basis == fromNothing:
		text = count(len(s.loose), "row") + "."
	case len(s.series) == 0:
		text = fmt.Sprintf("%s without an order: %s.", count(len(s.loose), "row"), s.whyNoSeries())
	}
	if len(shown) < len(s.loose) {
		text += fmt.Sprintf(" The first %d:", len(shown))
	}
	emit(document.Paragraph(text))
	for rows := range slices.Chunk(shown, mostRowsInList) {
		emit(s.looseTable(rows, s.mass, s.notes))
	}
}

func (a *analysis) whyNoSeries() string {
	if a.study.ProblemUses("h", "cells", "tau", "steps") {
		return "the [problem] formulas use a step size, so rows that differ in it solve different problems"
	}
	if a.by != convergence.Unrefined {
		return fmt.Sprintf("there is no series by %s (without --by, any series is found)", a.by)
	}
	return "a series needs two rows that differ only in step size"
}

// document is the section with warnings about its rows: last in a terminal,
// where the end stays in view, and otherwise first.
func (s *section) document(warnLast bool) document.Document {
	var after []document.Block
	before := warningBlocks(s.warnings())
	if warnLast {
		before, after = nil, before
	}
	if s.isAbridged() {
		after = append(after, document.Paragraph(
			"Not every row is shown: select some with --where, as in --where '"+s.exampleCondition()+"', or add --all."))
	}
	return func(yield func(document.Block) bool) {
		for _, part := range []document.Document{slices.Values(before), s.blocks, slices.Values(after)} {
			for block := range part {
				if !yield(block) {
					return
				}
			}
		}
	}
}

func warningBlocks(warnings []string) (blocks []document.Block) {
	for _, warning := range warnings {
		blocks = append(blocks, document.Warning(warning))
	}
	return blocks
}

// exampleCondition selects a part of the rows, the worst series among them.
func (s *section) exampleCondition() string {
	row := s.rows[0]
	if worst := s.analysis.worst(1); len(worst) > 0 {
		row = worst[0].row()
	}
	for _, p := range slices.Backward(s.varying) {
		if p != s.scheme && !slices.Contains(s.typed, p) && !math.IsNaN(p.at(row)) {
			return fmt.Sprintf("%s == %v", p.name, p.at(row))
		}
	}
	return fmt.Sprintf("cells <= %d", 8*s.point(row).Cells)
}
