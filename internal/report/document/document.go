// Package document writes headings, paragraphs, tables and pictures as plain text, Markdown, LaTeX or HTML. Build
// a Document from Blocks, and pass it to WriteText, WriteMarkdown, WriteLaTeX or WriteHTML. All strings in a Block
// are plain text: each writer escapes them for its format.
package document

import (
	"bufio"
	"cmp"
	"io"
	"iter"
	"slices"

	"github.com/fracsweep/sweep/internal/report/figure"
)

// Document yields its blocks one at a time, so that a long report never has to fit in memory.
type Document = iter.Seq[Block]

// Block is a Heading, a Paragraph, a Warning, a Command, a *Table or a Picture.
type Block interface{ isBlock() }

// Heading starts a section.
type Heading string

// Paragraph is running text.
type Paragraph string

// Warning is a paragraph that the reader must not miss.
type Warning string

// Command is a shell command for the reader to copy. Only WriteText prints it, and never wraps it.
type Command struct{ Purpose, Line string }

// Picture is a figure with its caption. Only WriteHTML includes it.
type Picture struct {
	Caption string
	// Hint tells how to read the figure. It follows the caption on a page, but is not meant for a paper.
	Hint   string
	Figure figure.Figure
}

// Table has a stub, the columns at the left that label each row, followed by groups of data columns. A table that
// is too wide is split between groups, and each part repeats the stub.
type Table struct {
	Title string
	// Context starts the LaTeX caption. It repeats the section's heading, because a float may land far from it.
	// Consecutive tables with the same Context and the same stub share a float.
	Context string
	Stub    []Column
	Groups  []Group
	// FooterRows is the number of final rows that are separated from the other rows by a rule.
	FooterRows int
	Notes      []Note
}

// Group is a set of adjacent columns under one title, which may be empty.
type Group struct {
	Title   string
	Columns []Column
}

// Column has a cell for each row of its table.
type Column struct {
	Head  string
	Cells []Cell
}

// headRow is the row number at which Column.cell returns the column's head.
const headRow = -1

func (c Column) cell(row int) Cell {
	if row == headRow {
		return Cell{Text: c.Head}
	}
	return c.Cells[row]
}

// Cell is a value and, optionally, the Mark of a footnote on it.
type Cell struct{ Text, Mark string }

// Note is a footnote, which explains the cells that have its Mark.
type Note struct{ Mark, Text string }

// Compare orders notes by their marks: a to z, and then aa.
func (n Note) Compare(m Note) int {
	return cmp.Or(cmp.Compare(len(n.Mark), len(m.Mark)), cmp.Compare(n.Mark, m.Mark))
}

// output is a buffered writer whose writes need no checking: Flush returns the first error.
type output struct{ *bufio.Writer }

func newOutput(w io.Writer) output { return output{bufio.NewWriter(w)} }
func (o output) put(text string)   { _, _ = o.WriteString(text) }

func (Heading) isBlock()   {}
func (Paragraph) isBlock() {}
func (Warning) isBlock()   {}
func (Command) isBlock()   {}
func (Picture) isBlock()   {}
func (*Table) isBlock()    {}

func (t *Table) rows() int { return len(t.Stub[0].Cells) }

func (t *Table) startsFooter(row int) bool { return row == t.rows()-t.FooterRows }

func (t *Table) hasGroupTitles() bool {
	return slices.ContainsFunc(t.Groups, func(g Group) bool { return g.Title != "" })
}

func (t *Table) columns() []Column {
	columns := slices.Clone(t.Stub)
	for _, g := range t.Groups {
		columns = append(columns, g.Columns...)
	}
	return columns
}

// split divides the groups among as few tables of the given width as possible, and balances their widths.
func (t *Table) split(width int) []*Table {
	return t.splitBy(width-columnsWidth(t.Stub), func(g Group) int { return groupGap + groupWidth(g) })
}

// splitBy is like split, given the room beside the stub and the width of a group in the same unit.
func (t *Table) splitBy(room int, width func(Group) int) []*Table {
	widths, total := make([]int, len(t.Groups)), 0
	for i, g := range t.Groups {
		widths[i] = width(g)
		total += widths[i]
	}
	if total <= room {
		return []*Table{t}
	}
	pack := func(room int) (ends []int) {
		used := 0
		for i, w := range widths {
			if used > 0 && used+w > room {
				ends, used = append(ends, i), 0
			}
			used += w
		}
		return append(ends, len(widths))
	}
	ends := pack(room)
	if even := pack(min(room, total/len(ends)+slices.Max(widths)-1)); len(even) == len(ends) {
		ends = even
	}
	var parts []*Table
	from := 0
	for _, to := range ends {
		part := *t
		part.Groups, from = t.Groups[from:to], to
		part.dropUnusedNotes()
		parts = append(parts, &part)
	}
	return parts
}

// slice returns a table with only the rows in [from, to).
func (t *Table) slice(from, to int) *Table {
	cut := func(columns []Column) []Column {
		columns = slices.Clone(columns)
		for i := range columns {
			columns[i].Cells = columns[i].Cells[from:to]
		}
		return columns
	}
	part := *t
	part.Stub, part.Groups = cut(t.Stub), slices.Clone(t.Groups)
	for i, g := range t.Groups {
		part.Groups[i].Columns = cut(g.Columns)
	}
	part.FooterRows = max(0, t.FooterRows-(t.rows()-to))
	part.dropUnusedNotes()
	return &part
}

func (t *Table) dropUnusedNotes() {
	columns := t.columns()
	t.Notes = slices.DeleteFunc(slices.Clone(t.Notes), func(n Note) bool {
		return !slices.ContainsFunc(columns, func(c Column) bool {
			return slices.ContainsFunc(c.Cells, func(cell Cell) bool { return cell.Mark == n.Mark })
		})
	})
}
