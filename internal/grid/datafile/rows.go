package datafile

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// A separator is the character between cells, or one of these two.
const (
	// spaces is any run of blanks.
	spaces = ' '
	// gaps is a tab or a run of several blanks, so that a cell may hold single ones.
	gaps = 0
)

// separators are tried in this order. A tab is first, so that a comma in a file
// of one column is a decimal comma.
var separators = []byte{'\t', ';', ',', '|', gaps, spaces}

// separatorsOf returns the separators to try. The text of a sheet has tabs.
func separatorsOf(isSheet bool) []byte {
	if isSheet {
		return separators[:1]
	}
	return separators
}

func isBlank(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) }

// trim drops blanks and invisible characters from both ends of a cell.
func trim(cell string) string {
	if n := len(cell); n == 0 || (cell[0] > ' ' && cell[0] < 0x80 && cell[n-1] > ' ' && cell[n-1] < 0x80) {
		return cell
	}
	return strings.TrimFunc(cell, isBlank)
}

// uncomment returns a line without its comment mark, and whether it had one.
func uncomment(line string) (rest string, isComment bool) {
	rest = strings.TrimLeft(line, " \ufeff")
	startsWith := func(prefix string) bool { return strings.HasPrefix(rest, prefix) }
	if hasMark := startsWith("#") || startsWith("%") || startsWith("//"); !hasMark || slices.ContainsFunc(spreadsheetErrors, startsWith) {
		return line, false
	}
	return strings.TrimLeft(rest, "#%/ "), true
}

// spreadsheetErrors are cells that only look like comments.
var spreadsheetErrors = []string{"#N/A", "#NV", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NULL!"}

// split appends the cells of the row that text starts with, and returns the text
// after it. A cell in quotes may hold separators and line ends. It reports false
// for a quote that is never closed, or is followed by more text in its cell.
func split(cells []string, text string, separator byte) (_ []string, rest string, ok bool) {
	byBlanks := separator == spaces || separator == gaps
	padding := " \t"
	if separator == '\t' {
		padding = " "
	}
	for {
		for text != "" && (text[0] == ' ' || text[0] == padding[len(padding)-1]) {
			text = text[1:]
		}
		if byBlanks && (text == "" || text[0] == '\n') {
			return cells, strings.TrimPrefix(text, "\n"), true
		}
		var cell string
		if strings.HasPrefix(text, `"`) {
			if cell, text, ok = unquote(text); !ok {
				return cells, text, false
			}
			if byBlanks && text != "" && strings.Contains(",;|", text[:1]) {
				return cells, text, false // That character is the true separator.
			} else if !byBlanks {
				text = strings.TrimLeft(text, padding)
				if cellLength(text, separator) > 0 {
					return cells, text, false
				}
			}
		} else {
			n := cellLength(text, separator)
			cell, text = text[:n], text[n:]
		}
		cells = append(cells, unwrap(trim(cell)))
		switch {
		case byBlanks:
		case text == "" || text[0] == '\n':
			return cells, strings.TrimPrefix(text, "\n"), true
		default:
			text = text[1:]
		}
	}
}

// cellLength measures the cell without quotes that text starts with.
func cellLength(text string, separator byte) int {
	for i := range len(text) {
		switch c := text[i]; {
		case c == '\n', c == separator:
			return i
		case c == '\t' && (separator == spaces || separator == gaps):
			return i
		case c == ' ' && separator == gaps && strings.HasPrefix(text[i+1:], " "):
			return i
		}
	}
	return len(text)
}

// unquote reads the quoted text that text starts with, in which "" is a quote.
func unquote(text string) (cell, rest string, ok bool) {
	for end := 1; ; end++ {
		n := strings.IndexByte(text[end:], '"')
		if n < 0 {
			return "", "", false
		}
		if end += n + 1; !strings.HasPrefix(text[end:], `"`) {
			return strings.ReplaceAll(text[1:end-1], `""`, `"`), text[end:], true
		}
	}
}

// unwrap drops the quotes that MATLAB and word processors put around a cell.
func unwrap(cell string) string {
	if cell == "" || (cell[0] != '\'' && cell[0] < 0x80) {
		return cell
	}
	for _, quotes := range [...][2]string{{"'", "'"}, {"“", "”"}, {"‘", "’"}} {
		if inner, ok := strings.CutPrefix(cell, quotes[0]); ok && strings.HasSuffix(inner, quotes[1]) {
			return trim(strings.TrimSuffix(inner, quotes[1]))
		}
	}
	return cell
}

// filled counts the cells up to the last one that is not empty.
func filled(cells []string) int {
	n := len(cells)
	for n > 0 && cells[n-1] == "" {
		n--
	}
	return n
}

// eachRow calls visit with each row below the header as the current row. It skips empty
// rows, comments, and the rows of units or formats that come first.
func (f *file) eachRow(visit func() error) error {
	for text, number := f.body, f.bodyLine; text != ""; {
		line, rest, _ := strings.Cut(text, "\n")
		f.row = place{number, line}
		if bare, isComment := uncomment(line); isComment {
			if f.looksLikeRow(bare) {
				f.commented = append(f.commented, number)
			}
			text, number = rest, number+1
			continue
		}
		rest, err := f.splitRow(text)
		if err != nil {
			return err
		}
		text, number = rest, number+strings.Count(text[:len(text)-len(rest)], "\n")
		switch n := filled(f.cells); {
		case n == 0 || isRule(line):
			continue
		case f.repeatedBy(f.cells):
			return f.row.refuse(fmt.Sprintf("the header of line %d comes again, so the file may hold several tables", f.line),
				"remove this line if the rows belong together, or else keep one table in the file"+f.adviseOnLines())
		case f.firstRow == 0 && f.continuesHeader():
			f.units = append(f.units, f.row.line)
		case (n > len(f.names) && !f.isSheet) || len(f.cells) < len(f.names):
			return f.refuseRagged(n)
		default:
			f.firstRow = cmp.Or(f.firstRow, f.row.line)
			f.noteWidth()
			if err := visit(); err != nil {
				return err
			}
			f.lastRow = f.row.line
		}
	}
	return nil
}

// preview calls visit with the cells of each row, without changing the current row.
func (f *file) preview(visit func(cells []string)) {
	other := file{header: f.header}
	// Any error is reported later, when the rows are read for their values.
	_ = other.eachRow(func() error {
		visit(other.cells)
		return nil
	})
}

// mostUnitRows is how many rows of text, such as units, may follow the header. A Campbell logger writes two.
const mostUnitRows = 4

// columnFormat matches a cell of the line that follows the header of an RDB file, as in 14n.
var columnFormat = regexp.MustCompile(`^\d+[sdnSDN]$`)

// continuesHeader reports whether the current row gives units or formats, and not values.
func (f *file) continuesHeader() bool {
	if len(f.units) == mostUnitRows || (len(f.units) > 0 && slices.ContainsFunc(f.cells, beyondLimit.MatchString)) {
		return false
	}
	isOther := func(cell string) bool { return !columnFormat.MatchString(cell) }
	return isUnits(f.cells) || (len(f.cells) > 1 && !slices.ContainsFunc(f.cells, isOther))
}

// splitNumber matches two adjacent cells that may be one number with a comma in it.
var splitNumber = regexp.MustCompile(`(^|,)[-+]?\d+,\d`)

// noteWidth remembers the first row that is suspiciously wide. A comma inside a number
// shifts the later cells to the right, which goes unnoticed if the last cell is empty.
func (f *file) noteWidth() {
	f.narrowest = min(cmp.Or(f.narrowest, len(f.cells)), len(f.cells))
	if f.shifted.line == 0 && f.separator == ',' && len(f.cells) > f.width && splitNumber.MatchString(strings.Join(f.cells, ",")) {
		f.shifted, f.shiftedWidth = f.row, len(f.cells)
	}
}

// checkWidths refuses the first row that a comma inside a number may have widened, unless the extra comma is harmless.
// The comma is harmless if no row is narrower, and the file has decimal points or has whole numbers in its last column.
func (f *file) checkWidths() error {
	hasPoints := f.marks.certain[point] != nil || f.marks.doubtful[point] != nil
	if f.shifted.line == 0 || (f.shiftedWidth == f.narrowest && (hasPoints || f.marks.whole[len(f.names)-1])) {
		return nil
	}
	return f.shifted.refuse(fmt.Sprintf("this row has %d cells, but the header on line %d has %d", f.shiftedWidth, f.line, f.width),
		commasInNumbers+"; otherwise give every line, also the header, as many commas")
}

const commasInNumbers = "if its numbers have decimal commas or thousands separators, save the file with semicolons or tabs between the cells"

// splitRow sets the current cells from the row that text starts with.
func (f *file) splitRow(text string) (rest string, err error) {
	var ok bool
	f.cells, rest, ok = f.split(f.cells[:0], text)
	if row := text[:len(text)-len(rest)]; ok && len(row) > len(f.row.source)+1 {
		// Two stray quotes would swallow the rows between them.
		for line := range strings.Lines(row[len(f.row.source)+1:]) {
			ok = ok && !f.looksLikeRow(strings.ReplaceAll(line, `"`, "_"))
		}
	}
	if !ok {
		return "", f.row.refuse("a quote is not closed at the end of its cell", `close it or remove it; inside quotes, write a quote as ""`+f.adviseOnLines())
	}
	return rest, nil
}

// isRule reports whether a line only underlines the header or frames the table.
func isRule(line string) bool {
	return strings.HasPrefix(line, "```") || (strings.Trim(line, "-=+|: \t\n") == "" && (strings.Contains(line, "---") || strings.Contains(line, "===")))
}

// isUnits reports whether a row has cells of text, and nothing that starts like a value.
func isUnits(cells []string) bool {
	isValue := func(cell string) bool {
		digits := strings.TrimLeft(cell, "+-−.,<>≤≥ ")
		startsWithDigit := digits != "" && digits[0] >= '0' && digits[0] <= '9'
		return (startsWithDigit && !strings.HasPrefix(cell, "1/")) || dateOrClock.MatchString(cell)
	}
	return !slices.ContainsFunc(cells, isValue) && slices.ContainsFunc(cells, func(cell string) bool { return !isMissing(cell) })
}

func (f *file) refuseRagged(filled int) error {
	count, remedy := len(f.cells), "give every row a cell for each column, or put # before a line that is not data"
	switch {
	case filled > len(f.names) && f.separator == ',':
		count, remedy = filled, commasInNumbers+"; otherwise name every column"
	case filled > len(f.names):
		count, remedy = filled, "name every column, put quotes around a cell that holds the separator, or put # before a line that is not data"
	case f.separator == gaps || f.separator == spaces:
		remedy = "write NA where a value is missing, put quotes around a name with spaces, or put # before a line that is not data"
	}
	other := "the header on line"
	if f.isMadeUp {
		other, remedy = "the table that starts on line", "give every row as many cells, with NA where a value is missing"
	}
	return f.row.refuse(fmt.Sprintf("this row has %s, but %s %d has %d", plural(count, "cell"), other, f.line, len(f.names)), remedy+f.adviseOnLines())
}
