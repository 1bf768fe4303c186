package report

import (
	"cmp"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/report/convergence"
	"github.com/fracsweep/sweep/internal/report/document"
)

// legend gives each distinct warning of a report one letter.
type legend map[string]string

// mark returns the letter of a warning, if there is one, and explains it below t.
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

// rung is a row of a table of series. Only the step that the table shows is set.
type rung struct{ h, tau float64 }

func (a *analysis) rung(s *series, row int) (r rung) {
	if s.rule.By != convergence.ByTau {
		r.h = a.h(row)
	}
	if s.rule.By == convergence.ByTau || s.rule.Irregular {
		r.tau = a.tau(row)
	}
	return r
}

// seriesTable has step sizes down and series across, each order beside its error.
func (a *analysis) seriesTable(p panel, notes legend) *document.Table {
	var rungs []rung
	rowOf := map[rung]int{}
	// A rule that rounding has bent does not tell the τ that was used.
	isRounded, sharesTau := false, true
	for _, s := range p.series {
		for _, row := range s.rows {
			r := a.rung(s, row)
			if _, seen := rowOf[r]; !seen {
				rungs, rowOf[r] = append(rungs, r), row
			}
			sharesTau = sharesTau && a.tau(row) == a.tau(rowOf[r])
		}
		isRounded = isRounded || s.rule.Rounded
	}
	slices.SortFunc(rungs, func(r, q rung) int { return cmp.Or(cmp.Compare(q.h, r.h), cmp.Compare(q.tau, r.tau)) })
	line := make(map[rung]int, len(rungs))
	for i, r := range rungs {
		line[r] = i
	}

	t := &document.Table{Title: p.title, FooterRows: 1}
	blank := func(head string) document.Column {
		return document.Column{Head: head, Cells: make([]document.Cell, len(rungs)+1)}
	}
	addStub := func(head string, step func(row int) convergence.Step) {
		c, steps := blank(head), make([]convergence.Step, len(rungs))
		for i, r := range rungs {
			steps[i] = step(rowOf[r])
		}
		for i, name := range convergence.StepNames(steps) {
			c.Cells[i].Text = name
		}
		t.Stub = append(t.Stub, c)
	}
	if rungs[0].h != 0 {
		addStub("h", a.spaceStep)
	}
	if rungs[0].tau != 0 || (isRounded && sharesTau) {
		addStub("τ", a.timeStep)
	}
	t.Stub[0].Cells[len(rungs)].Text = "fit"

	errorHead, orderHead := a.heads()
	for k, s := range p.series {
		errors, orders := blank(errorHead), blank(orderHead)
		for i, cell := range s.cells {
			at := line[a.rung(s, s.rows[i])]
			errors.Cells[at].Text, orders.Cells[at].Mark = errorText(cell.Error), notes.mark(t, s.explain(cell.Note))
			if i > 0 {
				orders.Cells[at].Text = orderText(cell.Order)
			}
		}
		orders.Cells[len(rungs)] = document.Cell{Text: orderText(s.Fit), Mark: notes.mark(t, s.fitNote())}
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

// looseTable lists rows that are in no series.
func (a *analysis) looseTable(rows []int, mass column, notes legend) *document.Table {
	l := listing[int]{items: rows}
	l.Title = a.title(layout{}, rows[0])
	for _, p := range a.varying {
		l.key(p.symbol, p.value)
	}
	l.key("h", a.hName)
	l.key("τ", a.tauName)
	if errorHead, _ := a.heads(); a.basis != fromNothing {
		l.markedValue(errorHead, func(row int) document.Cell {
			s := a.alone(row)
			return document.Cell{Text: errorText(s.cells[0].Error), Mark: notes.mark(&l.Table, s.explain(s.cells[0].Note))}
		})
	}
	if a.stage == "cn" {
		l.value("u_max", func(row int) string { return errorText(a.uMax.at(row)) })
		l.value("mass", func(row int) string { return errorText(mass.at(row)) })
	}
	return &l.Table
}
