package report

import (
	"cmp"
	"io"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/report/convergence"
	"github.com/fracsweep/sweep/internal/search"
)

// record is one cell of a table: a row, in one of its series.
type record struct {
	*series
	convergence.Verdict
	measure *analysis
	// number counts the series from 1. It is NaN for a row in none.
	number float64
	row    int
}

// fields returns the columns of the records on orders.
func (r *report) fields() ([]job.Column[record], error) {
	var results []job.Column[record]
	for i, label := range r.analyses[0].Labels {
		results = append(results, job.Column[record]{Name: label[0], Text: func(r *record) string { return r.measure.Labels[i][1] }})
	}
	ofRow := func(name string, value func(int) float64) job.Column[record] {
		return job.Column[record]{Name: name, Number: func(r *record) float64 { return value(r.row) }}
	}
	if len(r.Steps) == 1 {
		results = append(results, ofRow(r.Steps[0].Name, r.Steps[0].Size))
	}
	results = append(results, orderFields...)
	if r.analyses[0].Output != nil {
		results = append(results, outputFields...)
	}
	if r.Options.Seconds {
		results = append(results, job.Column[record]{Name: "seconds", Number: func(r *record) float64 { return r.measure.timeOf(r.row) }})
	}
	var err error
	if r.IsMeasured() {
		results = append(results, ofRow(observe.Misfit, r.Parameter(observe.Misfit, &err).At))
	}
	isResult := func(name string) bool {
		return slices.ContainsFunc(results, func(f job.Column[record]) bool { return f.Name == name })
	}
	for _, p := range r.Recorded {
		name := p.Name
		if isResult(name) {
			name = "output_" + name
		}
		results = append(results, ofRow(name, p.At))
	}
	var fields []job.Column[record]
	for _, c := range r.Study.Parameters {
		f := job.Column[record]{Name: r.Study.FieldName(c.Name, isResult)}
		if c.Text != nil {
			p := r.Parameter(c.Name, &err)
			f.Text = func(r *record) string { return p.Text(r.row) }
		} else {
			value, readErr := r.valueOf(c.Name)
			f, err = ofRow(f.Name, value), cmp.Or(err, readErr)
		}
		fields = append(fields, f)
	}
	return append(fields, results...), err
}

var orderFields = []job.Column[record]{
	{Name: "by", Text: func(r *record) string { return r.rule.By.String() }},
	{Name: "error", Number: func(r *record) float64 { return r.Error }},
	{Name: "order", Number: func(r *record) float64 { return r.Order }},
	{Name: "note", Text: func(r *record) string { return r.explain(r.Note) }},
	{Name: "series", Number: func(r *record) float64 { return r.number }},
	{Name: "rule", Text: func(r *record) string { return r.rule.Name }},
	{Name: "fitted_order", Number: func(r *record) float64 { return r.Fit }},
	{Name: "fit_note", Text: func(r *record) string { return r.fitNote() }},
	{Name: "expected_order", Number: func(r *record) float64 { return r.Expected }},
	job.FlagColumn("in_fit", func(r *record) bool { return !math.IsNaN(r.Fit) && !r.Note.ExcludesFromFit() }),
	job.FlagColumn("estimated", func(r *record) bool { return r.measure.Estimated || r.measure.HasLimit }),
	{Name: "safety_factor", Number: func(r *record) float64 { return r.Safety }},
}

// outputFields are the columns that a record has after those on orders, if the user chose the outputs.
var outputFields = []job.Column[record]{
	{Name: "value", Number: func(r *record) float64 { return r.measure.Output.At(r.row) }},
	{Name: "extrapolated", Number: func(r *record) float64 { return r.measure.limit(r.row) }},
	{Name: "gci", Number: func(r *record) float64 { return r.measure.gci(r.row, r.Verdict) }},
}

// records yields, for each measure, the cells of every series and then the rows that are in none.
func (r *report) records(yield func(*record) bool) {
	var next record
	number := 0.0
	for _, a := range r.analyses {
		for _, s := range a.series {
			number++
			for i, row := range s.rows {
				if next = (record{s, s.cells[i], a, number, row}); !yield(&next) {
					return
				}
			}
		}
		for _, row := range a.unplaced {
			s := a.alone(row)
			if next = (record{s, s.cells[0], a, math.NaN(), row}); !yield(&next) {
				return
			}
		}
	}
}

// writeRecords writes the JSON or CSV format: the orders, or else what the searches found.
func (r *report) writeRecords(out io.Writer) error {
	switch {
	case r.showsOrders || !r.Searches():
		fields, err := r.fields()
		if err != nil {
			return err
		}
		return writeTable(out, r.Options.Format, fields, r.records)
	case len(r.model.Fits) > 0:
		fields, values := search.FitRecords(r.grid.WithStudy(r.Study), r.model.Fits)
		return writeTable(out, r.Options.Format, fields, pointers(values))
	}
	return writeTable(out, r.Options.Format, search.RefinementColumns(r.Study), pointers(r.model.Refinements))
}
