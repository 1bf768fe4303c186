// Package report turns a results directory into tables of errors and orders,
// checks and plots.
package report

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/notation"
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
func choose(flag string, value *string, choices ...string) error {
	typed := *value
	if *value = cmp.Or(notation.Symbols.Canonical(strings.ToLower(typed)), choices[0]); slices.Contains(choices, *value) {
		return nil
	}
	return usagef("--%s cannot be %q: use %s", flag, typed, alternatives(choices))
}

var norms = schema.Study{}.Tables().Norms

// Norms words the choices of Options.Norm, as in "max, l2 or signed".
func Norms() string { return alternatives(norms) }

func (o *Options) normalise() error {
	err := cmp.Or(
		choose("stage", &o.Stage, stages...),
		choose("norm", &o.Norm, norms...),
		choose("format", &o.Format, "text", "markdown", "latex", "csv", "json", "html"),
		choose("figure-format", &o.FigureFormat, figure.Formats...))
	if o.By != "" {
		err = cmp.Or(err, choose("by", &o.By, "h", "tau", "both"))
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
	if err := o.normalise(); err != nil {
		return err
	}
	s, err := open(dir)
	if err != nil {
		return err
	}
	if err := s.selectRows(o.Where); err != nil {
		return err
	}
	s.isChecked = o.Check != nil
	if err := cmp.Or(s.takeCensus(), s.examine()); err != nil {
		return err
	}
	if o.Format != "text" || (len(s.rows) == 0 && s.snapshot.Rows > 0) {
		for _, warning := range s.warnings() {
			fmt.Fprintln(notices, "Warning:", warning)
		}
	}
	if len(s.rows) == 0 && s.snapshot.Rows > 0 {
		return fmt.Errorf("none of the %s in %s satisfies --where %q", count(s.snapshot.Rows, "row"), dir, o.Where)
	}
	m, err := s.measure(o.Stage, o.Norm)
	if err != nil {
		return err
	}
	a, err := analyse(s, m, o.direction())
	if err != nil {
		return err
	}
	var pictures []picture
	if len(s.rows) > 0 && (o.Figures != "" || o.Format == "html") {
		if pictures, err = a.pictures(); err != nil {
			return err
		}
	}
	if err := a.write(out, notices, o, pictures); err != nil {
		return err
	}
	if o.Figures != "" {
		if err := savePictures(pictures, o.Figures, o.FigureFormat, notices); err != nil {
			return err
		}
	}
	if o.Check != nil {
		return o.Check.run(a, notices)
	}
	return nil
}

func (a *analysis) write(out, notices io.Writer, o Options, pictures []picture) error {
	switch o.Format {
	case "json":
		return a.writeJSON(out)
	case "csv":
		return a.writeCSV(out)
	}
	e, isBounded := map[string]extent{"text": textExtent, "html": pageExtent}[o.Format]
	if o.All || !isBounded {
		e = wholeExtent
	}
	s, err := a.section(e, legend{})
	if err != nil {
		return err
	}
	doc := s.document(o.Format == "text")
	switch o.Format {
	case "markdown":
		return document.WriteMarkdown(out, doc)
	case "latex":
		lacking, err := document.WriteLaTeX(out, doc)
		warnOfLacking(notices, "pdflatex", lacking, "edit the output, or use Latin or Greek letters")
		return err
	case "html":
		if s.pictures, err = embed(pictures); err != nil {
			return err
		}
		return document.WriteHTML(out, s.heading(), doc)
	}
	return document.WriteText(out, doc, cmp.Or(o.Width, defaultWidth))
}
