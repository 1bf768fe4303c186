package datafile

import (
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
	if rest == "" || (rest[0] != '#' && rest[0] != '%' && !strings.HasPrefix(rest, "//")) {
		return line, false
	}
	for _, fault := range spreadsheetErrors {
		if strings.HasPrefix(rest, fault) {
			return line, false
		}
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
			if !byBlanks {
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
