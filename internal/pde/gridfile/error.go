package gridfile

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/fracsweep/sweep/internal/pde/study"
)

// Error says what is wrong with a grid file, where, and how to mend it.
type Error struct {
	// Name is the file's name as it was given.
	Name string
	// Line counts from 1, and is 0 for a fault of the file as a whole.
	Line int

	// Remedy may be empty.
	Cause, Remedy string

	// source is the text of the line.
	source  string
	wrapped error
}

// Error reads "name:line: cause", followed by the line itself and the remedy.
func (e *Error) Error() string {
	text := e.Name
	if e.Line > 0 {
		text += ":" + strconv.Itoa(e.Line)
	}
	text += ": " + printable(e.Cause)
	if e.source != "" {
		text += fmt.Sprintf("\n  %d | %s", e.Line, printable(e.source))
	}
	if e.Remedy != "" {
		text += "\n  fix: " + printable(e.Remedy)
	}
	return text
}

// Unwrap returns the file system's error, if the file could not be read.
func (e *Error) Unwrap() error { return e.wrapped }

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

// nowhere is the offset of something that the file does not contain.
const nowhere = -1

// document is a grid file's decoded text. Places in it are byte offsets.
type document struct{ name, text string }

func (t *document) lineNumber(offset int) int { return 1 + strings.Count(t.text[:offset], "\n") }

// lineAround returns the bounds of the line that holds an offset.
func (t *document) lineAround(offset int) (from, to int) {
	from = strings.LastIndexByte(t.text[:offset], '\n') + 1
	line, _, _ := strings.Cut(t.text[from:], "\n")
	return from, from + len(line)
}

// refuse returns a *Error for a place in the text.
func (t *document) refuse(offset int, cause, remedy string) error {
	e := &Error{Name: t.name, Cause: cause, Remedy: remedy}
	if offset != nowhere {
		from, to := t.lineAround(offset)
		e.Line, e.source = t.lineNumber(offset), study.Shorten(strings.TrimSpace(t.text[from:to]))
	}
	return e
}

// refuseFormula reports an error whose text reads "cause; remedy".
func (t *document) refuseFormula(offset int, key string, err error) error {
	cause, remedy, _ := strings.Cut(err.Error(), "; ")
	return t.refuse(offset, key+": "+cause, remedy)
}
