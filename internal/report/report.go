// Package report turns a results directory, or a file of anyone's results, into
// tables of errors and orders, fitted values, checks and plots.
//
// It knows jobs only as named values and columns. What is special to a kind of job
// comes from that kind's [Presenter], or else from the grid's job.Orders.
//
// A report has up to two parts. The model section opens it if the study observes,
// fits or refines. An order section follows for each error that the presenter offers.
package report

import (
	"cmp"
	"fmt"
	"io"
	"iter"
	"slices"

	"github.com/fracsweep/sweep/internal/report/document"
	"github.com/fracsweep/sweep/internal/text/words"
)

// Formats lists the values of Options.Format.
var Formats = []string{"text", "markdown", "latex", "csv", "json", "html"}

// Options says what a report shows. An empty value chooses the default. The caller
// checks that each value is one of its choices.
type Options struct {
	// Stage and Norm are for the presenter, and choose the error. Norm may list
	// several norms, with commas between them.
	Stage, Norm string
	// Step, Errors and Values replace those of the grid's job.Orders, and Series names
	// parameters that tell series apart. They are for files, and kinds without a presenter.
	Step                   string
	Errors, Values, Series []string
	// By is the step that series refine: h, tau or both. By default the rows decide.
	By string
	// Where is a formula that selects rows.
	Where  string
	Format string
	// Seconds adds the solve times to tables and records.
	Seconds bool
	// Reference captions and labels the tables in LaTeX.
	Reference document.Reference
	// All shows every table, where text and HTML would show a selection.
	All bool
	// Log draws the solution on a logarithmic axis.
	Log bool
	// Width is the terminal's columns, or 0 if there is none.
	Width int
	// Figures, if set, is a directory for the plots. FigureFormat is one of figure.Formats.
	Figures, FigureFormat string
	// Check, if set, makes Write fail after the report unless it holds.
	Check *Check

	// Presenters has an entry for each kind of job that has one, by the kind's name.
	Presenters map[string]NewPresenter
	Names      OptionNames
}

// OptionNames is how the user writes some options, for the advice in reports and errors.
type OptionNames struct{ Stage, Norm, By, Where, All, Step, Error, Value, Series, Seconds string }

// UsageError is a request that these results cannot answer as it stands.
type UsageError struct{ message string }

func (e *UsageError) Error() string { return e.message }

// Usagef returns a *UsageError.
func Usagef(format string, args ...any) error { return &UsageError{fmt.Sprintf(format, args...)} }

// report is everything that has been worked out about the rows.
type report struct {
	*Rows
	// model is nil unless the study observes, fits or refines.
	model *modelSection
	// analyses has an entry for each measure, and showsOrders says that they get tables and plots.
	analyses    []*analysis
	showsOrders bool

	gaps gaps
	// faults and objections come from the presenter, if it is an Examiner.
	faults     []string
	objections iter.Seq[string]
}

// Write writes the report on a results directory or a file to out. Whatever is not part of
// the report, such as the names of files that it wrote, goes to notices.
func Write(out, notices io.Writer, dir string, o Options) error {
	o.Format, o.FigureFormat = cmp.Or(o.Format, "text"), cmp.Or(o.FigureFormat, "svg")
	rows, err := open(dir, o)
	if err != nil {
		return err
	}
	r, err := prepare(rows, notices)
	if err != nil {
		return err
	}
	var pictures []pictureFile
	if len(r.Selected) > 0 && (o.Figures != "" || o.Format == "html") {
		if pictures, err = r.illustrate(); err != nil {
			return err
		}
	}
	if o.Format == "json" || o.Format == "csv" {
		err = r.writeRecords(out)
	} else {
		err = r.writeDocument(out, notices)
	}
	if err == nil && o.Figures != "" {
		err = savePictures(pictures, o.Figures, o.FigureFormat, notices)
	}
	if err == nil && o.Check != nil {
		err = o.Check.run(r, notices)
	}
	return err
}

// prepare selects and analyses the rows. Warnings go to notices too, unless the
// reader will see them at the end of a text.
func prepare(rows *Rows, notices io.Writer) (r *report, err error) {
	rows.Progress = notices
	if err := rows.selectRows(); err != nil {
		return nil, err
	}
	r = &report{Rows: rows, showsOrders: rows.NeedsOrders(), objections: slices.Values([]string{})}
	selectsNone := len(r.Selected) == 0 && r.Snapshot.Rows > 0
	if err := r.findModel(); err != nil {
		return nil, err
	}
	if !r.IsOverview && r.file == nil {
		if err := r.findGaps(); err != nil {
			return nil, err
		}
	}
	if examiner, ok := r.presenter.(Examiner); ok {
		r.faults, r.objections = examiner.Examine()
	}
	if !r.IsOverview && (r.Options.Format != "text" || selectsNone) {
		for _, warning := range slices.Concat(r.model.fitWarnings(), r.warnings()) {
			fmt.Fprintln(notices, "Warning:", warning)
		}
	}
	if selectsNone {
		return nil, fmt.Errorf("none of the %s in %s satisfies %s %q", words.Count(r.Snapshot.Rows, "row"), r.Dir, r.Options.Names.Where, r.Options.Where)
	}
	measures, err := r.presenter.Measures()
	if err != nil {
		return nil, err
	}
	r.spare = nil
	for _, m := range measures {
		a, err := analyse(r.Rows, m)
		if err != nil {
			return nil, err
		}
		r.analyses = append(r.analyses, a)
		r.showsOrders = r.showsOrders || (!r.Searches() && len(a.series) > 0)
	}
	return r, nil
}

// warnings says what the reader must know beside the tables.
func (r *report) warnings() []string { return append(r.gapWarnings(), r.faults...) }
