package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/report/document"
	"github.com/fracsweep/sweep/internal/text/words"
)

// Long tables are split into parts of these sizes, so that only one part is in memory at a time.
const (
	mostSeriesInTable = 24
	mostRowsInList    = 1000
)

// orderSection is one analysis in a document.
type orderSection struct {
	*analysis
	limits
	notes legend
	// listed are the columns of Measure.Listed.
	listed Parameters
}

// leadsWithPictures reports whether pictures are the point of the study, as it has no true errors and no orders.
func (s *orderSection) leadsWithPictures() bool {
	return s.PictureHeading != "" && len(s.series) == 0
}

func (s *orderSection) heading() string {
	if s.leadsWithPictures() {
		return s.Study.Name + ": " + s.PictureHeading
	}
	return s.Study.Name + ": " + s.Name
}

func (s *orderSection) tablesFit() bool {
	cells := 0
	for _, each := range s.series {
		cells += len(each.rows)
	}
	return cells <= s.mostCells
}

func (s *orderSection) isSummarised() bool { return len(s.series) > s.summaryAbove || !s.tablesFit() }

// isAbridged reports whether some rows are left out.
func (s *orderSection) isAbridged() bool { return !s.tablesFit() || len(s.unplaced) > s.mostUnplaced }

// blocks yields the section. Its pictures follow the summary, or the tables if there is none.
func (s *orderSection) blocks(yield func(document.Block) bool) {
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
	if len(s.Selected) == 0 {
		emit(document.Paragraph("There are no rows yet."))
		return
	}
	context = "The " + s.Name + " for " + s.Study.Name + inBrackets(s.scope())
	if scope := s.scope(); scope != "" {
		emit(document.Paragraph(scope))
	}
	if s.leadsWithPictures() {
		showPictures()
	}
	if s.Explanation != "" {
		emit(document.Paragraph(s.Explanation))
	}
	if s.isSummarised() {
		emit(s.summaryTable())
		emit(s.worstTable(s.mostWorst, s.notes))
		showPictures()
	}
	for p := range s.panels(s.tabled(), mostSeriesInTable) {
		emit(s.seriesTable(p, s.notes))
	}
	// Without any series, the pictures say more than the list of rows.
	if len(s.series) == 0 && !s.leadsWithPictures() {
		showPictures()
	}
	s.listUnplaced(emit)
	if len(s.series) > 0 && !s.isSummarised() {
		showPictures()
	}
}

func (s *orderSection) scope() string {
	if s.where != nil {
		return strings.TrimPrefix(s.constants()+"; rows where "+s.Options.Where, "; ")
	}
	return s.constants()
}

// tabled returns the series that get a table.
func (s *orderSection) tabled() (tabled []*series) {
	if s.tablesFit() {
		return s.series
	}
	room := s.mostCells
	for _, each := range s.worst(s.mostWorst) {
		if room -= len(each.rows); s.worstTables && room >= 0 {
			tabled = append(tabled, each)
		}
	}
	return tabled
}

func (s *orderSection) listUnplaced(emit func(document.Block)) {
	if len(s.unplaced) == 0 {
		return
	}
	shown := s.unplaced[:min(len(s.unplaced), s.mostUnplaced)]
	text := fmt.Sprintf("In no series, and so without an order: %s.", words.Count(len(s.unplaced), "row"))
	switch {
	case s.Absent != "":
		text = words.Count(len(s.unplaced), "row") + "."
	case len(s.series) == 0:
		text = fmt.Sprintf("%s without an order: %s.", words.Count(len(s.unplaced), "row"), s.whyNoSeries())
	}
	if len(shown) < len(s.unplaced) {
		text += fmt.Sprintf(" The first %d:", len(shown))
	}
	emit(document.Paragraph(text))
	for rows := range slices.Chunk(shown, mostRowsInList) {
		emit(s.unplacedTable(rows, s.listed, s.notes))
	}
}

func (a *analysis) whyNoSeries() string {
	if a.NoSeries != "" {
		return a.NoSeries
	}
	if o := a.Options; o.By != "" {
		return fmt.Sprintf("there is no series by %s (without %s, any series is found)", o.By, o.Names.By)
	}
	return "a series needs two rows that differ only in step size"
}

// exampleCondition returns a condition that selects some of the rows, including the worst series.
func (s *orderSection) exampleCondition() string {
	row := s.Selected[0]
	if worst := s.worst(1); len(worst) > 0 {
		row = worst[0].row()
	}
	for _, p := range slices.Backward(s.Varying) {
		if s.parameterColumn(p.Name).Number != nil && !math.IsNaN(p.At(row)) {
			return fmt.Sprintf("%s == %v", p.Name, p.At(row))
		}
	}
	if len(s.StepAxes) > 0 && s.parameterColumn(s.StepAxes[0]).Number != nil {
		return s.StepAxes[0] + " <= " + words.Number(8*s.columns[s.StepAxes[0]].At(row))
	}
	if len(s.Varying) > 0 {
		return fmt.Sprintf("%s == %q", s.Varying[0].Name, s.Varying[0].Text(row))
	}
	return "CONDITION"
}
