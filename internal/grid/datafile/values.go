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
		if f.takesTimesFrom(column) && !f.request.isMissing(cell) {
			if s, ok := f.stampAt(column); ok {
				return f.elapsed(s, column)
			}
		}
		if n, ok := parseNumber(cell); ok {
			if slices.Contains(f.request.MissingNumbers, n.value) {
				return 0, empty
			}
			f.marks.note(n, cell, column, f.row)
			if n.value < 0 && slices.Contains(missingCodes, n.value) {
				f.code = &cellAt{f.row, cell, column}
			}
			if f.measuring {
				f.codes[column].note(n.value, f.row.line)
			}
			return n.value, nil
		}
		if f.request.isMissing(cell) {
			return 0, empty
		}
		what, remedy := f.explain(column)
		return 0, f.row.refuse(fmt.Sprintf("%s in the column %s is %s", quote(cell), name, what), remedy)
	}
}

// rowCounter is the name that counts the lines since the table's first row, as in gnuplot.
const rowCounter = "$0"

// checkNumbers looks for numbers in a key's formula that are also the names of columns. If the formula uses no column,
// it must have meant such a column. Otherwise the number draws a warning.
func (f *file) checkNumbers(key, text string, usesColumn bool) error {
	for at, typed := range formula.Numbers(text) {
		if !slices.Contains(f.names, typed) {
			continue
		}
		cause := fmt.Sprintf("%s in %s is a number, but %s also has a column of that name", typed, key, f.request.Name)
		respelt := strings.ReplaceAll(typed, "_", "") + "e0"
		if strings.ContainsAny(typed, "eE") {
			respelt = "0" + typed
		}
		remedy := fmt.Sprintf("for the column, write %s = %q; for the number, spell it in another way, as %s", key, text[:at]+"`"+typed+"`"+text[at+len(typed):], respelt)
		if !usesColumn {
			return &Error{Key: key, Cause: cause, Remedy: remedy}
		}
		f.warnings = append(f.warnings, fmt.Sprintf("Warning: %s; %s.", cause, remedy))
	}
	return nil
}

// compileQuantity returns nil for a quantity that neither the grid nor the file gives.
func (f *file) compileQuantity(q int) (value, error) {
	key, given := observe.Keys[q], f.request.Quantities[q]
	if given.Number != nil {
		var err error
		if q >= observe.U {
			err = f.checkNumbers(key, given.Typed, false)
		}
		return func() (float64, error) { return *given.Number, nil }, err
	}
	text := cmp.Or(given.Text, key)
	switch column, err := f.column(text); {
	case given.Text == "" && q == observe.Weight:
		return nil, nil
	case err != nil:
		return nil, err
	case column >= 0:
		return f.cell(column), nil
	case given.Text == "" && q < observe.T && !f.request.AnyCoordinates:
		return nil, &Error{Key: key, Cause: fmt.Sprintf("%s has no column %s, and [observe] does not say where the points are", f.request.Name, key),
			Remedy: fmt.Sprintf("set %s to a column's name or to a number; %s", key, f.advise(key))}
	case given.Text == "" && f.request.Curve != "":
		return nil, &Error{Key: key, Cause: fmt.Sprintf("%s has no column %s", f.request.Name, key), Remedy: fmt.Sprintf("set %s to a column's name; %s", key, f.advise(key))}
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
	return apply(compiled.Eval, names, inputs, compiled.Uses), f.checkNumbers(key, text, len(names) > 0)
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
	return apply(keeps, names, inputs, condition.Uses), f.checkNumbers("where", text, len(names) > 0)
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

// variables resolves each name in a formula to a column, or else to a quantity that is compiled already. If vocabulary
// is not nil, each text column that the formula compares with quoted text is added to that map, with the column's
// distinct values.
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
		if name == rowCounter {
			names, inputs = append(names, name), append(inputs, func() (float64, error) { return float64(f.row.line - f.firstRow), nil })
			continue
		}
		if _, err := f.request.Symbols.Compile(name, nil); err == nil && f.find(name) != nil {
			column := f.names[f.find(name)[0]]
			return nil, nil, f.refuse(fmt.Sprintf("%s in %s could mean the constant or the column %s", name, quote(text), quote(column)),
				fmt.Sprintf("write `%s` in backquotes for the column; for the constant, write exp(1) in place of e, or acos(-1) in place of pi", column))
		}
		if formula.Reserved(name) != "" && !exact {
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

// isComparedWithWord reports whether a condition compares a name with text, that is, has a quote just before or after
// the name. All other columns are read as numbers, even if a few of their cells hold text.
func isComparedWithWord(name, condition string) bool {
	const quotes, between = `['"‘’“”]`, `(?:[\s=!≠<>()\[]|\bnot\b|\bin\b)*`
	if !strings.Contains(condition, name) { // The name is spelt as a symbol.
		return regexp.MustCompile(quotes).MatchString(condition)
	}
	name = regexp.QuoteMeta(name)
	return regexp.MustCompile(name + between + quotes + "|" + quotes + between + name).MatchString(condition)
}

// words lists the distinct values of a text column. It also returns a function that gives the position of the current
// row's value in that list. It returns nil for a column of numbers.
func (f *file) words(column int) (list []string, position value) {
	positions, hasWord := map[string]float64{}, false
	f.preview(func(cells []string) {
		cell := cells[column]
		if _, known := positions[strings.ToLower(cell)]; !known {
			positions[strings.ToLower(cell)], list = float64(len(list)), append(list, cell)
			hasWord = hasWord || (!isNumber(cell) && !isMissing(cell))
		}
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
