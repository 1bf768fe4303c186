package report

import (
	"cmp"
	"maps"
	"slices"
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
func (a *analysis) seriesTable(p panel, notes legend) *document.Table {
	rowOf := map[stepSizes]int{}
	// If rounding has bent a rule, the table shows the τ that was used, provided that all series agree on it.
	showsTau := slices.ContainsFunc(p.series, func(s *series) bool { return s.rule.Rounded })
	for _, s := range p.series {
		for _, row := range s.rows {
			sizes := a.stepSizes(s, row)
			if first, seen := rowOf[sizes]; seen {
				showsTau = showsTau && a.Steps[1].Size(row) == a.Steps[1].Size(first)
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
	blank := func(head string) document.Column {
		return document.Column{Head: head, Cells: make([]document.Cell, len(lines)+1)}
	}
	for k, step := range a.Steps {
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
	t.Stub[0].Cells[len(lines)].Text = "fit"

	errorHead, orderHead := a.heads()
	for k, s := range p.series {
		errors, orders := blank(errorHead), blank(orderHead)
		for i, cell := range s.cells {
			at := lineOf[a.stepSizes(s, s.rows[i])]
			errors.Cells[at].Text, orders.Cells[at].Mark = decimal.Scientific(cell.Error), notes.mark(t, s.explain(cell.Note))
			if i > 0 {
				orders.Cells[at].Text = decimal.Hundredths(cell.Order)
			}
		}
		orders.Cells[len(lines)] = document.Cell{Text: decimal.Hundredths(s.Fit), Mark: notes.mark(t, s.fitNote())}
		t.Groups = append(t.Groups, document.Group{Title: p.names[k], Columns: []document.Column{errors, orders}})
	}
	return t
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
func (a *analysis) unplacedTable(rows []int, listed Parameters, notes legend) *document.Table {
	l := listing[int]{items: rows}
	l.Title = a.Title(Layout{}, rows[0])
	for _, p := range a.Varying {
		l.key(p.Symbol, p.Text)
	}
	for _, step := range a.Steps {
		l.key(step.Symbol, step.Text)
	}
	if len(l.Stub) == 0 {
		l.key("row", func(row int) string { return words.Grouped(row + 1) })
	}
	if errorHead, _ := a.heads(); a.Absent == "" {
		l.markedValue(errorHead, func(row int) document.Cell {
			s := a.alone(row)
			return document.Cell{Text: decimal.Scientific(s.cells[0].Error), Mark: notes.mark(&l.Table, s.explain(s.cells[0].Note))}
		})
	}
	for _, p := range listed {
		l.value(p.Name, func(row int) string { return decimal.Scientific(p.At(row)) })
	}
	return &l.Table
}
