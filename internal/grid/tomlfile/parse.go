// Package tomlfile parses a grid file into values that know their position, so that
// every error can show its line. It accepts any common encoding and ignores the case
// of keys. For a line that is not valid TOML, it suggests a corrected one.
package tomlfile

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/text/words"
)

// File is a grid file. Set its first fields, and then call Parse.
type File struct {
	// Name is the file's path as the user gave it.
	Name string
	// Symbols says which spellings of a key are the same, such as π and pi.
	Symbols formula.Symbols
	// ValueOrTable has the remedy for each key that may be a value or a table, in case
	// a file gives both.
	ValueOrTable map[string]string

	// Top is the top-level table.
	Top  Value
	text string
}

// Fold returns the form in which keys are compared: the usual spelling, in lower case.
func (f *File) Fold(key string) string { return strings.ToLower(f.Symbols.Canonical(key)) }

// Parse sets Top. It uses the TOML library's parser directly, because the library's
// decoder loses the positions.
func (f *File) Parse(data []byte) error {
	if err := f.decode(data); err != nil {
		return err
	}
	var parser unstable.Parser
	parser.Reset([]byte(f.text))
	f.Top = newTable(Nowhere)
	current := f.Top
	for parser.NextExpression() {
		var err error
		switch node := parser.Expression(); node.Kind {
		case unstable.KeyValue:
			err = f.addKeyValue(current, node)
		case unstable.Table:
			current, err = f.openTable(node)
		default:
			key := node.Child()
			err = f.Refuse(int(key.Raw.Offset), "a grid file has no [[double brackets]]",
				fmt.Sprintf("write [%s], once; another grid goes in another file", Shorten(string(key.Data))))
		}
		if err != nil {
			return err
		}
	}
	if parser.Error() == nil {
		return nil
	}
	offset := len(f.text)
	if failure, ok := errors.AsType[*unstable.ParserError](parser.Error()); ok && len(failure.Highlight) > 0 {
		offset = int(parser.Range(failure.Highlight).Offset)
	}
	return f.explainSyntax(offset, parser.Error().Error())
}

// descend follows all but the last part of a dotted key, and returns the table
// that it reaches and an entry for the last part.
func (f *File) descend(table Value, node *unstable.Node) (Value, *Entry, error) {
	for parts, depth := node.Key(), 1; ; depth++ {
		parts.Next()
		typed := string(parts.Node().Data)
		e := &Entry{Key: f.Fold(typed), Typed: typed, Value: newTable(int(parts.Node().Raw.Offset))}
		if parts.IsLast() {
			return table, e, nil
		}
		if depth == 3 {
			return Value{}, nil, f.Refuse(e.Offset, "this key has more parts than any in a grid file", "remove the dots from it")
		}
		if existing := table.Get(e.Key); existing != nil && existing.kind == unstable.Table {
			e = existing
		} else if err := f.insert(table, e); err != nil {
			return Value{}, nil, err
		}
		table = e.Value
	}
}

func (f *File) insert(parent Value, e *Entry) error {
	if first := parent.Get(e.Key); first != nil {
		cause := fmt.Sprintf("%s is given twice, here and on line %d", Shorten(e.Key), f.lineNumber(first.Offset))
		switch {
		case first.Typed != e.Typed:
			return f.Refuse(e.Offset, cause, fmt.Sprintf("%s and %s are the same key; remove or rename one", Shorten(first.Typed), Shorten(e.Typed)))
		case first.kind != e.kind && f.ValueOrTable[e.Key] != "":
			return f.Refuse(e.Offset, cause, f.ValueOrTable[e.Key])
		case e.kind == unstable.Table:
			return f.Refuse(e.Offset, cause, "merge the two")
		}
		return f.Refuse(e.Offset, cause, "keep one; the values of an axis go in one list")
	}
	parent.table.byKey[e.Key] = e
	parent.table.entries = append(parent.table.entries, e)
	return nil
}

func (f *File) openTable(node *unstable.Node) (Value, error) {
	parent, e, err := f.descend(f.Top, node)
	if err != nil {
		return Value{}, err
	}
	if implied := parent.Get(e.Key); implied != nil && implied.kind == unstable.Table && !implied.table.defined {
		implied.table.defined = true
		return implied.Value, nil
	}
	e.table.defined = true
	return e.Value, f.insert(parent, e)
}

func (f *File) addKeyValue(table Value, node *unstable.Node) error {
	parent, e, err := f.descend(table, node)
	if err != nil {
		return err
	}
	keyOffset := e.Offset
	if e.Value, err = f.convert(node.Value(), keyOffset); err != nil {
		return err
	}
	e.Offset = keyOffset
	return f.insert(parent, e)
}

// convert copies a value out of the parser. The parser gives lists no position,
// so they get the given offset.
func (f *File) convert(node *unstable.Node, offset int) (Value, error) {
	switch node.Kind {
	case unstable.InlineTable:
		inline := newTable(int(node.Raw.Offset))
		inline.table.defined = true
		for child := node.Child(); child != nil; child = child.Next() {
			if err := f.addKeyValue(inline, child); err != nil {
				return Value{}, err
			}
		}
		return inline, nil
	case unstable.Array:
		var elements []Value
		for child := node.Child(); child != nil; child = child.Next() {
			element, err := f.convert(child, offset)
			if err != nil {
				return Value{}, err
			}
			elements = append(elements, element)
		}
		return Value{kind: unstable.Array, Offset: offset, Elements: elements}, nil
	}
	return Value{kind: node.Kind, Offset: int(node.Raw.Offset), Text: string(node.Data)}, nil
}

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

// RefuseFormula is like Refuse, for an error in the value of a key. The text of err must have the form "cause; remedy".
func (f *File) RefuseFormula(offset int, key string, err error) error {
	cause, remedy, _ := strings.Cut(err.Error(), "; ")
	return f.Refuse(offset, key+": "+cause, remedy)
}
