package report

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/report/convergence"
	"github.com/fracsweep/sweep/internal/search"
)

// record is one cell of a table: a row, in one of its series.
type record struct {
	*series
	convergence.Verdict
	// number counts the series from 1. It is NaN for a row in none.
	number float64
	row    int
}

// recordKind is what a line of the JSON and CSV formats can stand for.
type recordKind interface {
	record | fittedAxis | search.Refinement
}

// field is a column of the JSON and CSV formats. It has one of three types, and
// is null where it gives NaN or empty text.
type field[R recordKind] struct {
	name   string
	number func(*R) float64
	text   func(*R) string
	flag   func(*R) bool
}

func (a *analysis) fields() ([]field[record], error) {
	constant := func(name, value string) field[record] {
		return field[record]{name: name, text: func(*record) string { return value }}
	}
	ofRow := func(name string, value func(int) float64) field[record] {
		return field[record]{name: name, number: func(r *record) float64 { return value(r.row) }}
	}
	job := []field[record]{
		constant("problem", a.study.Problem),
		{name: "scheme", text: func(r *record) string { return a.scheme.value(r.row) }},
	}
	for _, p := range []*parameter{a.alpha, a.beta, a.kAlpha, a.kBeta, a.length, a.endTime} {
		job = append(job, ofRow(p.name, p.at))
	}
	job = append(job, ofRow("h", a.h), ofRow("tau", a.tau), ofRow("cells", a.cells.at), ofRow("steps", a.steps.at))

	results := []field[record]{
		constant("stage", a.stage),
		constant("norm", a.norm),
		{name: "by", text: func(r *record) string { return r.rule.By.String() }},
		{name: "error", number: func(r *record) float64 { return r.Error }},
		{name: "order", number: func(r *record) float64 { return r.Order }},
		{name: "note", text: func(r *record) string { return r.explain(r.Note) }},
		{name: "series", number: func(r *record) float64 { return r.number }},
		{name: "rule", text: func(r *record) string { return r.rule.Name }},
		{name: "fitted_order", number: func(r *record) float64 { return r.Fit }},
		{name: "fit_note", text: func(r *record) string { return r.fitNote() }},
		{name: "expected_order", number: func(r *record) float64 { return r.Expected }},
		{name: "in_fit", flag: func(r *record) bool { return !math.IsNaN(r.Fit) && !r.Note.Spoils() }},
		{name: "estimated", flag: func(*record) bool { return a.basis == fromDifferences }},
		{name: "safety_factor", number: func(r *record) float64 { return r.Safety }},
	}
	if a.isMeasured() {
		misfit, err := a.column(observe.Misfit)
		if err != nil {
			return nil, err
		}
		results = append(results, ofRow(observe.Misfit, misfit.at))
	}
	for _, p := range a.typed {
		results = append(results, ofRow(p.name, p.at))
	}
	for _, axis := range a.study.OwnAxes {
		values, err := a.column(axis)
		if err != nil {
			return nil, err
		}
		job = append(job, ofRow(ownName(axis, a.study.OwnAxes, results), values.at))
	}
	return append(job, results...), nil
}

// ownName names the field of one of the user's axes, which gives way to the results.
func ownName[R recordKind](axis string, axes []string, results []field[R]) string {
	name := axis
	for slices.ContainsFunc(results, func(f field[R]) bool { return f.name == name }) || (name != axis && slices.Contains(axes, name)) {
		name = "axis_" + name
	}
	return name
}

// records visits the cells of every series, and then the rows that are in none.
func (a *analysis) records(yield func(*record) bool) {
	var r record
	for number, s := range a.series {
		for i, row := range s.rows {
			if r = (record{s, s.cells[i], float64(number + 1), row}); !yield(&r) {
				return
			}
		}
	}
	for _, row := range a.loose {
		s := a.alone(row)
		if r = (record{s, s.cells[0], math.NaN(), row}); !yield(&r) {
			return
		}
	}
}

// dialect is how a format spells null and text.
type dialect struct {
	null  string
	quote func(string) string
}

// encoder appends a field's value. Most values repeat the one before, and texts
// are few, so it spells each only once.
func (f field[R]) encoder(d dialect) func([]byte, *R) []byte {
	switch {
	case f.flag != nil:
		return func(line []byte, r *R) []byte { return strconv.AppendBool(line, f.flag(r)) }
	case f.text != nil:
		spelt := map[string]string{"": d.null}
		last, spelling := "", d.null
		return func(line []byte, r *R) []byte {
			if text := f.text(r); text != last {
				if _, ok := spelt[text]; !ok {
					spelt[text] = d.quote(text)
				}
				last, spelling = text, spelt[text]
			}
			return append(line, spelling...)
		}
	}
	last, spelling := math.NaN(), []byte(nil)
	return func(line []byte, r *R) []byte {
		switch v := f.number(r); {
		case v == last:
		case math.IsNaN(v) || math.IsInf(v, 0):
			return append(line, d.null...)
		case v == math.Trunc(v) && math.Abs(v) < 1e15:
			last, spelling = v, strconv.AppendInt(spelling[:0], int64(v), 10)
		default:
			last, spelling = v, strconv.AppendFloat(spelling[:0], v, 'g', -1, 64)
		}
		return append(line, spelling...)
	}
}

// recordTable is the content of the JSON and CSV formats.
type recordTable[R recordKind] struct {
	fields  []field[R]
	records iter.Seq[*R]
}

func (t recordTable[R]) write(w io.Writer, format string) error {
	if format == "json" {
		return t.writeJSON(w)
	}
	return t.writeCSV(w)
}

// writeLines writes each record as a line, with a prefix before each field.
func (t recordTable[R]) writeLines(out *bufio.Writer, d dialect, prefixes []string, end, between string) error {
	encoders := make([]func([]byte, *R) []byte, len(t.fields))
	for i, f := range t.fields {
		encoders[i] = f.encoder(d)
	}
	var line []byte
	for r := range t.records {
		for i, encode := range encoders {
			line = encode(append(line, prefixes[i]...), r)
		}
		if _, err := out.Write(append(line, end...)); err != nil {
			return err
		}
		line = append(line[:0], between...)
	}
	return nil
}

const recordBuffer = 64 << 10

func (t recordTable[R]) writeJSON(w io.Writer) error {
	prefixes, opening := make([]string, len(t.fields)), "\n{"
	for i, f := range t.fields {
		prefixes[i], opening = opening+quoteJSON(f.name)+":", ","
	}
	out := bufio.NewWriterSize(w, recordBuffer)
	fmt.Fprint(out, "[")
	if err := t.writeLines(out, dialect{"null", quoteJSON}, prefixes, "}", ","); err != nil {
		return err
	}
	fmt.Fprint(out, "\n]\n")
	return out.Flush()
}

func (t recordTable[R]) writeCSV(w io.Writer) error {
	out := bufio.NewWriterSize(w, recordBuffer)
	prefixes := slices.Repeat([]string{","}, len(t.fields))
	prefixes[0] = ""
	for i, f := range t.fields {
		fmt.Fprint(out, prefixes[i], quoteCSV(f.name))
	}
	fmt.Fprintln(out)
	if err := t.writeLines(out, dialect{"", quoteCSV}, prefixes, "\n", ""); err != nil {
		return err
	}
	return out.Flush()
}

func quoteJSON(text string) string {
	quoted, _ := json.Marshal(text) // every string has an encoding
	return string(quoted)
}

// quoteCSV also keeps a spreadsheet from running the text as a formula.
func quoteCSV(text string) string {
	if strings.IndexAny(text, "=+-@\t\r") == 0 {
		text = "'" + text
	}
	var quoted bytes.Buffer
	_ = csv.NewWriter(&quoted).WriteAll([][]string{{text}}) // a buffer cannot fail
	return strings.TrimSuffix(quoted.String(), "\n")
}
