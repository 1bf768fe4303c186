package main

import (
	"cmp"
	"io"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/pde/notation"
	"github.com/fracsweep/sweep/internal/pde/present"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/report"
	"github.com/fracsweep/sweep/internal/report/convergence"
	"github.com/fracsweep/sweep/internal/report/document"
	"github.com/fracsweep/sweep/internal/report/figure"
	"github.com/fracsweep/sweep/internal/text/words"
)

// presenters lists the kinds of job that supply the text of their own reports.
var presenters = map[string]report.NewPresenter{job.FirstKind: present.New}

var reportFlagNames = report.OptionNames{
	Stage: "--stage", Norm: "--norm", By: "--by", Where: "--where", All: "--all",
	Step: "--step", Error: "--error", Value: "--value", Series: "--series", Seconds: "--seconds",
}

// reportChoices holds the values of each flag of the report command that has a fixed set of choices.
var reportChoices = map[string][]string{
	"stage": present.Stages, "norm": study.Norms, "by": convergence.Directions, "format": report.Formats, "figure-format": figure.Formats,
}

func reportCommand() *cli.Command {
	return &cli.Command{
		Name:      "report",
		Usage:     "print orders of convergence or fitted values, check them, or plot them",
		ArgsUsage: "DIR | FILE",
		Description: `Rows that differ only in step size form a series. Each error stands beside its order,
and a letter marks those that need care. The sweep may still be running.

A sweep that observes, fits or refines opens with what it found, and its curves are of the
last stage. For the orders of a fit or a refinement, give --norm, --by or --expect-order.

With --step, and --error or --value, the report finds the orders of a program's outputs,
or of the columns of any CSV or Parquet file.

Examples:
   sweep report results/table2 --stage rem2 --norm l2
   sweep report results/table2 --where 'alpha == 0.5 and cells >= 16' --format latex > table.tex
   sweep report results/table2 --format html > report.html
   sweep report results/figure2 --figures figures --figure-format pdf
   sweep report results/table2 --expect-order 2
   sweep report results/fit --format html > fit.html
   sweep report results/table2 --norm max,l2 --seconds --format latex --label tab:orders
   sweep report mine.csv --step h --error max_error --series method --expect-order 2`,
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "stage", Value: "cn", Usage: "`STAGE` is cn (the coarse solve), or rem1 or rem2 (extrapolated)"},
			&cli.StringFlag{Name: "norm", Value: "max", Usage: "`NORM` is " + words.Or(study.Norms) + "; several, as in max,l2, stand side by side"},
			&cli.StringFlag{Name: "by", Usage: "the refined `STEP`: h, tau or both", DefaultText: "chosen from the rows"},
			&cli.StringFlag{Name: "step", Usage: "the step size, as a `FORMULA` of a program's axes or a file's columns"},
			&cli.StringSliceFlag{Name: "error", Usage: "an output or `COLUMN` that tends to 0; may be repeated"},
			&cli.StringSliceFlag{Name: "value", Usage: "an output or `COLUMN` that tends to an unknown limit; may be repeated"},
			&cli.StringSliceFlag{Name: "series", Usage: "a `COLUMN` that tells series apart; may be repeated"},
			&cli.StringSliceFlag{Name: "where", Usage: "keep only the rows for which `FORMULA` holds; if repeated, all must"},
			&cli.StringFlag{Name: "format", Value: "text", Usage: "`FORMAT` is text, markdown, latex, csv, json or html"},
			toggle("seconds", "add the solve time of the stage that is shown"),
			&cli.StringFlag{Name: "caption", Usage: "the caption in LaTeX: plain `TEXT`, with mathematics between dollar signs"},
			&cli.StringFlag{Name: "label", Usage: "the `KEY` by which LaTeX refers to the table"},
			toggle("all", "show every table of a large sweep in text or html"),
			toggle("log", "draw u on a logarithmic axis"),
			&cli.StringFlag{Name: "figures", Usage: "also write the plots into `DIR`"},
			&cli.StringFlag{Name: "figure-format", Value: "svg", Usage: "the plots' `FORMAT`: svg, pdf or png"},
			&cli.Float64Flag{Name: "expect-order", Usage: "fail unless every series has the fitted order `P`", DefaultText: "no check"},
			&cli.Float64Flag{Name: "tolerance", Value: report.DefaultTolerance, Usage: "accept orders within `D` of --expect-order"},
		},
		Action: runReport,
	}
}

func runReport(c *cli.Context) error {
	dir, err := oneArgument(c, "a results directory or a file")
	if err != nil {
		return err
	}
	for _, flag := range [][2]string{{"tolerance", "expect-order"}, {"figure-format", "figures"}} {
		if c.IsSet(flag[0]) && !c.IsSet(flag[1]) {
			return usageErrorf("--%s does nothing without --%s\nSee `sweep help report`.", flag[0], flag[1])
		}
	}
	options := report.Options{
		By: c.String("by"), Where: formula.AllOf(c.StringSlice("where")),
		Format: c.String("format"), All: c.Bool("all"), Log: c.Bool("log"), Width: terminalWidth(os.Stdout),
		Figures: c.String("figures"), FigureFormat: c.String("figure-format"),
		Step: c.String("step"), Errors: listedNames(c.StringSlice("error")...), Values: listedNames(c.StringSlice("value")...), Series: listedNames(c.StringSlice("series")...),
		Seconds: c.Bool("seconds"), Reference: document.Reference{Caption: c.String("caption"), Label: c.String("label")},
		Presenters: presenters, Names: reportFlagNames,
	}
	if c.IsSet("stage") {
		options.Stage = c.String("stage")
	}
	if c.IsSet("norm") {
		options.Norm = c.String("norm")
	}
	if c.IsSet("expect-order") {
		options.Check = &report.Check{Order: c.Float64("expect-order"), Tolerance: c.Float64("tolerance")}
	}
	if err := checkReportFlags(&options); err != nil {
		return err
	}
	err = report.Write(c.App.Writer, c.App.ErrWriter, dir, options)
	if hasType[*report.UsageError](err) {
		return usageErrorf("%w", err)
	}
	return err
}

// listedNames returns the distinct names in the given comma-separated lists.
func listedNames(lists ...string) (names []string) {
	for name := range strings.SplitSeq(strings.Join(lists, ","), ",") {
		if name = strings.TrimSpace(name); name != "" && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// checkReportFlags refuses values that no directory could accept, and gives each choice its usual spelling.
func checkReportFlags(o *report.Options) error {
	choose := func(flag string, value *string) error {
		typed := *value
		if *value = notation.Symbols.Canonical(strings.ToLower(typed)); typed == "" || slices.Contains(reportChoices[flag], *value) {
			return nil
		}
		return usageErrorf("--%s cannot be %q: use %s", flag, typed, words.Or(reportChoices[flag]))
	}
	err := cmp.Or(choose("stage", &o.Stage), choose("format", &o.Format), choose("figure-format", &o.FigureFormat), choose("by", &o.By))
	norms := listedNames(o.Norm)
	for i := range norms {
		err = cmp.Or(err, choose("norm", &norms[i]))
	}
	o.Norm = strings.Join(listedNames(norms...), ",")
	switch c := o.Check; {
	case err != nil:
		return err
	case o.Reference != document.Reference{} && o.Format != "latex":
		return usageErrorf("--caption and --label do nothing without --format latex\nSee `sweep help report`.")
	case !document.IsLabel(o.Reference.Label):
		return usageErrorf("--label cannot be %q: use letters, digits and the signs : . _ - / +, as in tab:orders", o.Reference.Label)
	case c == nil:
	case math.IsNaN(c.Order) || math.IsInf(c.Order, 0):
		return usageErrorf("--expect-order is %v: give a number, such as 2", c.Order)
	case !(c.Tolerance >= 0) || math.IsInf(c.Tolerance, 0):
		return usageErrorf("--tolerance is %v: give a number that is 0 or more, such as %v", c.Tolerance, report.DefaultTolerance)
	}
	return nil
}

// printOverview prints the short report that ends a sweep.
func printOverview(w io.Writer, dir string) error {
	command := "sweep report " + shellPath(dir)
	return report.Overview(w, dir, report.Options{Width: terminalWidth(os.Stdout), Presenters: presenters, Names: reportFlagNames},
		report.Commands{Report: command, Page: command + " --format html > report.html", Figures: command + " --figures figures"})
}
