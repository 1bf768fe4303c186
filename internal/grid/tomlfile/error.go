package tomlfile

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/fracsweep/sweep/internal/text/words"
)

// Error says what is wrong with a grid file, where, and how to fix it.
type Error struct {
	// Name is the file's name as it was given.
	Name string
	// Line counts from 1, and is 0 if the error concerns the whole file.
	Line int
	// Source is the text of the line.
	Source string
	// Remedy may be empty.
	Cause, Remedy string
	// Err is the underlying error, if there is one.
	Err error
}

// Error reads "name:line: cause", followed by the line itself and the remedy.
func (e *Error) Error() string {
	text := e.Name
	if e.Line > 0 {
		text += ":" + strconv.Itoa(e.Line)
	}
	text += ": " + Printable(e.Cause)
	if e.Source != "" {
		text += fmt.Sprintf("\n  %d | %s", e.Line, Printable(e.Source))
	}
	if e.Remedy != "" {
		text += "\n  fix: " + Printable(e.Remedy)
	}
	return text
}

// Unwrap returns Err.
func (e *Error) Unwrap() error { return e.Err }

// Printable replaces the control characters in a user's text, so that it is safe to print.
func Printable(text string) string {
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

// Shorten cuts a user's text to a length that suits an error message.
func Shorten(text string) string { return words.Shorten(text, 100) }

// Nowhere is the offset of something that the file does not contain.
const Nowhere = -1

func (f *File) lineNumber(offset int) int { return 1 + strings.Count(f.text[:offset], "\n") }

// lineAround returns the bounds of the line that holds an offset.
func (f *File) lineAround(offset int) (from, to int) {
	from = strings.LastIndexByte(f.text[:offset], '\n') + 1
	line, _, _ := strings.Cut(f.text[from:], "\n")
	return from, from + len(line)
}

// Refuse returns an *Error for an offset in the text.
func (f *File) Refuse(offset int, cause, remedy string) error {
	e := &Error{Name: f.Name, Cause: cause, Remedy: remedy}
	if offset != Nowhere {
		from, to := f.lineAround(offset)
		e.Line, e.Source = f.lineNumber(offset), Shorten(strings.TrimSpace(f.text[from:to]))
	}
	return e
}

// RefuseFormula is Refuse for an error in the value of a key. The text of err
// must have the form "cause; remedy".
func (f *File) RefuseFormula(offset int, key string, err error) error {
	cause, remedy, _ := strings.Cut(err.Error(), "; ")
	return f.Refuse(offset, key+": "+cause, remedy)
}
