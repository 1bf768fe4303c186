package schema

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
)

// GridError says what is wrong with a grid file, where, and how to mend it.
type GridError struct {
	// Name is the file's name as it was given.
	Name string
	// Line counts from 1, and is 0 for a fault of the file as a whole.
	Line int

	cause, source, remedy string
	wrapped               error
}

// Error reads "name:line: cause", followed by the line itself and the remedy.
func (e *GridError) Error() string {
	text := e.Name
	if e.Line > 0 {
		text += ":" + strconv.Itoa(e.Line)
	}
	text += ": " + printable(e.cause)
	if e.source != "" {
		text += fmt.Sprintf("\n  %d | %s", e.Line, printable(e.source))
	}
	if e.remedy != "" {
		text += "\n  fix: " + printable(e.remedy)
	}
	return text
}

// Unwrap returns the file system's error, if the file could not be read.
func (e *GridError) Unwrap() error { return e.wrapped }

// printable keeps a file's control characters away from the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case !unicode.IsPrint(r):
			return unicode.ReplacementChar
		}
		return r
	}, text)
}

// shorten cuts a user's text to a length that suits a message.
func shorten(text string) string {
	const most = 100
	count := 0
	for i := range text {
		if count++; count > most {
			return text[:i] + "…"
		}
	}
	return text
}

// nowhere is the offset of something that the file does not contain.
const nowhere = -1

// gridText is a grid file's decoded text. Places in it are byte offsets.
type gridText struct{ name, text string }

func (t *gridText) lineNumber(offset int) int { return 1 + strings.Count(t.text[:offset], "\n") }

// lineAround returns the bounds of the line that holds an offset.
func (t *gridText) lineAround(offset int) (from, to int) {
	from = strings.LastIndexByte(t.text[:offset], '\n') + 1
	line, _, _ := strings.Cut(t.text[from:], "\n")
	return from, from + len(line)
}

// refuse returns a *GridError for a place in the text.
func (t *gridText) refuse(offset int, cause, remedy string) error {
	e := &GridError{Name: t.name, cause: cause, remedy: remedy}
	if offset != nowhere {
		from, to := t.lineAround(offset)
		e.Line, e.source = t.lineNumber(offset), shorten(strings.TrimSpace(t.text[from:to]))
	}
	return e
}

// refuseFormula reports an error whose text reads "cause; remedy".
func (t *gridText) refuseFormula(offset int, key string, err error) error {
	cause, remedy, _ := strings.Cut(err.Error(), "; ")
	return t.refuse(offset, key+": "+cause, remedy)
}

// number formats a value for a message.
func number(v float64) string {
	if v == float64(int64(v)) && v > -1e15 && v < 1e15 {
		return strconv.FormatFloat(v, 'f', 0, 64)
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}

// alternatives lists words as in `"a", "b" or "c"`.
func alternatives(words []string) string {
	last := len(words) - 1
	return `"` + strings.Join(words[:last], `", "`) + `" or "` + words[last] + `"`
}
