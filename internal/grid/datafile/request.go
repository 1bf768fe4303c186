package datafile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/job/observe"
)

// Request is what a grid's [observe] table, or one of its curves, asks of a data file.
type Request struct {
	// Name is the file's name in messages.
	Name string
	// Curve is the name of the curve to read, which has only t and u. It is empty for observations.
	Curve      string
	Dimensions int
	// AnyCoordinates lets the file lack any of x, y and z, as it always may lack t.
	AnyCoordinates bool
	// Where is the condition on the rows to keep, or is empty.
	Where      string
	Quantities [len(observe.Keys)]Quantity

	// Sheet, FirstLine and LastLine choose a part of the file. Each may be zero.
	Sheet               string
	FirstLine, LastLine int
	// MissingNumbers and MissingWords are cells that stand for no value.
	MissingNumbers []float64
	MissingWords   []string
	// Since, if set, is the date and time at which t is 0. TimeUnit must then be one of
	// TimeUnits, and DateOrder is empty or one of DateOrders.
	Since, TimeUnit, DateOrder string

	// EndTime is the name that messages use for the time at which a job ends.
	EndTime string
	// IsSteady says that the jobs have no time, so that the file needs no column of times.
	IsSteady bool
	// Symbols compiles the formulas.
	Symbols formula.Symbols
}

// Quantity is a Number, or else Text: a column's name or a formula of columns.
// The zero Quantity is the default.
type Quantity struct {
	Number *float64
	Text   string
	// Typed is the Number as the grid spells it.
	Typed string
}

// table is the heading of the request in the grid file.
func (r Request) table() string {
	if r.Curve != "" {
		return "[curves." + r.Curve + "]"
	}
	return "[observe]"
}

// formulas lists the condition, and the text of each quantity that has one.
func (r Request) formulas() []string {
	texts := []string{r.Where}
	for _, given := range r.Quantities {
		texts = append(texts, given.Text)
	}
	return slices.DeleteFunc(texts, func(text string) bool { return text == "" })
}

// defaultNames lists the columns that are sought because the request leaves out their keys.
func (r Request) defaultNames() (names []string) {
	for q, given := range r.Quantities {
		if given == (Quantity{}) && q != observe.Weight && (q >= observe.T || q < r.Dimensions) {
			names = append(names, observe.Keys[q])
		}
	}
	return names
}

// names lists every name in the request that may refer to a column.
func (r Request) names() []string {
	names := slices.Concat(r.defaultNames(), r.Symbols.Names(r.Where))
	for _, given := range r.Quantities {
		if given.Text != "" {
			names = append(append(names, given.Text), r.Symbols.Names(given.Text)...)
		}
	}
	slices.Sort(names)
	return slices.DeleteFunc(slices.Compact(names), isNumber) // A row of data may have these.
}

// numberedColumns reports whether the request's formulas name columns only as $n. If so, it
// returns the columns that must hold numbers or dates, counted from 0.
func (r Request) numberedColumns() (columns []int, only bool) {
	for q, given := range append(r.Quantities[:], Quantity{Text: r.Where}) {
		for _, name := range r.Symbols.Names(given.Text) {
			n, isNumbered := columnNumber(name)
			isKey := slices.Contains(observe.Keys[:q], name) && name != given.Text // A formula may use the keys before its own.
			switch {
			case isNumbered && n > 0 && q < len(r.Quantities):
				columns = append(columns, n-1)
			case isNumbered, isKey, name == "in":
			case name == given.Text, formula.Reserved(name) == "" && !r.Symbols.IsCurve(name):
				return nil, false
			}
			only = only || isNumbered
		}
	}
	return columns, only
}

// findHeader returns the header of a text that starts on the given line, or nil if it holds no table.
func (r Request) findHeader(text string, firstLine int, isSheet bool) (*header, error) {
	if columns, only := r.numberedColumns(); only {
		// A key that is left out still names its column, and a header may spell a name as $2.
		wanted := slices.Concat(r.defaultNames(), r.formulas())
		if h := findHeader(text, firstLine, isSheet, func(h *header) int { return h.count(wanted) }); h != nil && h.count(wanted) > 0 {
			return h, nil
		}
		return r.numberedHeader(text, firstLine, columns, isSheet)
	}
	wanted := r.names()
	return findHeader(text, firstLine, isSheet, func(h *header) int {
		count := h.count(wanted)
		// A name of several words that is found whole counts once for each word. Otherwise a header split
		// at its spaces would win.
		for _, given := range r.Quantities {
			if parts := len(r.Symbols.Names(given.Text)); parts > 1 && len(h.names) > 1 && h.find(given.Text) != nil && h.fitsNextRow() {
				count += parts
			}
		}
		return count
	}), nil
}

// selectLines returns the lines that the request asks for, and the number of the first.
func (r Request) selectLines(text string) (_ string, first int, _ error) {
	first = max(r.FirstLine, 1)
	for number := 1; number < first; number++ {
		if _, text, _ = strings.Cut(text, "\n"); text == "" {
			return "", 0, &Error{Key: "lines", Cause: fmt.Sprintf("lines starts at %d, but %s ends on line %d", first, r.Name, number), Remedy: "start earlier"}
		}
	}
	end, number := 0, first
	for line := range strings.Lines(text) {
		if end += len(line); number == r.LastLine {
			break
		}
		number++
	}
	return text[:end], first, nil
}
