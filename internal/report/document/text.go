package document

import (
	"io"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"
)

const (
	columnGap = 2
	groupGap  = 3
)

// WriteText writes the document as plain text, wrapped to the given width. Consecutive tables share one list of
// footnotes, which follows the last of them.
func WriteText(w io.Writer, doc Document, width int) error {
	t := textWriter{output: newOutput(w), width: width}
	for block := range doc {
		switch block.(type) {
		case Heading, Paragraph, Warning, Command:
			t.flushNotes()
		}
		switch b := block.(type) {
		case Heading:
			t.paragraph(string(b))
			t.line(strings.Repeat("=", min(width, displayWidth(string(b)))))
		case Paragraph:
			t.paragraph(string(b))
		case Warning:
			t.paragraph("Warning: " + string(b))
		case Command:
			t.blankLine()
			t.line(Printable(b.Purpose + ": " + b.Line))
		case *Table:
			for _, part := range b.split(width) {
				t.table(part)
			}
		}
	}
	t.flushNotes()
	return t.Flush()
}

type textWriter struct {
	output
	width   int
	started bool
	notes   []Note
}

func (t *textWriter) line(text string) {
	t.put(strings.TrimRight(text, " "))
	t.put("\n")
}

func (t *textWriter) blankLine() {
	if t.started {
		t.line("")
	}
	t.started = true
}

func (t *textWriter) paragraph(text string) {
	t.blankLine()
	t.wrap("", text)
}

// wrap writes label and then text, with a hanging indent. It breaks lines between words, but keeps a relation such
// as "α = 0.5" on one line.
func (t *textWriter) wrap(label, text string) {
	line, isEmpty := label, true
	words := strings.Fields(Printable(text))
	for i := 0; i < len(words); i++ {
		word := words[i]
		for i+2 < len(words) && (words[i+1] == "=" || words[i+1] == "≈") {
			word, i = strings.Join([]string{word, words[i+1], words[i+2]}, " "), i+2
		}
		switch {
		case isEmpty:
			line += word
		case displayWidth(line)+1+displayWidth(word) <= t.width:
			line += " " + word
		default:
			t.line(line)
			line = spaces(displayWidth(label)) + word
		}
		isEmpty = false
	}
	t.line(line)
}

func (t *textWriter) flushNotes() {
	if len(t.notes) > 0 {
		t.blankLine()
	}
	slices.SortFunc(t.notes, Note.Compare)
	for _, n := range t.notes {
		t.wrap(n.Mark+": ", n.Text)
	}
	t.notes = nil
}

// textColumn is a column with its layout: the gap before it, and the widths of its values and footnote marks.
type textColumn struct {
	Column
	gap, width, markWidth int
	isLeft                bool
}

func measure(c Column, gap int) textColumn {
	m := textColumn{Column: c, gap: gap, width: displayWidth(c.Head)}
	for _, cell := range c.Cells {
		m.width = max(m.width, displayWidth(cell.Text))
		if cell.Mark != "" {
			m.markWidth = max(m.markWidth, 1+len(cell.Mark))
		}
	}
	return m
}

func (c textColumn) appendCell(line []byte, cell Cell) []byte {
	before, after := c.width-displayWidth(cell.Text), c.markWidth
	if c.isLeft {
		before, after = 0, after+before
	}
	line = append(append(line, spaces(c.gap+before)...), Printable(cell.Text)...)
	if cell.Mark != "" {
		line, after = append(append(line, ' '), cell.Mark...), after-1-len(cell.Mark)
	}
	return append(line, spaces(after)...)
}

func (t *textWriter) table(table *Table) {
	if t.blankLine(); table.Title != "" {
		t.wrap("", table.Title)
	}
	var columns []textColumn
	for i, c := range table.Stub {
		m := measure(c, min(i, 1)*columnGap)
		m.isLeft = true
		columns = append(columns, m)
	}
	titles := spaces(columnsWidth(table.Stub))
	for _, g := range table.Groups {
		width := groupWidth(g)
		gap := groupGap + width - columnsWidth(g.Columns)
		for _, c := range g.Columns {
			columns, gap = append(columns, measure(c, gap)), columnGap
		}
		spare := width - displayWidth(g.Title)
		titles += spaces(groupGap+spare-spare/2) + Printable(g.Title) + spaces(spare/2)
	}
	rule := strings.Repeat("-", displayWidth(titles))
	if table.hasGroupTitles() {
		t.line(titles)
	}
	var line []byte
	for row := headRow; row < table.rows(); row++ {
		if row == 0 || table.startsFooter(row) {
			t.line(rule)
		}
		line = line[:0]
		for _, c := range columns {
			line = c.appendCell(line, c.cell(row))
		}
		t.line(string(line))
	}
	for _, n := range table.Notes {
		if !slices.Contains(t.notes, n) {
			t.notes = append(t.notes, n)
		}
	}
}

func columnsWidth(columns []Column) int {
	width := -columnGap
	for _, c := range columns {
		m := measure(c, columnGap)
		width += m.gap + m.width + m.markWidth
	}
	return width
}

func groupWidth(g Group) int { return max(displayWidth(g.Title), columnsWidth(g.Columns)) }
func spaces(n int) string    { return strings.Repeat(" ", n) }

// displayWidth returns the number of terminal columns that text occupies.
func displayWidth(text string) (columns int) {
	for _, r := range text {
		switch {
		case r < utf8.RuneSelf:
			columns++
		case unicode.In(r, unicode.Mn, unicode.Me, unicode.Cf):
		case slices.Contains([]width.Kind{width.EastAsianWide, width.EastAsianFullwidth}, width.LookupRune(r).Kind()):
			columns += 2
		default:
			columns++
		}
	}
	return columns
}

// Printable replaces control characters with spaces, so that a user's text cannot break a line or send escape
// sequences to a terminal.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}
