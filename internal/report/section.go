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

// orderSection is one analysis in a document, with any others that share its tables.
type orderSection struct {
	*analysis
	// measures lists all analyses of the section, the first included.
	measures []*analysis
	// places has the position of each series in the first analysis, if there are others.
	places map[*series]int
	limits
	notes legend
	// statesEquation is set in the first section of a document, if there is an equation to state.
	statesEquation bool
	// listed are the further columns for the table of rows that are in no series; see Measure.Listed.
	listed Parameters
}

// leadsWithPictures reports whether pictures are the main result of the study, as it has no true errors and no orders.
func (s *orderSection) leadsWithPictures() bool {
	return s.PictureHeading != "" && len(s.series) == 0
}

func (s *orderSection) heading() string {
	if s.leadsWithPictures() {
		return s.Study.Name + ": " + s.PictureHeading
	}
	return s.Study.Name + ": " + s.joined(func(m *Measure) string { return m.Name })
}

// join adds an analysis to the section's tables, if the analysis asks for that and has the same series.
func (s *orderSection) join(a *analysis) bool {
	isTwin := func(p, q *series) bool { return slices.Equal(p.rows, q.rows) }
	if !a.Beside || a.Absent != "" || !slices.EqualFunc(s.series, a.series, isTwin) {
		return false
	}
	s.measures, s.places = append(s.measures, a), make(map[*series]int, len(s.series))
	for i, each := range s.series {
		s.places[each] = i
	}
	return true
}

// twin returns the series of the i-th measure that has the same rows as a given series of the first measure.
func (s *orderSection) twin(first *series, i int) *series {
	if i == 0 {
		return first
	}
	return s.measures[i].series[s.places[first]]
}

func (s *orderSection) errorHead(a *analysis) string {
	if len(s.measures) > 1 {
		return a.Head
	}
	head, _ := a.heads()
	return head
}

// joined lists one phrase for each measure, and gives their common ending once, as in "max and l2 error".
func (s *orderSection) joined(phrase func(*Measure) string) string {
	last := phrase(s.measures[len(s.measures)-1].Measure)
	if len(s.measures) == 1 {
		return last
	}
	var others []string
	for _, a := range s.measures[:len(s.measures)-1] {
		others = append(others, phrase(a.Measure))
	}
	for i, r := range last {
		if r == ' ' && !slices.ContainsFunc(others, func(other string) bool { return !strings.HasSuffix(other, last[i:]) }) {
			for k := range others {
				others[k] = strings.TrimSuffix(others[k], last[i:])
			}
			break
		}
	}
	return strings.Join(others, ", ") + " and " + last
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
		for _, a := range s.measures {
			for _, p := range a.pictures {
				emit(p)
			}
		}
	}
	emit(document.Heading(s.heading()))
	if len(s.Selected) == 0 {
		emit(document.Paragraph("There are no rows yet."))
		return
	}
	if scope := s.scope(); scope != "" {
		emit(document.Paragraph(scope))
	}
	if s.statesEquation {
		emit(document.Paragraph(s.Equation))
	}
	if s.leadsWithPictures() {
		showPictures()
	}
	if s.Explanation != "" {
		emit(document.Paragraph(s.Explanation))
	}
	if s.isSummarised() {
		for _, a := range s.measures {
			if context = s.caption(a.paperName(), ""); len(s.measures) > 1 {
				emit(document.Paragraph("The " + a.Name + ":"))
			}
			emit(a.summaryTable())
			emit(a.worstTable(s.mostWorst, s.notes))
		}
		showPictures()
	}
	context = s.seriesCaption()
	for p := range s.tablePanels(s.tabled()) {
		emit(s.seriesTable(p))
	}
	context = s.caption(s.quantities(), "")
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
		emit(s.unplacedTable(rows))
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
