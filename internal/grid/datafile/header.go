package datafile

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/text/words"
)

// The header is sought among this many lines that are not comments, and this
// many bytes of any lines.
const (
	headerLines = 200
	headerBytes = 256 << 10
)

// header is the line that names a file's columns.
type header struct {
	place
	names []string
	// width counts the line's cells, with any empty ones at its end.
	width     int
	separator byte
	isComment bool
	// isSheet says that the text came from a spreadsheet, and isMadeUp that no line names the columns.
	isSheet, isMadeUp bool
	// spellings holds the other ways to write each name.
	spellings [][3]string
	// above and body are the text around the header. The body starts on bodyLine.
	above, body string
	bodyLine    int
}

// fold normalises the letter case, the spacing and the Unicode form of a name.
func fold(name string) string {
	return strings.ToLower(strings.Join(strings.FieldsFunc(norm.NFKC.String(name), isBlank), " "))
}

// identifier is a name as a formula can hold it: "Flow rate" is flow_rate.
func identifier(folded string) string {
	return strings.Join(strings.FieldsFunc(folded, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }), "_")
}

// spellingsOf returns a name folded, as an identifier, and as an identifier without its unit.
func spellingsOf(name string) [3]string {
	folded := fold(name)
	bare := folded
	if i := strings.IndexAny(folded, "(["); i > 0 {
		bare = folded[:i]
	}
	return [...]string{folded, identifier(folded), identifier(bare)}
}

// find returns the columns with exactly that name, or else all that it may mean.
func (h *header) find(name string) []int {
	var exact, loose []int
	if len(name) > 2 && name[0] == '`' && strings.IndexByte(name[1:], '`') == len(name)-2 && !slices.Contains(h.names, name) {
		name = name[1 : len(name)-1]
	}
	_, isNumbered := columnNumber(name)
	folded := fold(name)
	for i, other := range h.names {
		switch {
		case other == name:
			exact = append(exact, i)
		case folded != "" && !isNumbered && slices.Contains(h.spellings[i][:], folded):
			loose = append(loose, i)
		}
	}
	if exact != nil {
		return exact
	}
	return loose
}

// findHeader chooses the line and the separator that give the most wanted names, as counted by count, and so skips any
// title. The header may be a comment, as NumPy writes it. If no line has a wanted name, the widest is chosen, so that
// the error can list its columns.
func findHeader(text string, firstLine int, isSheet bool, count func(*header) int) *header {
	var best *header
	var bestRank []int
	rest, plain := text, 0
	for number := firstLine; rest != "" && plain < headerLines && len(text)-len(rest) < headerBytes; number++ {
		line, after, _ := strings.Cut(rest, "\n")
		bare, isComment := uncomment(line)
		from := rest[len(line)-len(bare):]
		rest = after
		if trim(bare) == "" || len(line) > headerBytes {
			continue
		}
		plain += oneIf(!isComment)
		for _, separator := range separatorsOf(isSheet) {
			h := newHeader(place{number, line}, from, separator)
			if h == nil || (best != nil && !best.isComment && best.repeatedBy(h.names)) {
				continue
			}
			h.isComment, h.isSheet = isComment, isSheet
			rank := []int{count(h), oneIf(!isComment), len(h.names) * oneIf(separator != spaces)}
			if rank[0] > 0 {
				// Of two comments that match equally well, the later one is nearer to the rows.
				rank = []int{rank[0], oneIf(h.fitsNextRow()), rank[1], number * oneIf(isComment)}
			}
			if slices.Compare(rank, bestRank) > 0 {
				best, bestRank = h, rank
				h.above = text[:len(text)-len(from)]
			}
		}
	}
	return best
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// fitsNextRow reports whether the next row has a cell for each name. This distinguishes a header from a
// title that mentions the columns.
func (h *header) fitsNextRow() bool {
	for line := range strings.Lines(h.body[:min(len(h.body), headerBytes)]) {
		if _, isComment := uncomment(line); !isComment && trim(line) != "" && !isRule(line) {
			cells, _, _ := h.split(nil, line)
			return len(cells) >= len(h.names) && filled(cells) <= len(h.names) && (filled(cells) > 1 || len(h.names) == 1)
		}
	}
	return false
}

// split appends the cells of a row below the header, using the header's separator. It returns the text after the row.
func (h *header) split(cells []string, text string) (_ []string, rest string, ok bool) {
	cells, rest, ok = split(cells, text, h.separator)
	for h.isSheet && len(cells) < len(h.names) { // A sheet leaves out the empty cells at the end of a row.
		cells = append(cells, "")
	}
	if ok && len(cells) != len(h.names) && (h.separator == gaps || h.separator == spaces) {
		// Wide numbers close the gaps between aligned columns, and text cells may hold spaces. So try the other way of
		// splitting at blanks.
		if other, after, ok := split(nil, text, gaps+spaces-h.separator); ok && len(other) == len(h.names) {
			return other, after, true
		}
	}
	return cells, rest, ok
}

// looksLikeRow reports whether a line has a cell for each column, and a number.
func (h *header) looksLikeRow(line string) bool {
	cells, _, ok := h.split(nil, line)
	return ok && len(cells) == len(h.names) && slices.ContainsFunc(cells, isNumber)
}

// rowsAbove lists the lines above the header that may be data.
func (h *header) rowsAbove() (lines []int) {
	first := h.line - strings.Count(h.above, "\n")
	for i, line := range strings.Split(h.above, "\n") {
		if cells, _, _ := h.split(nil, line); len(cells) > 1 && isNumber(cells[0]) && isNumber(cells[1]) {
			lines = append(lines, first+i)
		}
	}
	return lines
}

// newHeader reads the row that text starts with, or returns nil if it cannot.
func newHeader(at place, text string, separator byte) *header {
	window := text[:min(len(text), len(at.source)+1024)] // A stray quote must not search the whole file.
	names, rest, ok := split(nil, window, separator)
	if !ok || filled(names) == 0 {
		return nil
	}
	row := text[:len(window)-len(rest)]
	h := &header{place: at, width: len(names), separator: separator, body: text[len(row):], bodyLine: at.line + strings.Count(row, "\n")}
	for _, name := range names[:filled(names)] {
		// Between spaces, a unit in brackets belongs to the name before it.
		if last := len(h.names) - 1; separator == spaces && last >= 0 && strings.IndexAny(name, "([") == 0 {
			h.names[last] += " " + name
		} else {
			h.names = append(h.names, name)
		}
	}
	for _, name := range h.names {
		h.spellings = append(h.spellings, spellingsOf(name))
	}
	return h
}

// count returns how many distinct columns the wanted names match.
func (h *header) count(wanted []string) int {
	var found []int
	for _, name := range wanted {
		if columns := h.find(name); columns != nil && !slices.Contains(found, columns[0]) {
			found = append(found, columns[0])
		}
	}
	return len(found)
}

// column returns the one column that name means, or −1 if there is none.
func (h *header) column(name string) (int, error) {
	switch columns := h.find(name); len(columns) {
	case 0:
		if n, ok := columnNumber(name); ok && n <= len(h.names) {
			return n - 1, nil
		}
		return -1, nil
	case 1:
		return columns[0], nil
	default:
		return 0, h.refuse(fmt.Sprintf("%s could mean column %d or column %d", quote(name), columns[0]+1, columns[1]+1),
			fmt.Sprintf(`give the whole name as the header spells it, or the column's number, as in "$%d"`, columns[0]+1))
	}
}

// repeatedBy reports whether a row is the header again.
func (h *header) repeatedBy(cells []string) bool {
	return filled(cells) == len(h.names) && slices.EqualFunc(cells[:len(h.names)], h.names, strings.EqualFold)
}

// advise suggests a column for a name that was not found, or else lists the columns.
func (h *header) advise(name string) string {
	if _, isNumbered := columnNumber(name); isNumbered || h.isMadeUp {
		return fmt.Sprintf(`its columns are "$1" to "$%d"`, len(h.names))
	}
	if !slices.ContainsFunc(h.names, func(name string) bool { return !isNumber(name) }) {
		return fmt.Sprintf("line %d holds numbers; %s, or add a line above it that names the columns", h.line, byNumber)
	}
	if nearest := words.Nearest(name, h.names); nearest != "" && len(name) > 1 {
		return "did you mean " + quote(nearest) + "?"
	}
	var names []string
	for _, name := range h.names[:min(len(h.names), 20)] {
		names = append(names, quote(name))
	}
	return fmt.Sprintf("its columns, on line %d, are %s; if that is not the header, %s", h.line, strings.Join(names, ", "), byNumber)
}

// reference returns a way to name a column in a formula.
func (h *header) reference(column int) string {
	if name := h.spellings[column][2]; formula.IsName(name) && formula.Reserved(name) == "" && slices.Equal(h.find(name), []int{column}) {
		return name
	}
	return fmt.Sprintf("$%d", column+1)
}

func quote(text string) string { return `"` + words.Shorten(text, 60) + `"` }
