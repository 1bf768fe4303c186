package main

import (
	"errors"
	"os"

	"github.com/urfave/cli/v2"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/report"
)

func reportCommand() *cli.Command {
	return &cli.Command{
		Name:      "report",
		Usage:     "print orders of convergence or fitted values, check them, or plot them",
		ArgsUsage: "DIR",
		Description: `Rows that differ only in step size form a series. Each error stands beside its order,
and a letter marks those that need care. The sweep may still be running.

A sweep that observes, fits or refines opens with what it found, and its curves are of the
last stage. For the orders of a fit or a refinement, give --norm, --by or --expect-order.

Examples:
   sweep report results/table2 --stage rem2 --norm l2
   sweep report results/table2 --where 'alpha == 0.5 and cells >= 16' --format latex > table.tex
   sweep report results/table2 --format html > report.html
   sweep report results/figure2 --figures figures --figure-format pdf
   sweep report results/table2 --expect-order 2
   sweep report results/fit --format html > fit.html`,
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "stage", Value: "cn", Usage: "`STAGE` is cn (the coarse solve), or rem1 or rem2 (extrapolated)"},
			&cli.StringFlag{Name: "norm", Value: "max", Usage: "`NORM` is " + report.Norms()},
			&cli.StringFlag{Name: "by", Usage: "the refined `STEP`: h, tau or both", DefaultText: "chosen from the rows"},
			&cli.StringSliceFlag{Name: "where", Usage: "keep only the rows for which `FORMULA` holds; if repeated, all must"},
			&cli.StringFlag{Name: "format", Value: "text", Usage: "`FORMAT` is text, markdown, latex, csv, json or html"},
			&cli.BoolFlag{Name: "all", Usage: "show every table of a large sweep in text or html", DisableDefaultText: true},
			&cli.BoolFlag{Name: "log", Usage: "draw u on a logarithmic axis", DisableDefaultText: true},
			&cli.StringFlag{Name: "figures", Usage: "also write the plots into `DIR`"},
			&cli.StringFlag{Name: "figure-format", Value: "svg", Usage: "the plots' `FORMAT`: svg, pdf or png"},
			&cli.Float64Flag{Name: "expect-order", Usage: "fail unless every series has the fitted order `P`", DefaultText: "no check"},
			&cli.Float64Flag{Name: "tolerance", Value: report.DefaultTolerance, Usage: "accept orders within `D` of --expect-order"},
		},
		Action: runReport,
	}
}

func runReport(c *cli.Context) error {
	dir, err := oneArgument(c, "a results directory")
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
	err = report.Write(c.App.Writer, c.App.ErrWriter, dir, options)
	if _, isUsage := errors.AsType[*report.UsageError](err); isUsage {
		return usageErrorf("%w", err)
	}
	return err
}
