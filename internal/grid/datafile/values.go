package datafile

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/text/words"
)

// value is a key of [observe], compiled to give its number for the current row.
type value func() (float64, error)

// errEmpty is wrapped by the error of a value that needs a cell with nothing in it.
var errEmpty = errors.New("has no value")

// cell reads the numbers of one column.
func (f *file) cell(column int) value {
	name := quote(f.names[column])
	empty := fmt.Errorf("%s %w", name, errEmpty)
	return func() (float64, error) {
		cell := f.cells[column]
		if n, ok := parseNumber(cell); ok {
			f.marks.note(n, cell, column, f.row)
			if n.value < 0 && slices.Contains(missingCodes, n.value) {
				f.code = &cellAt{f.row, cell, column}
			}
			return n.value, nil
		}
		if isMissing(cell) {
			return 0, empty
		}
		what, remedy := explain(cell, f.request.EndTime)
		return 0, f.row.refuse(fmt.Sprintf("%s in the column %s is %s", quote(cell), name, what), remedy)
	}
}

// compileQuantity returns nil for a quantity that neither the grid nor the file gives.
func (f *file) compileQuantity(q int) (value, error) {
	key, given := observe.Keys[q], f.request.Quantities[q]
	if given.Number != nil {
		return func() (float64, error) { return *given.Number, nil }, nil
	}
	text := cmp.Or(given.Text, key)
	switch column, err := f.column(text); {
	case given.Text == "" && q == observe.Weight:
		return nil, nil
	case err != nil:
		return nil, err
	case column >= 0:
		return f.cell(column), nil
	case given.Text == "" && q < observe.T:
		return nil, &Error{Key: key, Cause: fmt.Sprintf("%s has no column %s, and [observe] does not say where the points are", f.request.Name, key),
			Remedy: fmt.Sprintf("set %s to a column's name or to a number; %s", key, f.advise(key))}
	case given.Text == "":
		return nil, nil
	}
	names, inputs, err := f.variables(text, nil)
	if err != nil {
		return nil, err
	}
	compiled, err := f.request.Symbols.Compile(text, names)
	if err != nil {
		return nil, f.refuseFormula(key, text, names, err)
	}
	return apply(compiled.Eval, names, inputs, compiled.Uses), nil
}

// compileWhere returns a value that is 1 for the rows to keep.
func (f *file) compileWhere() (value, error) {
	text := f.request.Where
	if text == "" {
		return func() (float64, error) { return 1, nil }, nil
	}
	vocabulary := map[string][]string{}
	names, inputs, err := f.variables(text, vocabulary)
	if err != nil {
		return nil, err
	}
	condition, err := f.request.Symbols.CompileCondition(text, names, vocabulary)
	if err != nil {
		return nil, f.refuseFormula("where", text, names, err)
	}
	keeps := func(values []float64) float64 { return float64(oneIf(condition.Holds(values))) }
	return apply(keeps, names, inputs, condition.Uses), nil
}

func apply(eval func([]float64) float64, names []string, inputs []value, uses func(string) bool) value {
	values := make([]float64, len(inputs))
	for i, name := range names {
		if !uses(name) {
			inputs[i] = func() (float64, error) { return 0, nil }
		}
	}
	return func() (_ float64, err error) {
		for i, input := range inputs {
			if values[i], err = input(); err != nil {
				return 0, err
			}
		}
		return eval(values), nil
	}
}

// variables finds what the names in a formula mean: a column, or else a quantity
// that is compiled already. Unless vocabulary is nil, it gains the columns that
// hold words.
func (f *file) variables(text string, vocabulary map[string][]string) (names []string, inputs []value, err error) {
	for _, name := range f.request.Symbols.Names(text) {
		if slices.Contains(names, name) {
			continue
		}
		exact := slices.Contains(f.names, name)
		if q := slices.Index(observe.Keys[:], name); q >= 0 && f.values[q] != nil && !exact {
			names, inputs = append(names, name), append(inputs, f.values[q])
			continue
		}
		if formula.Reserved(name) != "" && !exact {
			if _, err := f.request.Symbols.Compile(name, nil); err == nil && f.find(name) != nil {
				return nil, nil, f.refuse(fmt.Sprintf("%s in %s could mean the constant or the column %s", name, quote(text), quote(f.names[f.find(name)[0]])), "rename the column")
			}
			continue
		}
		column, err := f.column(name)
		if err != nil {
			return nil, nil, err
		}
		if column < 0 {
			continue
		}
		input := f.cell(column)
		if vocabulary != nil && isComparedWithWord(name, text) {
			if list, position := f.words(column); list != nil {
				vocabulary[name], input = list, position
			}
		}
		names, inputs = append(names, name), append(inputs, input)
	}
	return names, inputs, nil
}

// isComparedWithWord reports whether a condition has a quote just before or after a name.
// Other columns hold numbers, whatever a cell or two of them say.
func isComparedWithWord(name, condition string) bool {
	const quotes, between = `['"‘’“”]`, `(?:[\s=!≠<>()\[]|\bnot\b|\bin\b)*`
	if !strings.Contains(condition, name) { // It is spelt as a symbol.
		return regexp.MustCompile(quotes).MatchString(condition)
	}
	name = regexp.QuoteMeta(name)
	return regexp.MustCompile(name + between + quotes + "|" + quotes + between + name).MatchString(condition)
}

// words lists the different cells of a column, and gives each row the position of
// its own. It returns nil for a column of numbers.
func (f *file) words(column int) (list []string, position value) {
	positions, hasWord := map[string]float64{}, false
	preview := file{header: f.header}
	// Any error is reported later, when the rows are read for their values.
	_ = preview.eachRow(func() error {
		cell := preview.cells[column]
		if _, known := positions[strings.ToLower(cell)]; !known {
			positions[strings.ToLower(cell)], list = float64(len(list)), append(list, cell)
			hasWord = hasWord || (!isNumber(cell) && !isMissing(cell))
		}
		return nil
	})
	if !hasWord {
		return nil, nil
	}
	return list, func() (float64, error) { return positions[strings.ToLower(f.cells[column])], nil }
}

func (f *file) refuseFormula(key, text string, known []string, err error) error {
	missing := ""
	if unknown, ok := errors.AsType[*formula.UnknownNameError](err); ok && !strings.HasPrefix(unknown.Name, `"`) && !strings.HasPrefix(unknown.Suggestion, `"`) {
		missing = unknown.Name
	}
	if len(known) == 0 && key != "where" {
		missing = text
	}
	if missing != "" {
		return &Error{Key: key, Cause: fmt.Sprintf("%s: %s has no column %s", key, words.Shorten(f.request.Name, 100), quote(missing)), Remedy: f.advise(missing)}
	}
	cause, remedy, _ := strings.Cut(err.Error(), "; ")
	return &Error{Key: key, Cause: key + ": " + cause, Remedy: remedy}
}
