// Package report turns a results directory into tables of errors and orders,
// fitted values, checks and plots.
package report

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/pde/notation"
	"github.com/fracsweep/sweep/internal/report/convergence"
	"github.com/fracsweep/sweep/internal/report/document"
	"github.com/fracsweep/sweep/internal/report/figure"
	"github.com/fracsweep/sweep/schema"
)

// Options are the flags of `sweep report`. The zero value gives their defaults.
type Options struct {
	// Stage is cn, rem1 or rem2, and Norm is one of Norms.
	Stage, Norm string
	// By is h, tau or both. If it is empty the rows decide.
	By string
	// Where is a formula that selects rows.
	Where string
	// Format is text, markdown, latex, csv, json or html.
	Format string
	// All shows every table, where text and HTML would show a selection.
	All bool
	// Log draws u on a logarithmic axis.
	Log bool
	// Width is the terminal's columns, or 0 if there is none.
	Width int
	// Figures, if set, is a directory for the plots, in FigureFormat.
	Figures, FigureFormat string
	// Check, if set, makes Write fail after the report unless it holds.
	Check *Check
}

// UsageError is a request that these results cannot answer as it stands.
type UsageError struct{ message string }

func (e *UsageError) Error() string { return e.message }

func usagef(format string, args ...any) error { return &UsageError{fmt.Sprintf(format, args...)} }

// choose replaces a flag's value by the choice that it names, or by the first
// if it is empty.
func choose(flag string, value *string) error {
	typed, choices := *value, Choices[flag]
	if *value = cmp.Or(notation.Symbols.Canonical(strings.ToLower(typed)), choices[0]); slices.Contains(choices, *value) {
		return nil
	}
	return usagef("--%s cannot be %q: use %s", flag, typed, alternatives(choices))
}

var norms = schema.Study{}.Tables().Norms

// Choices holds the values of each option that has a fixed set, by its flag's name.
var Choices = map[string][]string{
	"stage": stages, "norm": norms, "by": {"h", "tau", "both"},
	"format": {"text", "markdown", "latex", "csv", "json", "html"}, "figure-format": figure.Formats,
}

// Norms words the choices of Options.Norm, as in "max, l2 or signed".
func Norms() string { return alternatives(norms) }

func (o *Options) normalise() error {
	err := cmp.Or(
		choose("stage", &o.Stage),
		choose("norm", &o.Norm),
		choose("format", &o.Format),
		choose("figure-format", &o.FigureFormat))
	if o.By != "" {
		err = cmp.Or(err, choose("by", &o.By))
	}
	if o.Check != nil {
		err = cmp.Or(err, o.Check.validate())
	}
	return err
}

func (o *Options) direction() convergence.Direction {
	return map[string]convergence.Direction{"h": convergence.ByH, "tau": convergence.ByTau, "both": convergence.ByBoth}[o.By]
}

// Write writes the report on a results directory to out, and whatever is not
// part of it to notices.
func Write(out, notices io.Writer, dir string, o Options) error {
	typed := o
	if err := o.normalise(); err != nil {
		return err
	}
	r, err := prepare(notices, dir, o, typed)
	if err != nil {
		return err
	}
	var opening, others []picture
	if len(r.rows) > 0 && (o.Figures != "" || o.Format == "html") {
		if opening, others, err = r.pictures(); err != nil {
			return err
		}
	}
	if o.Format == "json" || o.Format == "csv" {
		err = r.writeRecords(out, o.Format)
	} else {
		err = r.writeDocument(out, notices, o, opening, others)
	}
	if err == nil && o.Figures != "" {
		err = savePictures(append(opening, others...), o.Figures, o.FigureFormat, notices)
	}
	if err == nil && o.Check != nil {
		err = o.Check.run(r.analysis, notices)
	}
	return err
}

// report is the two parts that a report can have.
type report struct {
	*analysis
	// model is nil unless the study observes, fits or refines.
	model *modelling
	// showsOrders says that the analysis has its tables and plots.
	showsOrders bool
}

// prepare takes the options both with their defaults and as they were typed. A
// modeller's report shows orders if it is asked for them, or if a plain grid has series.
func prepare(notices io.Writer, dir string, o, typed Options) (r report, err error) {
	s, err := open(dir)
	if err != nil {
		return r, err
	}
	if err := s.selectRows(o.Where); err != nil {
		return r, err
	}
	s.isChecked, s.drawsLog, s.drawnStage = o.Check != nil, o.Log, "cn"
	if o.Stage == "rem2" {
		s.drawnStage = o.Stage
	}
	if r.model, err = s.modelling(typed.Stage); err != nil {
		return r, err
	}
	selectsNone := len(s.rows) == 0 && s.snapshot.Rows > 0
	if r.showsOrders = r.model == nil || o.Check != nil || typed.By != "" || typed.Norm != ""; !r.showsOrders && s.searches() {
		r.model.keepResults()
	} else if r.model != nil && len(r.model.Fits) > 0 {
		r.model.keepMeshChecks()
	}
	if err := cmp.Or(s.takeCensus(), s.examine()); err != nil {
		return r, err
	}
	if o.Format != "text" || selectsNone {
		warnings := s.warnings()
		if r.model != nil {
			warnings = append(r.model.fitWarnings(), warnings...)
		}
		for _, warning := range warnings {
			fmt.Fprintln(notices, "Warning:", warning)
		}
	}
	if selectsNone {
		return r, fmt.Errorf("none of the %s in %s satisfies --where %q", count(s.snapshot.Rows, "row"), dir, o.Where)
	}
	m, err := s.measure(o.Stage, o.Norm)
	if err != nil && !r.showsOrders && s.study.Richardson {
		m, err = s.measure("cn", o.Norm) // The stage has curves, though without an exact solution it has no errors.
	}
	if err != nil {
		return r, err
	}
	s.spare = nil
	if r.analysis, err = analyse(s, m, o.direction()); err != nil {
		return r, err
	}
	r.showsOrders = r.showsOrders || (!s.searches() && len(r.series) > 0)
	return r, nil
}

// pictures returns those of the modeller's part, and those that go with the orders.
func (r report) pictures() (opening, others []picture, err error) {
	g, err := r.gallery()
	if err == nil && r.model != nil {
		err = r.model.addCurves(g)
	}
	split := len(g.pictures)
	if err == nil && r.showsOrders {
		err = r.addErrors(g)
	}
	if err == nil {
		err = r.addProfiles(g)
	}
	if !r.showsOrders {
		split = len(g.pictures)
	}
	return g.pictures[:split], g.pictures[split:], err
}

func (r report) writeRecords(out io.Writer, format string) error {
	switch {
	case r.showsOrders || !r.searches():
		fields, err := r.fields()
		if err != nil {
			return err
		}
		return recordTable[record]{fields, r.records}.write(out, format)
	case len(r.model.Fits) > 0:
		return r.model.fitRecords().write(out, format)
	}
	return r.model.refinementRecords().write(out, format)
}

func (r report) writeDocument(out, notices io.Writer, o Options, opening, others []picture) error {
	e, isBounded := map[string]extent{"text": textExtent, "html": pageExtent}[o.Format]
	if o.All || !isBounded {
		e = wholeExtent
	}
	if !o.All {
		e.mostJobs = min(e.mostJobs, pageExtent.mostJobs)
	}
	s, err := r.section(e, legend{})
	if err != nil {
		return err
	}
	var embedded []document.Picture
	if o.Format == "html" {
		if embedded, err = embed(append(opening, others...)); err != nil {
			return err
		}
		embedded, s.pictures = embedded[:len(opening)], embedded[len(opening):]
	}
	title, doc := s.heading(), s.document(o.Format == "text")
	if r.model != nil {
		if title = r.model.heading(); !r.showsOrders {
			s = nil
		}
		if doc, err = r.model.document(e.mostJobs, embedded, s, o.Format == "text"); err != nil {
			return err
		}
	}
	switch o.Format {
	case "markdown":
		return document.WriteMarkdown(out, doc)
	case "latex":
		lacking, err := document.WriteLaTeX(out, doc)
		warnOfLacking(notices, "pdflatex", lacking, "edit the output, or use Latin or Greek letters")
		return err
	case "html":
		return document.WriteHTML(out, title, doc)
	}
	return document.WriteText(out, doc, cmp.Or(o.Width, defaultWidth))
}
