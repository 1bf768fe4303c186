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

// WriteText writes the document in lines of the given width. Each note is
// explained once, below the last of the tables that follow one another.
func WriteText(w io.Writer, doc Document, width int) error {
	t := textWriter{output: newOutput(w), width: width}
	for block := range doc {
		if _, isTable := block.(*Table); !isTable {
			t.explainNotes()
		}
		switch b := block.(type) {
		case Heading:
			t.paragraph(string(b))
			t.line(strings.Repeat("=", min(width, length(string(b)))))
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
	t.explainNotes()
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

// wrap breaks text between words, but not around a relation such as "α = 0.5".
// Later lines are indented to clear the label.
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
		case length(line)+1+length(word) <= t.width:
			line += " " + word
		default:
			t.line(line)
			line = spaces(length(label)) + word
		}
		isEmpty = false
	}
	t.line(line)
}

func (t *textWriter) explainNotes() {
	if len(t.notes) > 0 {
		t.blankLine()
	}
	slices.SortFunc(t.notes, Note.Compare)
	for _, n := range t.notes {
		t.wrap(n.Mark+": ", n.Text)
	}
	t.notes = nil
}

// textColumn is a column with its place in a line.
type textColumn struct {
	Column
	gap, width, markWidth int
	isLeft                bool
}

func measure(c Column, gap int) textColumn {
	m := textColumn{Column: c, gap: gap, width: length(c.Head)}
	for _, cell := range c.Cells {
		m.width = max(m.width, length(cell.Text))
		if cell.Mark != "" {
			m.markWidth = max(m.markWidth, 1+len(cell.Mark))
		}
	}
	return m
}

func (c textColumn) appendCell(line []byte, cell Cell) []byte {
	before, after := c.width-length(cell.Text), c.markWidth
	if c.isLeft {
		before, after = 0, after+before
	}
	line = append(append(line, spaces(c.gap+before)...), cell.Text...)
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
	titles := spaces(stubWidth(table))
	for _, g := range table.Groups {
		width := groupWidth(g)
		gap := groupGap + width - columnsWidth(g.Columns)
		for _, c := range g.Columns {
			columns, gap = append(columns, measure(c, gap)), columnGap
		}
		spare := width - length(g.Title)
		titles += spaces(groupGap+spare-spare/2) + g.Title + spaces(spare/2)
	}
	rule := strings.Repeat("-", length(titles))
	var line []byte
	writeRow := func(cell func(Column) Cell) {
		line = line[:0]
		for _, c := range columns {
			line = c.appendCell(line, cell(c.Column))
		}
		t.line(string(line))
	}
	if table.hasGroupTitles() {
		t.line(titles)
	}
	writeRow(func(c Column) Cell { return Cell{Text: c.Head} })
	for row := range table.rows() {
		if row == 0 || table.startsFooter(row) {
			t.line(rule)
		}
		writeRow(func(c Column) Cell { return c.Cells[row] })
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

func stubWidth(t *Table) int { return columnsWidth(t.Stub) }
func groupWidth(g Group) int { return max(length(g.Title), columnsWidth(g.Columns)) }
func spaces(n int) string    { return strings.Repeat(" ", n) }

// length is how many columns of a terminal a text takes.
func length(text string) (columns int) {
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

// Printable keeps line breaks and terminal escapes out of the layout.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}
