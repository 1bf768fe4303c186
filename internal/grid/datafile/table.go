package datafile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
)

// Table holds every column of a file of results.
type Table struct {
	Columns []Column
	Rows    int
	// Skipped lists the lines that look like rows, but are comments or stand above the header.
	Skipped []int

	header *header
}

// Column holds either Numbers, with NaN where one is missing, or Texts.
type Column struct {
	Name    string
	Numbers []float64
	Texts   []string
	// NotNumbers is set if Numbers is not, and says why.
	NotNumbers *Error
}

// ReadTable reads a Parquet file, or a table in text. The names that the caller
// expects help to find the header of a text. Every error is an *Error.
func ReadTable(data []byte, expected []string) (*Table, error) {
	if bytes.HasPrefix(data, []byte("PAR1")) {
		return readParquet(data)
	}
	f, err := openTable(data, expected)
	if err != nil {
		return nil, err
	}
	t := &Table{Columns: make([]Column, len(f.names)), header: f.header}
	marksOf := make([]marks, len(f.names))
	for i, name := range f.names {
		t.Columns[i].Name, marksOf[i].whole = name, make([]bool, len(f.names))
	}
	if err := f.eachRow(func() error {
		t.Rows++
		for i := range t.Columns {
			c, cell := &t.Columns[i], f.cells[i]
			c.Texts = append(c.Texts, cell)
			switch n, ok := parseNumber(cell); {
			case c.NotNumbers != nil:
			case ok:
				f.marks.note(n, cell, i, f.row)
				marksOf[i].note(n, cell, i, f.row)
				c.Numbers = append(c.Numbers, n.value)
			case isMissing(cell) || isOverflow(cell):
				c.Numbers = append(c.Numbers, math.NaN())
			default:
				c.NotNumbers = f.row.refuse(fmt.Sprintf("%s in the column %s is not a number", quote(cell), quote(c.Name)), "correct it, or put # before the line")
			}
		}
		return nil
	}); err != nil {
		return nil, err
	}
	if err := f.checkWidths(); err != nil {
		return nil, err
	}
	for i := range t.Columns {
		// Any column can show which decimal mark the file uses, but a doubtful cell spoils only its own column.
		marksOf[i].certain = f.marks.certain
		c := &t.Columns[i]
		if doubt, isDoubtful := errors.AsType[*Error](marksOf[i].check(f.separator, f.isSheet)); isDoubtful {
			c.NotNumbers = cmp.Or(c.NotNumbers, doubt)
		}
		if c.NotNumbers == nil {
			c.Texts = nil
		} else {
			c.Numbers = nil
		}
	}
	t.Skipped = slices.Concat(f.rowsAbove(), f.commented)
	return t, nil
}

func openTable(data []byte, expected []string) (*file, error) {
	text, err := decode(data, Request{})
	if err != nil {
		return nil, err
	}
	f := &file{header: findHeader(text, 1, isZip(data), func(h *header) int { return h.count(expected) })}
	if f.header == nil {
		return nil, &Error{Cause: "the file holds no table", Remedy: "give it a line that names the columns, and a row below that for each result"}
	}
	if first, _, _ := strings.Cut(f.names[0], " "); isNumber(first) && f.count(expected) == 0 {
		return nil, f.refuse("the table starts with numbers", "add a line above it that names the columns")
	}
	err = f.findRowNames()
	f.marks.whole = make([]bool, len(f.names))
	return f, err
}

// isOverflow reports whether a cell is what a program prints for a result that has blown up.
func isOverflow(cell string) bool {
	word := strings.ToLower(strings.TrimLeft(cell, "+-"))
	return word == "inf" || word == "infinity" || strings.Trim(word, "*") == ""
}

// Find returns the column that a name means, or nil. Letter case and a unit in brackets
// do not matter, and _ stands for the characters that a formula cannot hold.
func (t *Table) Find(name string) (*Column, error) {
	i, err := t.header.column(name)
	if err != nil || i < 0 {
		return nil, err
	}
	return &t.Columns[i], nil
}
