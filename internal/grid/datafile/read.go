// Package datafile reads observations from a table of measurements, however a
// spreadsheet, a logger or a script has saved it. It refuses what could be read in
// two ways, and reports every row that it skips.
package datafile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/internal/text/textfile"
	"github.com/fracsweep/sweep/internal/text/words"
)

const noRows, addRows = "there are no rows below this header", "add a row for each observation"

// MaxFileBytes limits the size of a data file.
const MaxFileBytes = 64 << 20

// Request is what a grid's [observe] table asks of a data file.
type Request struct {
	// Name is how messages call the file.
	Name       string
	Dimensions int
	// Where is the condition on the rows to keep, or is empty.
	Where      string
	Quantities [len(observe.Keys)]Quantity
	// EndTime is how messages call the time at which a job ends.
	EndTime string
	// Symbols compiles the formulas.
	Symbols formula.Symbols
}

// Quantity is a Number, or else Text: a column's name or a formula of columns.
// The zero Quantity is the default.
type Quantity struct {
	Number *float64
	Text   string
}

// Reading is what a data file gave.
type Reading struct {
	observe.Set
	// Notices say what was skipped or assumed.
	Notices []string

	places []place
}

// Error says what is wrong with a data file, or with what was asked of it.
type Error struct {
	// Key is the key of [observe] to change. If it is empty the error is in the
	// file, at Line unless that is 0.
	Key  string
	Line int
	// Source is the text of the line.
	Source        string
	Cause, Remedy string
}

func (e *Error) Error() string { return e.Cause + "; " + e.Remedy }

// place is a line of a file.
type place struct {
	line   int
	source string
}

func (p place) refuse(cause, remedy string) *Error {
	return &Error{Line: p.line, Source: p.source, Cause: cause, Remedy: remedy}
}

// Refuse returns an error at the line that gave an observation.
func (r *Reading) Refuse(observation int, cause, remedy string) *Error {
	return r.places[observation].refuse(cause, remedy)
}

// file is a data file that is being read.
type file struct {
	*header
	request Request
	// values is nil for a quantity that the observations lack.
	values [len(observe.Keys)]value

	// row and cells are the current row.
	row   place
	cells []string

	marks marks
	// code is a cell with one of the missingCodes that the current value has read.
	code *cellAt
	// narrowest is the least number of cells in a row. For shifted, see noteWidth.
	narrowest, shiftedWidth int
	shifted                 place
	// dropped counts the rows that where leaves out.
	dropped int
	// These hold the lines that were passed over.
	unmeasured, commented, units []int
}

// Read takes one observation from each row of a data file. Every error is an *Error.
func Read(data []byte, request Request) (*Reading, error) {
	text, err := decode(data)
	if err != nil {
		return nil, err
	}
	f := &file{header: findHeader(text, request.names()), request: request}
	if f.header == nil {
		return nil, &Error{Cause: "the file holds no table", Remedy: "give it a line that names the columns, and a row below that for each observation"}
	}
	f.marks.whole = make([]bool, len(f.names))
	for q := range observe.Keys {
		if q < observe.T && q >= request.Dimensions {
			continue
		}
		if f.values[q], err = f.compileQuantity(q); err != nil {
			return nil, err
		}
	}
	switch {
	case f.values[observe.U] == nil && f.values[observe.Weight] != nil:
		return nil, &Error{Key: "weight", Cause: "there are weights, but no measured values", Remedy: "set u to the name of their column; " + f.advise("u")}
	case f.values[observe.U] != nil && f.values[observe.Weight] == nil:
		f.values[observe.Weight] = func() (float64, error) { return 1, nil }
	}
	if trim(f.body) == "" {
		return nil, f.refuse(noRows, addRows)
	}
	keeps, err := f.compileWhere()
	if err != nil {
		return nil, err
	}
	r := &Reading{}
	if err := f.eachRow(func() error { return f.takeRow(r, keeps) }); err != nil {
		return nil, err
	}
	switch err := cmp.Or(f.checkWidths(), f.marks.check(f.separator)); {
	case err != nil:
		return nil, err
	case len(r.X) == 0 && len(f.unmeasured) > 0:
		return nil, &Error{Key: "u", Cause: "no row that is kept has a measured value", Remedy: "set u to another column; " + f.advise("u")}
	case len(r.X) == 0 && request.Where != "":
		return nil, &Error{Key: "where", Cause: "where keeps no row of " + request.Name, Remedy: "loosen the condition"}
	case len(r.X) == 0:
		return nil, f.refuse(noRows, addRows)
	case r.Weights != nil && slices.Max(r.Weights) == 0:
		return nil, &Error{Key: "weight", Cause: "every weight is 0, so there is no misfit", Remedy: "give some rows a weight above 0"}
	}
	r.Notices = f.notices(len(r.X))
	return r, nil
}

func decode(data []byte) (string, error) {
	if len(data) > MaxFileBytes {
		return "", &Error{Cause: fmt.Sprintf("the file is larger than the limit of %d MiB", MaxFileBytes>>20), Remedy: "keep only the rows and columns that you need"}
	}
	text, err := textfile.Decode(data)
	if err != nil || bytes.HasPrefix(data, []byte("PK\x03\x04")) {
		return "", &Error{Cause: textfile.ErrNotText.Error(), Remedy: "unpack it if it is compressed; from a spreadsheet, save the sheet as CSV"}
	}
	if !utf8.ValidString(text) {
		// A wrong guess at the code page changes no number. At worst a name is not found.
		text = textfile.FromWindows1252(text)
	}
	return text, nil
}

// names lists what the request may mean by a column.
func (r Request) names() []string {
	names := r.Symbols.Names(r.Where)
	for q, given := range r.Quantities {
		switch {
		case given.Text != "":
			names = append(append(names, given.Text), r.Symbols.Names(given.Text)...)
		case given.Number == nil && q != observe.Weight && (q >= observe.T || q < r.Dimensions):
			names = append(names, observe.Keys[q])
		}
	}
	slices.Sort(names)
	return slices.DeleteFunc(slices.Compact(names), isNumber) // A row of data may have these.
}

// takeRow adds the current row to r, unless it has no measured value or where drops it.
func (f *file) takeRow(r *Reading, keeps value) error {
	kept, whereErr := keeps()
	if whereErr == nil && kept == 0 {
		f.dropped++
		return nil
	}
	if measured := f.values[observe.U]; measured != nil {
		if _, err := measured(); errors.Is(err, errEmpty) {
			f.unmeasured = append(f.unmeasured, f.row.line)
			return nil
		}
	}
	if whereErr != nil {
		return f.explainEmpty(whereErr, "where")
	}
	if len(r.X) == observe.MaxCount {
		return f.row.refuse("the file gives more observations than the limit of 100,000", "keep fewer rows, as with where under [observe]")
	}
	for q, column := range r.Columns() {
		if f.values[q] == nil {
			continue
		}
		f.code = nil
		v, err := f.values[q]()
		if err != nil {
			return f.explainEmpty(err, observe.Keys[q])
		}
		if err := f.checkValue(q, v); err != nil {
			return err
		}
		*column = append(*column, v+0) // Adding 0 turns −0 into 0.
	}
	r.places = append(r.places, f.row)
	return nil
}

func (f *file) explainEmpty(err error, key string) error {
	if !errors.Is(err, errEmpty) {
		return err
	}
	return f.row.refuse(fmt.Sprintf("the column %v in this row, and %s needs one", err, key), "fill in the cell, also where it repeats the one above, or put # before the line")
}

// missingCodes are what loggers and archives write for a value that they lack.
var missingCodes = []float64{-99.99, -999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999}

func (f *file) checkValue(q int, v float64) error {
	switch {
	case q >= observe.U && f.code != nil:
		n, _ := parseNumber(f.code.cell)
		name := f.spellings[f.code.column][2]
		if q == observe.U && v == n.value {
			name = "u"
		}
		return f.row.refuse(fmt.Sprintf("%s in the column %s usually stands for a missing value", f.code.cell, quote(f.names[f.code.column])),
			fmt.Sprintf(`leave such rows out with where = "%s != %s"; if it was measured, write %s`, name, words.Number(n.value), words.Number(n.value-1e-6)))
	case q == observe.Weight && !(v >= 0 && kernel.Finite(v)):
		return f.row.refuse(fmt.Sprintf("the weight of this row is %s, but must be finite and not negative", words.Number(v)),
			`leave such rows out, as with where = "u > 0", or bound the weight, as in weight = "1/max(u, 0.01)"`)
	case !kernel.Finite(v):
		return f.row.refuse(fmt.Sprintf("%s is %s in this row, but must be finite", observe.Keys[q], words.Number(v)), "change its formula under [observe], or leave such rows out with where")
	}
	return nil
}

func (f *file) notices(kept int) (notices []string) {
	name := f.request.Name
	skipped := func(lines []int, why string) {
		switch len(lines) {
		case 0:
		case 1:
			notices = append(notices, fmt.Sprintf("Skipped 1 row of %s %s, on line %d.", name, why, lines[0]))
		default:
			notices = append(notices, fmt.Sprintf("Skipped %d rows of %s %s, the first on line %d.", len(lines), name, why, lines[0]))
		}
	}
	skipped(f.rowsAbove(), "above its header")
	skipped(f.units, "with units or other words")
	skipped(f.commented, "behind a comment mark")
	skipped(f.unmeasured, "with no measured value")
	if f.dropped > 0 {
		// The count reveals rows lost to a misspelt word, or to a word given only in the first row.
		notices = append(notices, fmt.Sprintf("Took %s of %s; where leaves out %d.", plural(kept, "row"), name, f.dropped))
	}
	for q, key := range observe.Keys[:observe.Weight] {
		// T may be a temperature, and U a velocity.
		if columns := f.find(key); f.values[q] != nil && f.request.Quantities[q] == (Quantity{}) && f.names[columns[0]] != key {
			notices = append(notices, fmt.Sprintf("Took %s from the column %s of %s. If that is wrong, set %[1]s under [observe].", key, quote(f.names[columns[0]]), name))
		}
	}
	if f.values[observe.T] == nil {
		notices = append(notices, fmt.Sprintf("%s has no column t, so every observation is at %s. If another column holds the times, set t to its name under [observe].", name, f.request.EndTime))
	}
	if f.values[observe.U] == nil {
		notices = append(notices, fmt.Sprintf("%s has no column u, so there is no misfit. If another column holds measured values, set u to its name under [observe].", name))
	} else if f.request.Quantities[observe.Weight] == (Quantity{}) && f.find("weight") != nil {
		notices = append(notices, fmt.Sprintf(`Every row of %s has the weight 1. To use its column of that name, add weight = "weight" under [observe].`, name))
	}
	return notices
}

func plural(count int, noun string) string {
	if count == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", count, noun)
}
