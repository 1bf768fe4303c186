// Package datafile reads observations and curves from a table of measurements, however a
// spreadsheet, a logger or a script has saved it. It refuses what could be read in
// two ways, and reports every row that it skips.
package datafile

import (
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

const keepLess = "keep only the rows and columns that you need"

// MaxFileBytes limits the size of a data file.
const MaxFileBytes = 64 << 20

// Reading is what a data file gave.
type Reading struct {
	observe.Set
	// Notices say what was skipped or assumed.
	Notices []string
	// Preview shows the first and last rows as they were understood.
	Preview []string

	places []place
	// times holds the dates and times behind t in the first and last rows.
	times [2]timesRead
}

// Error says what is wrong with a data file, or with what was asked of it.
type Error struct {
	// Key is the key of the request's table to change. If it is empty the error is in the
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

// Refuse returns an error at the line that holds an observation.
func (r *Reading) Refuse(observation int, cause, remedy string) *Error {
	return r.places[observation].refuse(cause, remedy)
}

// file is a data file that is being read.
type file struct {
	*header
	request Request
	// values computes each quantity, such as x or t, for the current row. An entry is nil for a quantity that the
	// observations lack.
	values [len(observe.Keys)]value

	// row and cells are the current row.
	row   place
	cells []string
	// firstRow and lastRow are the lines of the first row, and of the last one that was read without error.
	firstRow, lastRow int

	// timeline converts dates to elapsed times. It is nil unless the request gives a start time in Since.
	timeline *timeline
	marks    marks
	// code is a cell with a missing-value code, if one was read in computing the current value.
	code *cellAt
	// codes collects each column's possible missing-value codes while measuring is set, that is, while u
	// or weight is computed.
	codes     []codeFinder
	measuring bool
	warnings  []string
	// narrowest is the least number of cells in a row. shifted is the first row in which a comma inside a number may
	// have shifted the cells, and shiftedWidth is its number of cells.
	narrowest, shiftedWidth int
	shifted                 place
	// dropped counts the rows that the where condition leaves out.
	dropped int
	// These list the lines that were skipped: those without a measured value, those commented out, and rows of units.
	unmeasured, commented, units []int
}

// Read takes one observation, or one point of a curve, from each row of a data file. Every
// error is an *Error.
func Read(data []byte, request Request) (*Reading, error) {
	f, err := open(data, request)
	if err != nil {
		return nil, err
	}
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
	case f.values[observe.T] == nil && f.timeline != nil:
		return nil, &Error{Key: "since", Cause: "since is set, but t is not", Remedy: "set t to the column of dates; " + f.advise("t")}
	case f.values[observe.U] != nil && f.values[observe.Weight] == nil && request.Curve == "":
		f.values[observe.Weight] = func() (float64, error) { return 1, nil }
	}
	if trim(f.body) == "" {
		return nil, f.refuse(noRows, addRows)
	}
	keeps, err := f.compileWhere()
	if err != nil {
		return nil, err
	}
	if err := f.countPoints(keeps); err != nil {
		return nil, err
	}
	r := &Reading{}
	if err := f.eachRow(func() error { return f.takeRow(r, keeps) }); err != nil {
		return nil, err
	}
	switch err := cmp.Or(f.checkWidths(), f.marks.check(f.separator, f.isSheet)); {
	case err != nil:
		return nil, err
	case len(r.places) == 0 && len(f.unmeasured) > 0:
		remedy := "set u to another column; " + f.advise("u")
		if f.isSheet {
			remedy += "; if the cells are formulas that a script wrote, save the file from a spreadsheet, which stores their results"
		}
		return nil, &Error{Key: "u", Cause: "no row that is kept has a measured value", Remedy: remedy}
	case len(r.places) == 0 && request.Where != "":
		return nil, &Error{Key: "where", Cause: "where keeps no row of " + request.Name, Remedy: "loosen the condition"}
	case len(r.places) == 0:
		return nil, f.refuse(noRows, addRows)
	case r.Weights != nil && slices.Max(r.Weights) == 0:
		return nil, &Error{Key: "weight", Cause: "every weight is 0, so there is no misfit", Remedy: "give some rows a weight above 0"}
	}
	r.Notices, r.Preview = slices.Concat(f.notices(len(r.places)), f.warnings, f.codeWarnings()), f.describe(r)
	return r, nil
}

// open finds the table in a file.
func open(data []byte, request Request) (f *file, err error) {
	f = &file{request: request}
	if f.timeline, err = newTimeline(request); err != nil {
		return nil, err
	}
	text, err := decode(data, request)
	if err != nil {
		return nil, err
	}
	text, firstLine, err := request.selectLines(text)
	if err != nil {
		return nil, err
	}
	if f.header, err = request.findHeader(text, firstLine, isZip(data)); err != nil {
		return nil, err
	}
	if f.header == nil {
		return nil, &Error{Cause: "the file holds no table", Remedy: "give it a line that names the columns, and a row below that for each observation"}
	}
	if err = f.findRowNames(); f.timeline != nil {
		f.timeline.zoneColumn = f.findZoneColumn()
	}
	f.marks.whole, f.codes = make([]bool, len(f.names)), make([]codeFinder, len(f.names))
	return f, err
}

func decode(data []byte, request Request) (string, error) {
	switch {
	case len(data) > MaxFileBytes:
		return "", &Error{Cause: fmt.Sprintf("the file is larger than the limit of %d MiB", MaxFileBytes>>20), Remedy: keepLess}
	case isZip(data):
		return sheetText(data, request)
	case request.Sheet != "":
		return "", &Error{Key: "sheet", Cause: request.Name + " is not an .xlsx file, so it has no sheets", Remedy: "remove the line"}
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return "", &Error{Cause: textfile.ErrNotText.Error(), Remedy: "unpack it if it is compressed; from a spreadsheet, save the sheet as CSV or as .xlsx"}
	}
	if !utf8.ValidString(text) {
		// A wrong guess at the code page changes no number. At worst a name is not found.
		text = textfile.FromWindows1252(text)
	}
	return text, nil
}

// takeRow adds the current row to r, unless it has no measured value or the where condition drops it.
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
	switch count := len(r.places); {
	case f.request.Curve != "" && count == formula.MaxCurvePoints:
		return f.refuseLongCurve()
	case f.request.Curve == "" && count == observe.MaxCount:
		return f.row.refuse("the file gives more observations than the limit of 100,000", "keep fewer rows, as with where under [observe]")
	}
	for q, column := range r.Columns() {
		if f.values[q] == nil {
			continue
		}
		f.code, f.measuring = nil, q >= observe.U
		dated := q == observe.T && f.timeline != nil
		if dated {
			f.timeline.read, f.timeline.readsT = timesRead{}, true
		}
		v, err := f.values[q]()
		if f.measuring = false; dated && err == nil {
			f.timeline.readsT = false
			err, r.times[min(len(r.places), 1)] = f.checkTimesRead(len(r.places) == 0), f.timeline.read
		}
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

func (f *file) checkValue(q int, v float64) error {
	switch {
	case q >= observe.U && f.code != nil:
		n, _ := parseNumber(f.code.cell)
		name := f.reference(f.code.column)
		if q == observe.U && v == n.value {
			name = "u"
		}
		return f.row.refuse(fmt.Sprintf("%s in the column %s usually stands for a missing value", f.code.cell, quote(f.names[f.code.column])),
			fmt.Sprintf(`leave such rows out with %s, or with where = "%s != %s"; if it was measured, write %s`,
				f.request.adviseOnMissing(words.Number(n.value)), name, words.Number(n.value), words.Number(n.value-1e-6)))
	case q == observe.Weight && !(v >= 0 && kernel.Finite(v)):
		return f.row.refuse(fmt.Sprintf("the weight of this row is %s, but must be finite and not negative", words.Number(v)),
			`leave such rows out, as with where = "u > 0"; for noise that is proportional to u, fit logarithms with u and model in place of weight`)
	case !kernel.Finite(v):
		return f.row.refuse(fmt.Sprintf("%s is %s in this row, but must be finite", observe.Keys[q], words.Number(v)), "change its formula under "+f.request.table()+", or leave such rows out with where")
	}
	return nil
}
