package gridfile

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/fracsweep/sweep/internal/pde/notation"
	"github.com/fracsweep/sweep/internal/pde/study"
)

// item is a TOML value with its place in the text. The library's decoder would
// lose the places, so the tree is built from its parser.
type item struct {
	// kind is Table for tables however they were written.
	kind   unstable.Kind
	offset int
	// text is a string's contents, or a number or a boolean as typed.
	text string
	*members
}

// members are the elements of an array, or the entries of a table in file order.
type members struct {
	elements []item
	entries  []*entry
	byKey    map[string]*entry
	// defined says that the table has had its header, or was written inline.
	defined bool
}

// entry is a key with its value.
type entry struct {
	// key is in lower case, with alpha for α. typed is the key as typed.
	key, typed string
	item
}

func foldKey(key string) string { return strings.ToLower(notation.Symbols.Canonical(key)) }

func newTable(offset int) item {
	return item{kind: unstable.Table, offset: offset, members: &members{byKey: map[string]*entry{}}}
}

func (i item) isNumber() bool { return i.kind == unstable.Integer || i.kind == unstable.Float }

// float returns a number's value, which is not finite if it is out of range.
func (i item) float() float64 {
	digits := strings.ReplaceAll(i.text, "_", "")
	if len(digits) > 1 && strings.Contains("xob", digits[1:2]) {
		whole, err := strconv.ParseUint(digits, 0, 64)
		if err != nil {
			return math.Inf(1)
		}
		return float64(whole)
	}
	v, err := strconv.ParseFloat(digits, 64)
	if err != nil && !errors.Is(err, strconv.ErrRange) {
		return math.NaN()
	}
	return v
}

// describe names the kind of a value that is out of place.
func (i item) describe() string {
	switch i.kind {
	case unstable.Table:
		return "a table"
	case unstable.Array:
		return "a list"
	case unstable.String:
		return fmt.Sprintf("the text %q", study.Shorten(i.text))
	case unstable.Integer, unstable.Float, unstable.Bool:
		return study.Shorten(i.text)
	}
	return "a date or a time (" + study.Shorten(i.text) + ")"
}

// parseTOML returns the file's top-level table.
func (t *document) parseTOML() (item, error) {
	var parser unstable.Parser
	parser.Reset([]byte(t.text))
	root := newTable(nowhere)
	current := root
	for parser.NextExpression() {
		var err error
		switch node := parser.Expression(); node.Kind {
		case unstable.KeyValue:
			err = t.addKeyValue(current, node)
		case unstable.Table:
			current, err = t.openTable(root, node)
		default:
			key := node.Child()
			err = t.refuse(int(key.Raw.Offset), "a grid file has no [[double brackets]]",
				fmt.Sprintf("write [%s], once; another grid goes in another file", study.Shorten(string(key.Data))))
		}
		if err != nil {
			return item{}, err
		}
	}
	if offset, message, failed := syntaxFault(&parser); failed {
		return item{}, t.explainSyntax(offset, message)
	}
	return root, nil
}

// syntaxFault reports where and why a parser stopped.
func syntaxFault(parser *unstable.Parser) (offset int, message string, failed bool) {
	if parser.Error() == nil {
		return 0, "", false
	}
	data := parser.Data()
	offset = len(data)
	if fault, ok := errors.AsType[*unstable.ParserError](parser.Error()); ok && len(fault.Highlight) > 0 {
		offset = int(parser.Range(fault.Highlight).Offset)
	}
	return offset, parser.Error().Error(), true
}

// descend follows all but the last part of a dotted key, and returns the table
// that it reaches and an entry for the last part.
func (t *document) descend(table item, node *unstable.Node) (item, *entry, error) {
	for parts, depth := node.Key(), 1; ; depth++ {
		parts.Next()
		typed := string(parts.Node().Data)
		e := &entry{key: foldKey(typed), typed: typed, item: newTable(int(parts.Node().Raw.Offset))}
		if parts.IsLast() {
			return table, e, nil
		}
		if depth == 3 {
			return item{}, nil, t.refuse(e.offset, "this key has more parts than any in a grid file", "remove the dots from it")
		}
		if existing := table.byKey[e.key]; existing != nil && existing.kind == unstable.Table {
			e = existing
		} else if err := t.insert(table, e); err != nil {
			return item{}, nil, err
		}
		table = e.item
	}
}

func (t *document) insert(table item, e *entry) error {
	if first := table.byKey[e.key]; first != nil {
		cause := fmt.Sprintf("%s is given twice, here and on line %d", study.Shorten(e.key), t.lineNumber(first.offset))
		switch {
		case first.typed != e.typed:
			return t.refuse(e.offset, cause, fmt.Sprintf("%s and %s are the same key; remove or rename one", study.Shorten(first.typed), study.Shorten(e.typed)))
		case e.key == "problem" && first.kind != e.kind:
			return t.refuse(e.offset, cause, "keep either the built-in problem's name or the [problem] table")
		case e.kind == unstable.Table:
			return t.refuse(e.offset, cause, "merge the two")
		}
		return t.refuse(e.offset, cause, "keep one; the values of an axis go in one list")
	}
	table.byKey[e.key] = e
	table.entries = append(table.entries, e)
	return nil
}

func (t *document) openTable(root item, node *unstable.Node) (item, error) {
	parent, e, err := t.descend(root, node)
	if err != nil {
		return item{}, err
	}
	if implied := parent.byKey[e.key]; implied != nil && implied.kind == unstable.Table && !implied.defined {
		implied.defined = true
		return implied.item, nil
	}
	e.defined = true
	return e.item, t.insert(parent, e)
}

func (t *document) addKeyValue(table item, node *unstable.Node) error {
	parent, e, err := t.descend(table, node)
	if err != nil {
		return err
	}
	keyOffset := e.offset
	if e.item, err = t.convert(node.Value(), keyOffset); err != nil {
		return err
	}
	e.offset = keyOffset
	return t.insert(parent, e)
}

// convert copies a value out of the parser. Arrays have no place of their own,
// so they take the given one.
func (t *document) convert(node *unstable.Node, offset int) (item, error) {
	switch node.Kind {
	case unstable.InlineTable:
		table := newTable(int(node.Raw.Offset))
		table.defined = true
		for child := node.Child(); child != nil; child = child.Next() {
			if err := t.addKeyValue(table, child); err != nil {
				return item{}, err
			}
		}
		return table, nil
	case unstable.Array:
		count := 0
		for child := node.Child(); child != nil; child = child.Next() {
			count++
		}
		elements := make([]item, 0, count)
		for child := node.Child(); child != nil; child = child.Next() {
			element, err := t.convert(child, offset)
			if err != nil {
				return item{}, err
			}
			elements = append(elements, element)
		}
		return item{kind: unstable.Array, offset: offset, members: &members{elements: elements}}, nil
	}
	return item{kind: node.Kind, offset: int(node.Raw.Offset), text: string(node.Data)}, nil
}
