package report

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/fracsweep/sweep/internal/report/convergence"
	"github.com/fracsweep/sweep/internal/report/document"
	"github.com/fracsweep/sweep/internal/text/decimal"
	"github.com/fracsweep/sweep/internal/text/words"
)

// legend gives each distinct warning of a report one letter.
type legend map[string]string

// mark returns the letter for a warning, and adds its footnote to t. An empty text gets no letter.
func (l legend) mark(t *document.Table, text string) string {
	if text == "" {
		return ""
	}
	if l[text] == "" {
		l[text] = strings.Repeat(string(rune('a'+len(l)%26)), 1+len(l)/26)
	}
	entry := document.Note{Mark: l[text], Text: text}
	if at, found := slices.BinarySearchFunc(t.Notes, entry, document.Note.Compare); !found {
		t.Notes = slices.Insert(t.Notes, at, entry)
	}
	return l[text]
}

// stepSizes identifies a line in a table of series. A step that the table does not show is 0.
type stepSizes [2]float64

func (a *analysis) stepSizes(s *series, row int) (sizes stepSizes) {
	if s.rule.By != convergence.ByTau {
		sizes[0] = a.Steps[0].Size(row)
	}
	if s.rule.By == convergence.ByTau || s.rule.Irregular {
		sizes[1] = a.Steps[1].Size(row)
	}
	return sizes
}

// seriesTable has step sizes down and series across, each order beside its error.
func (s *orderSection) seriesTable(p panel) *document.Table {
	rowOf := map[stepSizes]int{}
	// If rounding has made the steps deviate from a rule, the table shows the τ that was used, provided
	// that all series agree on it.
	showsTau := slices.ContainsFunc(p.series, func(one *series) bool { return one.rule.Rounded })
	for _, one := range p.series {
		for _, row := range one.rows {
			sizes := s.stepSizes(one, row)
			if first, seen := rowOf[sizes]; seen {
				showsTau = showsTau && s.Steps[1].Size(row) == s.Steps[1].Size(first)
			} else {
				rowOf[sizes] = row
			}
		}
	}
	lines := slices.SortedFunc(maps.Keys(rowOf), func(p, q stepSizes) int { return cmp.Or(cmp.Compare(q[0], p[0]), cmp.Compare(q[1], p[1])) })
	lineOf := make(map[stepSizes]int, len(lines))
	for i, sizes := range lines {
		lineOf[sizes] = i
	}

	t := &document.Table{Title: p.title, FooterRows: 1}
	if s.HasLimit { // The order of such a series is that of its finest rows, and is not fitted.
		t.FooterRows = 0
	}
	blank := func(head string) document.Column {
		return document.Column{Head: head, Cells: make([]document.Cell, len(lines)+t.FooterRows)}
	}
	for k, step := range s.Steps {
		if lines[0][k] == 0 && (k == 0 || !showsTau) {
			continue
		}
		c, steps := blank(step.Symbol), make([]convergence.Step, len(lines))
		for i, sizes := range lines {
			steps[i] = step.at(rowOf[sizes])
		}
		for i, name := range convergence.StepNames(steps) {
			c.Cells[i].Text = name
		}
		t.Stub = append(t.Stub, c)
	}
	if !s.HasLimit {
		t.Stub[0].Cells[len(lines)].Text = "fit"
	}

	for k, one := range p.series {
		g := seriesGroup{Group: document.Group{Title: p.names[k]}, table: t, notes: s.notes}
		for _, row := range one.rows {
			g.lines = append(g.lines, lineOf[s.stepSizes(one, row)])
		}
		if s.HasLimit {
			g.addValues(s.analysis, one)
		} else {
			for i, m := range s.measures {
				g.addErrors(m, s.twin(one, i), s.errorHead(m))
			}
		}
		if s.timeOf != nil {
			g.add(s.secondsHead(), func(i int) string { return s.secondsText(one.rows[i]) })
		}
		t.Groups = append(t.Groups, g.Group)
	}
	return t
}

// seriesGroup builds the columns of one series in a table.
type seriesGroup struct {
	document.Group
	table *document.Table
	notes legend
	// lines has the table's line for each row of the series.
	lines []int
}

// add appends a column with a text for each row of the series, and returns all of its cells.
func (g *seriesGroup) add(head string, text func(i int) string) []document.Cell {
	cells := make([]document.Cell, len(g.table.Stub[0].Cells))
	for i, line := range g.lines {
		cells[line].Text = text(i)
	}
	g.Columns = append(g.Columns, document.Column{Head: head, Cells: cells})
	return cells
}

// addOrders appends the orders with their notes. The first rows, which cannot have one, stay blank.
func (g *seriesGroup) addOrders(a *analysis, s *series, blanks int) []document.Cell {
	_, head := a.heads()
	cells := g.add(head, func(i int) string { return decimal.Hundredths(s.cells[i].Order) })
	for i, line := range g.lines {
		if cells[line].Mark = g.notes.mark(g.table, a.footnote(s, s.cells[i].Note)); i < blanks {
			cells[line].Text = ""
		}
	}
	return cells
}

func (g *seriesGroup) addErrors(a *analysis, s *series, head string) {
	g.add(head, func(i int) string { return decimal.Scientific(s.cells[i].Error) })
	orders := g.addOrders(a, s, 1)
	orders[len(orders)-1] = document.Cell{Text: decimal.Hundredths(s.Fit), Mark: g.notes.mark(g.table, a.fitFootnote(s))}
}

func (a *analysis) secondsHead() string {
	if a.TimeShare != nil {
		return "est. time (s)"
	}
	return "time (s)"
}

func (a *analysis) secondsText(row int) string {
	switch seconds := a.timeOf(row); {
	case math.IsNaN(seconds):
		return "-"
	case a.hasShortTimes:
		return strconv.FormatFloat(seconds, 'E', 1, 64)
	default:
		return decimal.ToPlace(seconds, min(0, int(math.Floor(math.Log10(seconds)))-1))
	}
}

// listing builds a table with one line for each item.
type listing[T int | *series | []*series] struct {
	document.Table
	items []T
}

func (l *listing[T]) column(head string, cell func(T) document.Cell) document.Column {
	c := document.Column{Head: head, Cells: make([]document.Cell, len(l.items))}
	for i, item := range l.items {
		c.Cells[i] = cell(item)
	}
	return c
}

func (l *listing[T]) key(head string, text func(T) string) {
	l.Stub = append(l.Stub, l.column(head, func(item T) document.Cell { return document.Cell{Text: text(item)} }))
}

func (l *listing[T]) value(head string, text func(T) string) {
	l.markedValue(head, func(item T) document.Cell { return document.Cell{Text: text(item)} })
}

func (l *listing[T]) markedValue(head string, cell func(T) document.Cell) {
	l.Groups = append(l.Groups, document.Group{Columns: []document.Column{l.column(head, cell)}})
}

// unplacedTable lists rows that are in no series.
func (s *orderSection) unplacedTable(rows []int) *document.Table {
	l := listing[int]{items: rows}
	l.Title = s.Title(Layout{}, rows[0])
	for _, p := range s.Varying {
		l.key(p.Symbol, p.shown)
	}
	for _, step := range s.Steps {
		l.key(step.Symbol, step.Text)
	}
	if len(l.Stub) == 0 {
		l.key("row", func(row int) string { return words.Grouped(row + 1) })
	}
	for _, m := range s.measures {
		switch {
		case m.Absent != "":
		case m.HasLimit:
			l.value(m.Head, func(row int) string { return decimal.General(m.Values.At(row), 8) })
		default:
			l.markedValue(s.errorHead(m), func(row int) document.Cell {
				one := m.alone(row)
				return document.Cell{Text: decimal.Scientific(one.cells[0].Error), Mark: s.notes.mark(&l.Table, m.footnote(one, one.cells[0].Note))}
			})
		}
	}
	for _, p := range s.listed {
		l.value(s.worded(s.Label(p.Name, p.Name), p.Symbol), func(row int) string { return decimal.Scientific(p.At(row)) })
	}
	if s.timeOf != nil {
		l.value(s.secondsHead(), s.secondsText)
	}
	return &l.Table
}
