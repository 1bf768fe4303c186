package observe

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/fracsweep/sweep/internal/words"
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
	names     []string
	separator byte
	// spellings holds the ways to write each name, the strictest first.
	spellings [][4]string
	// body is the text below the header, which starts on bodyLine.
	body     string
	bodyLine int
}

// fold drops what two writers of one name may differ in.
func fold(name string) string {
	return strings.ToLower(strings.Join(strings.FieldsFunc(norm.NFKC.String(name), isBlank), " "))
}

// identifier is a name as a formula can hold it: "Flow rate" is flow_rate.
func identifier(folded string) string {
	return strings.Join(strings.FieldsFunc(folded, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }), "_")
}

// spellingsOf gives a name as it is, folded, as an identifier, and as one without its unit.
func spellingsOf(name string) [4]string {
	folded := fold(name)
	bare := folded
	// A bracket straight after a word may be a function's, as in log(c), but then
	// the word alone is not one that a formula uses for a column.
	if i := strings.IndexAny(folded, "(["); i > 0 {
		bare = folded[:i]
	}
	return [...]string{name, folded, identifier(folded), identifier(bare)}
}

// find returns the columns that name means, by the strictest spelling that fits any.
func (h *header) find(name string) (columns []int) {
	folded := fold(name)
	for strictness, wanted := range [...]string{name, folded, folded, folded} {
		for i, spellings := range h.spellings {
			if spellings[strictness] == wanted && wanted != "" {
				columns = append(columns, i)
			}
		}
		if columns != nil {
			break
		}
	}
	return columns
}

// findHeader takes the line and the separator that give most of the wanted
// names, so that it passes over any title. A comment may be the header, as NumPy
// writes it. Where no name is found it takes the widest line, for the error to list.
func findHeader(text string, wanted []string) *header {
	var best *header
	var bestRank [3]int
	text = strings.TrimLeft(text, "\ufeff")
	rest, plain := text, 0
	for number := 1; rest != "" && plain < headerLines && len(text)-len(rest) < headerBytes; number++ {
		line, after, _ := strings.Cut(rest, "\n")
		bare, isComment := uncomment(line)
		from := rest[len(line)-len(bare):]
		rest = after
		if trim(bare) == "" || len(line) > headerBytes {
			continue
		}
		if !isComment {
			plain++
		}
		for _, separator := range separators {
			h := newHeader(place{number, line}, from, separator)
			if h == nil {
				continue
			}
			rank := [3]int{h.count(wanted), 1, 0}
			if isComment {
				rank[1] = 0
			}
			if rank[0] == 0 && separator != spaces {
				rank[2] = len(h.names)
			}
			// Of two comments that fit alike, the later is nearer to the rows.
			order := slices.Compare(rank[:], bestRank[:])
			if best == nil || order > 0 || (order == 0 && isComment && number > best.line) {
				best, bestRank = h, rank
			}
		}
	}
	return best
}

// newHeader reads the row that text starts with, or returns nil if it cannot.
func newHeader(at place, text string, separator byte) *header {
	window := text[:min(len(text), len(at.source)+1024)] // A stray quote must not search the whole file.
	names, rest, ok := split(nil, window, separator)
	if !ok || filled(names) == 0 {
		return nil
	}
	row := text[:len(window)-len(rest)]
	h := &header{place: at, separator: separator, body: text[len(row):], bodyLine: at.line + strings.Count(row, "\n")}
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

// count is the number of columns that the wanted names find.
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
		return -1, nil
	case 1:
		return columns[0], nil
	default:
		return 0, h.refuse(fmt.Sprintf("%s could mean column %d or column %d", quote(name), columns[0]+1, columns[1]+1), "rename one of them")
	}
}

// repeatedBy reports whether a row is the header again.
func (h *header) repeatedBy(cells []string) bool {
	return filled(cells) == len(h.names) && slices.EqualFunc(cells[:len(h.names)], h.names, strings.EqualFold)
}

// advise says which column a name that has none may mean, or else lists them.
func (h *header) advise(name string) string {
	if !slices.ContainsFunc(h.names, func(name string) bool { _, ok := parseNumber(name); return !ok }) {
		return fmt.Sprintf("line %d holds numbers; add a line above it that names the columns", h.line)
	}
	if nearest := words.Nearest(name, h.names); nearest != "" && len(name) > 1 {
		return "did you mean " + quote(nearest) + "?"
	}
	var names []string
	for _, name := range h.names[:min(len(h.names), 20)] {
		names = append(names, quote(name))
	}
	return fmt.Sprintf("its columns, on line %d, are %s", h.line, strings.Join(names, ", "))
}

func quote(text string) string { return `"` + words.Shorten(text, 60) + `"` }
