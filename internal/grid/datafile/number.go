package datafile

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/fracsweep/sweep/internal/text/words"
)

// number is a cell that has been parsed as a number.
type number struct {
	value float64
	// mark is the decimal mark that the file must be using, judged by this cell, or 0.
	mark byte
	// doubtful says that the mark may group thousands instead, as in 1,234.
	doubtful bool
}

var (
	numberSigns = strings.NewReplacer("−", "-", "–", "-", "\u00a0", " ", "\u202f", " ", "\u2009", " ", "'", " ", "’", " ", "D", "e", "d", "e")
	// groupedNumbers have thousands separators that cannot be anything else.
	groupedNumbers = []struct {
		form      *regexp.Regexp
		separator string
		mark      byte
	}{
		{regexp.MustCompile(`^[-+]?[1-9]\d{0,2}( \d{3})+([.,]\d+)?$`), " ", 0},
		{regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+|,\d{3})$`), ",", '.'},
		{regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d+|\.\d{3})$`), ".", ','},
	}
)

// parseNumber reads a finite number with a decimal point or a decimal comma.
func parseNumber(cell string) (number, bool) {
	if n, ok := parsePlain(cell); ok || !strings.ContainsAny(cell, "0123456789") {
		return n, ok
	}
	cell = numberSigns.Replace(cell)
	for _, grouped := range groupedNumbers {
		if grouped.form.MatchString(cell) {
			n, ok := parsePlain(strings.ReplaceAll(cell, grouped.separator, ""))
			n.mark = max(n.mark, grouped.mark)
			return n, ok
		}
	}
	return parsePlain(cell)
}

func isNumber(cell string) bool {
	_, ok := parseNumber(cell)
	return ok
}

// parsePlain reads a number with at most one mark, which it takes for a decimal one.
func parsePlain(cell string) (n number, ok bool) {
	digits, at := strings.TrimLeft(cell, "+-"), -1
	for i := range len(digits) {
		switch c := digits[i]; {
		case c >= '0' && c <= '9', c == 'e', c == 'E', c == '+', c == '-':
		case (c == '.' || c == ',') && at < 0:
			n.mark, at = c, i
		default:
			return number{}, false
		}
	}
	n.doubtful = at >= 1 && at <= 3 && digits[0] != '0' && len(digits) == at+4 && !strings.ContainsAny(digits, "eE")
	if n.mark == ',' {
		cell = strings.Replace(cell, ",", ".", 1)
	}
	var err error
	n.value, err = strconv.ParseFloat(cell, 64)
	return n, err == nil
}

var missingWords = []string{"", "na", "n/a", "n.a.", "nan", "-nan", "#n/a", "#nv", "<na>", "null", "none", "missing", `\n`, "-", "--", "---", "–", "—", ".", "?"}

func isMissing(cell string) bool { return slices.Contains(missingWords, strings.ToLower(cell)) }

// marks collects the evidence on whether a file uses decimal points or decimal commas.
type marks struct {
	// certain is the first cell whose mark must be a decimal one, and doubtful the first whose mark may group
	// thousands. Each has one entry for the point and one for the comma.
	certain, doubtful [2]*cellAt
	// whole says which columns have a number without a decimal mark.
	whole []bool
}

type cellAt struct {
	place
	cell   string
	column int
}

const point, comma = 0, 1

func (m *marks) note(n number, cell string, column int, at place) {
	if n.mark == 0 {
		m.whole[column] = true
		return
	}
	seen, i := &m.certain, point
	if n.doubtful {
		seen = &m.doubtful
	}
	if n.mark == ',' {
		i = comma
	}
	if seen[i] == nil {
		seen[i] = &cellAt{at, cell, column}
	}
}

// check refuses a cell such as 1,234 unless the other cells show that its mark is a decimal one. A point needs such proof
// only where a spreadsheet may have grouped thousands with it: between semicolons, and between tabs beside whole numbers.
func (m *marks) check(separator byte, isSheet bool) error {
	for i, s := range m.doubtful {
		if s == nil {
			continue
		}
		needsProof := i == comma || separator == ';' || (separator == '\t' && !isSheet && m.whole[s.column])
		if m.certain[1-i] == nil && (m.certain[i] != nil || !needsProof) {
			continue
		}
		decimal, whole := strings.Replace(s.cell, ",", ".", 1), strings.NewReplacer(",", "", ".", "").Replace(s.cell)
		cause := fmt.Sprintf("%s could mean %s or %s", s.cell, decimal, whole)
		if other := m.certain[1-i]; other != nil {
			return s.refuse(fmt.Sprintf("%s, since line %d has %s", cause, other.line, other.cell),
				"save the numbers without thousands separators, and all with the same decimal mark")
		}
		return s.refuse(cause, fmt.Sprintf("save the numbers without thousands separators; if this is a decimal mark, write %s0 to show it", s.cell))
	}
	return nil
}

var (
	dateOrClock = regexp.MustCompile(`(?i)^\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|^\d+:\d\d|^\d{1,2}[-/ ](jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|\d{1,2}$)|^[a-z]{3,9}\.? \d{1,2},? \d{4}`)
	beyondLimit = regexp.MustCompile(`(?i)^([<>≤≥]|(n\.?d\.?|b\.?d\.?l?\.?|lo[dq])$)`)
	withUnit    = regexp.MustCompile(`^[-+]?[\d.,]+ ?[%\p{L}°]`)
)

// explain says why a cell of the current row is not a number, and what to do about it.
func (f *file) explain(column int) (what, remedy string) {
	cell := f.cells[column]
	skip := ""
	if f.measuring { // Only a row without a measured value is skipped.
		skip = "; to skip such rows, write " + f.request.adviseOnMissing(fmt.Sprintf("%q", words.Shorten(cell, 60)))
	}
	s, isStamp := f.stampAt(column)
	switch _, err := strconv.ParseFloat(cell, 64); {
	case isStamp && f.timeline != nil:
		return "a date or a time of day", "a spreadsheet may have turned a number into it, as 1.5 into 1 May; correct it" + skip
	case isStamp:
		return "a date or a time of day", f.adviseOnStamp(s, column)
	case dateOrClock.MatchString(cell):
		return "not a date or a time that sweep can read", `write it as in 2017-04-25 17:25:00, and set since and time_unit under ` + f.request.table()
	case beyondLimit.MatchString(cell):
		return "a limit and not a value", "write the number that should stand for it" + skip
	case err == nil || strings.Contains(err.Error(), strconv.ErrRange.Error()):
		return "not a finite decimal number", "correct it, or put # before the line" + skip
	case withUnit.MatchString(cell):
		return "not a plain number", "keep the number alone in the cell, and its unit in the header" + f.adviseOnLines()
	}
	return "not a number", "correct it, or put # before the line" + skip + f.adviseOnLines()
}
