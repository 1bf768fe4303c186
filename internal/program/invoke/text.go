package invoke

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/fracsweep/sweep/internal/text/words"
)

// finding is the result of searching a text for one output. Its err completes a sentence about the output.
type finding struct {
	isFound bool
	value   float64
	err     error
}

func isFinite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

var (
	// Fortran writes D for E, and drops the letter before an exponent of three digits.
	decimalNumber = regexp.MustCompile(`^([-+]?(?:\d+\.?\d*|\.\d+))(?:[eEdDqQ]([-+]?\d+))?$|^([-+]?\d*\.\d+)([-+]\d{3})$`)
	// Fortran fills a field with stars if its number does not fit.
	notFinite = regexp.MustCompile(`(?i)^[-+]?(nan(\(\w*\))?|inf|infinity|1\.#[a-z]+\d*|\*{3,})$`)
)

// parseNumber reads a whole word as a number, which may be NaN or infinite.
func parseNumber(word string) (float64, bool) {
	if v, err := strconv.ParseFloat(word, 64); err == nil && !strings.ContainsAny(word, "xX_") {
		return v, true
	}
	if m := decimalNumber.FindStringSubmatch(word); m != nil {
		text := m[1] + m[3]
		if exponent := m[2] + m[4]; exponent != "" {
			text += "e" + exponent
		}
		v, _ := strconv.ParseFloat(text, 64) // One that is out of range is infinite.
		return v, true
	}
	return math.NaN(), notFinite.MatchString(word)
}

// parseInSentence also reads a number that is followed by a full stop.
func parseInSentence(word string) (float64, bool) { return parseNumber(strings.TrimSuffix(word, ".")) }

func numberFinding(word string, v float64) finding {
	if !isFinite(v) {
		return finding{isFound: true, err: fmt.Errorf("is %s, which is not finite", words.Shorten(word, 40))}
	}
	return finding{isFound: true, value: v}
}

func isSeparator(c rune) bool { return unicode.IsSpace(c) || strings.ContainsRune(",;:=|()", c) }

// cutWord returns the first word of a text, and what follows it.
func cutWord(text []byte) (word string, rest []byte) {
	text = bytes.TrimLeftFunc(text, isSeparator)
	end := bytes.IndexFunc(text, isSeparator)
	if end < 0 {
		end = len(text)
	}
	return string(text[:end]), text[end:]
}

// findLocated finds an output by its position in the text.
func findLocated(text []byte, o output) finding {
	where := "the last line"
	if o.after == "" {
		if text = bytes.TrimSpace(text); len(text) == 0 {
			return finding{}
		}
		text = text[bytes.LastIndexAny(text, "\r\n")+1:]
	} else {
		at := lastIndex(text, o.after)
		if at < 0 {
			return finding{}
		}
		text, where = text[at+len(o.after):], fmt.Sprintf("the text after the last %q", o.after)
	}
	count := 0
	for word, rest := cutWord(text); word != ""; word, rest = cutWord(rest) {
		if v, ok := parseInSentence(word); ok {
			if count++; count == o.number {
				return numberFinding(word, v)
			}
		}
	}
	return finding{isFound: true, err: fmt.Errorf("is number %d of %s, which has %s", o.number, where, words.Count(count, "number"))}
}

// lastIndex is bytes.LastIndex, but much faster where there is no match.
func lastIndex(text []byte, part string) int {
	if !bytes.Contains(text, []byte(part)) {
		return -1
	}
	return bytes.LastIndex(text, []byte(part))
}

// findNamed finds the last "name = number" or "name: number".
func findNamed(text []byte, name string) finding {
	for at := lastIndex(text, name); at >= 0; at = bytes.LastIndex(text[:at], []byte(name)) {
		before, after := text[:at], text[at+len(name):]
		if bytes.HasSuffix(before, []byte(`"`)) && bytes.HasPrefix(after, []byte(`"`)) {
			// A JSON object over several lines has each key at the start of a line.
			if start := bytes.TrimRight(before[:at-1], " \t"); bytes.HasSuffix(start, []byte("\n")) {
				after = after[1:]
			}
		}
		after = bytes.TrimLeft(after, " \t")
		if endsInWord(before) || len(after) == 0 || (after[0] != '=' && after[0] != ':') {
			continue
		}
		if f := readValue(after[1:]); f.isFound {
			return f
		}
	}
	return finding{}
}

// endsInWord reports whether a name after this text would be the end of a longer one, as in max_error or l2-error.
func endsInWord(text []byte) bool {
	c, size := utf8.DecodeLastRune(text)
	if c == '-' || c == '.' || c == '/' {
		c, _ = utf8.DecodeLastRune(text[:len(text)-size])
	}
	return c == '_' || unicode.IsLetter(c) || unicode.IsDigit(c)
}

var (
	errList = errors.New("is followed by several numbers, and could be any of them; print one, or say which under outputs")
	// An imaginary part, or an exponent that stands apart, changes the number before it.
	continuesNumber = regexp.MustCompile(`^\s*([-+]\s*[\d.]+(e[-+]?\d+)?(i|j|im)\b|[eEdD][-+]\d|[*x×·]\s*10\s*(\^|\*\*|⁻))`)
	// This is the start of a number, or what Python, R or Julia prints in place of a plain one.
	standsForNumber = regexp.MustCompile(`^[-+−]?\.?\d|^(None|NA|N/A|nothing|missing|np\.\w+|array|tensor)$`)
)

// cutLine returns the first line that is not empty.
func cutLine(text []byte) (line, rest []byte) {
	text = bytes.TrimLeftFunc(text, unicode.IsSpace)
	if end := bytes.IndexAny(text, "\r\n"); end >= 0 {
		return text[:end], text[end:]
	}
	return text, nil
}

// readValue reads what follows a name and its "=" or ":". It finds nothing in prose, such as "error: no such file".
// What starts like a number but is not one is an error, because an earlier value must not be taken in its place.
func readValue(text []byte) finding {
	// MATLAB puts the value below the name.
	indented := bytes.TrimLeft(text, " \t")
	isBelow := len(indented) > 0 && (indented[0] == '\n' || indented[0] == '\r')
	line, later := cutLine(text)
	if len(line) == 0 || line[0] == '=' || line[0] == ':' {
		return finding{}
	}
	word, rest := cutWord(bytes.TrimLeft(line, "[{ "))
	word = strings.TrimRight(word, "]}")
	v, ok := parseInSentence(word)
	switch {
	case word == "null":
		return finding{isFound: true, value: math.NaN()}
	case isBelow && word == "Columns":
		return finding{isFound: true, err: errList}
	case !ok && !standsForNumber.MatchString(word):
		return finding{}
	case !ok || continuesNumber.Match(rest):
		return finding{isFound: true, err: fmt.Errorf("is %q, which is not one real number", words.Shorten(string(line), 40))}
	}
	next, _ := cutWord(rest)
	if isBelow && next == "" { // A column has one number on each line.
		below, _ := cutLine(later)
		next = string(bytes.TrimSpace(below))
	}
	isAside := bytes.HasPrefix(bytes.TrimSpace(rest), []byte("("))
	if _, isNumber := parseNumber(strings.TrimRight(next, "]}")); (isNumber && !isAside) || (isBelow && next == "*") {
		return finding{isFound: true, err: errList}
	}
	return numberFinding(word, v)
}
