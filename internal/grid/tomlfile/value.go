package tomlfile

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

// Value is a TOML value, together with its position in the file.
type Value struct {
	// Offset counts bytes in the decoded text. For an Entry it is that of the key.
	Offset int
	// Text is the contents of a string, or a number or a boolean as it was typed.
	Text string
	// Elements belong to a list.
	Elements []Value

	kind unstable.Kind
	// table is nil unless the value is a table, written in any of TOML's ways.
	table *table
}

type table struct {
	entries []*Entry
	byKey   map[string]*Entry
	// defined says that the table has had its header, or was written inline.
	defined bool
}

// Entry is a key with its value.
type Entry struct {
	// Key is the result of File.Fold, and Typed is the key as the user wrote it.
	Key, Typed string
	Value
}

func newTable(offset int) Value {
	return Value{kind: unstable.Table, Offset: offset, table: &table{byKey: map[string]*Entry{}}}
}

func (v Value) IsTable() bool   { return v.kind == unstable.Table }
func (v Value) IsList() bool    { return v.kind == unstable.Array }
func (v Value) IsText() bool    { return v.kind == unstable.String }
func (v Value) IsBool() bool    { return v.kind == unstable.Bool }
func (v Value) IsInteger() bool { return v.kind == unstable.Integer }
func (v Value) IsNumber() bool  { return v.IsInteger() || v.kind == unstable.Float }

// Entries returns the entries of a table in the file's order. The value must be a table.
func (v Value) Entries() []*Entry { return v.table.entries }

// Get returns the entry with a folded key. It returns nil if there is none, or if
// the value is not a table.
func (v Value) Get(key string) *Entry {
	if v.table == nil {
		return nil
	}
	return v.table.byKey[key]
}

// AsList returns the elements of a list. Any other value counts as a list of one.
func (v Value) AsList() []Value {
	if v.IsList() {
		return v.Elements
	}
	return []Value{v}
}

// Float returns a number's value, which is not finite if it is out of range.
func (v Value) Float() float64 {
	digits := strings.ReplaceAll(v.Text, "_", "")
	if len(digits) > 1 && strings.Contains("xob", digits[1:2]) {
		whole, err := strconv.ParseUint(digits, 0, 64)
		if err != nil {
			return math.Inf(1)
		}
		return float64(whole)
	}
	number, err := strconv.ParseFloat(digits, 64)
	if err != nil && !errors.Is(err, strconv.ErrRange) {
		return math.NaN()
	}
	return number
}

// Describe returns a description of a value for an error message, as in "a list".
func (v Value) Describe() string {
	switch v.kind {
	case unstable.Table:
		return "a table"
	case unstable.Array:
		return "a list"
	case unstable.String:
		return fmt.Sprintf("the text %q", Shorten(v.Text))
	case unstable.Integer, unstable.Float, unstable.Bool:
		return Shorten(v.Text)
	}
	return "a date or a time (" + Shorten(v.Text) + ")"
}

// RequireTable returns an error unless the entry is a table. The path is the table's
// full name, and contents says what goes into it, as in "its keys below it".
func (f *File) RequireTable(e *Entry, path, contents string) error {
	if e.IsTable() {
		return nil
	}
	return f.Refuse(e.Offset, e.Key+" must be a table", "write ["+path+"] on a line of its own, and "+contents)
}
