// Package tomlfile parses a grid file into values that know their position, so that
// every error can show its line. It accepts any common encoding and ignores the case
// of keys. For a line that is not valid TOML, it suggests a corrected one.
package tomlfile

import (
	"errors"
	"fmt"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/fracsweep/sweep/internal/formula"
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
			current, err = f.openTable(f.Top, node)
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

func (f *File) openTable(root Value, node *unstable.Node) (Value, error) {
	parent, e, err := f.descend(root, node)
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
