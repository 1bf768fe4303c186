package datafile

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// This file reads a table whose columns are named only by their numbers, as in $2.

const byNumber = `name each column by its number, as in t = "$1" and u = "$2"`

// columnNumber returns the n of $n.
func columnNumber(name string) (n int, ok bool) {
	digits, ok := strings.CutPrefix(name, "$")
	n, err := strconv.Atoi(digits)
	return n, ok && err == nil && digits[0] >= '0'
}

// layoutTrial says how well a separator suits the first lines of a table without a header.
type layoutTrial struct {
	separator byte
	// rows counts the lines that have a value (a number, a date or a missing value) in every wanted column. words
	// counts the other cells of those lines, which hold text. allValues counts the values in all lines.
	rows, words, allValues int
	// widths counts those rows by their number of cells, and numbers holds their wanted cells.
	widths  map[int]int
	numbers []float64
	first   place
}

func (r Request) tryLayout(text string, firstLine int, wanted []int, separator byte) layoutTrial {
	t := layoutTrial{separator: separator, widths: map[int]int{}}
	isValue := func(cell string) bool {
		if _, ok := parseStamp(cell); ok || r.isMissing(cell) {
			return true
		}
		// A space may group thousands only where it cannot be the true separator.
		return isNumber(cell) && (isExplicit(separator) || !strings.Contains(cell, " "))
	}
	widest, plain := 0, 0
	for i, line := range strings.SplitN(text[:min(len(text), headerBytes)], "\n", headerBytes) {
		cells, _, ok := split(nil, line, separator)
		if _, isComment := uncomment(line); isComment || !ok || filled(cells) == 0 {
			continue
		}
		if plain++; plain > headerLines {
			break
		}
		values := 0
		for _, cell := range cells {
			values += oneIf(isValue(cell))
		}
		t.allValues, widest = t.allValues+values, max(widest, len(cells))
		if values == 0 || slices.ContainsFunc(wanted, func(column int) bool { return column >= len(cells) || !isValue(cells[column]) }) {
			continue
		}
		if t.rows++; t.rows == 1 {
			t.first = place{firstLine + i, line}
		}
		t.words += len(cells) - values
		t.widths[len(cells)]++
		for _, column := range wanted {
			n, _ := parseNumber(cells[column])
			t.numbers = append(t.numbers, n.value)
		}
	}
	if t.rows == 0 {
		t.widths[widest] = 1
	}
	return t
}

// isExplicit reports whether a separator never occurs inside a number or a date.
func isExplicit(separator byte) bool {
	return separator == '\t' || separator == ';' || separator == '|'
}

// width is the most common number of cells in a row.
func (t layoutTrial) width() (width int) {
	for w, count := range t.widths {
		if count > t.widths[width] || (count == t.widths[width] && w < width) {
			width = w
		}
	}
	return width
}

func (t layoutTrial) rank() []int {
	return []int{t.rows, oneIf(isExplicit(t.separator) && t.width() > 1), -t.words, t.allValues * oneIf(t.rows == 0)}
}

// numberedHeader makes up a header for a table that has none, with the separator that
// gives values in the wanted columns. It returns nil if there is no table.
func (r Request) numberedHeader(text string, firstLine int, wanted []int, isSheet bool) (*header, error) {
	var trials []layoutTrial
	for _, separator := range separatorsOf(isSheet) {
		trials = append(trials, r.tryLayout(text, firstLine, wanted, separator))
	}
	best := slices.MaxFunc(trials, func(a, b layoutTrial) int { return slices.Compare(a.rank(), b.rank()) })
	for _, other := range trials {
		if (other.separator == ',') != (best.separator == ',') && slices.Equal(other.rank(), best.rank()) && !slices.Equal(other.numbers, best.numbers) {
			return nil, best.first.refuse("the commas could separate cells or be decimal marks",
				"add a line that names the columns and use those names, or save the file with tabs between the cells")
		}
	}
	width := best.width()
	if isSheet { // A sheet leaves out the empty cells at the end of a row.
		for line := range strings.Lines(text) {
			width = max(width, strings.Count(line, "\t")+1)
		}
	}
	if trim(text) == "" || width == 0 {
		return nil, nil
	}
	h := &header{place: best.first, width: width, separator: best.separator, isSheet: isSheet, isMadeUp: true, body: text, bodyLine: firstLine}
	for i := range width {
		h.names, h.spellings = append(h.names, fmt.Sprintf("$%d", i+1)), append(h.spellings, [3]string{})
	}
	return h, nil
}

// longestRun returns the first and last lines of the longest run of lines that start with a
// value and have equally many cells.
func (h *header) longestRun() (from, to int) {
	number, start, width := h.bodyLine, 0, 0
	var cells []string
	for line := range strings.Lines(h.body) {
		cells, _, _ = split(cells[:0], line, h.separator)
		endsTable := width > 0 && strings.Trim(line, "0 \t\n") == "" // Fortran programs such as CXTFIT end a table with zeros.
		if filled(cells) == 0 || isUnits(cells[:1]) || endsTable {
			width = 0
		} else if len(cells) != width && (!h.isSheet || width == 0) {
			start, width = number, len(cells)
		}
		if width > 0 && (from == 0 || number-start > to-from) {
			from, to = start, number
		}
		number++
	}
	return from, to
}

// adviseOnLines returns a remedy for a current row that may not belong to the table. It
// is empty or starts with "; ".
func (f *file) adviseOnLines() string {
	from, to := f.line, f.lastRow
	if f.isMadeUp {
		from, to = f.longestRun()
	}
	if to == 0 && !f.isMadeUp && f.count(f.request.names()) == 0 {
		return "; if the table has no header, " + byNumber
	}
	if to == 0 || (from <= f.row.line && f.row.line <= to) {
		return ""
	}
	return fmt.Sprintf("; to read only lines %d to %d, write lines = { from = %[1]d, to = %[2]d } under %s", from, to, f.request.table())
}
