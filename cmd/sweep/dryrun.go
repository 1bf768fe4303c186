package main

import (
	"fmt"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/urfave/cli/v2"

	"github.com/fracsweep/sweep/coordinator"
	"github.com/fracsweep/sweep/schema"
)

const listingJobs = "Listing the grid's jobs, and looking for their rows"

func dryRun(c *cli.Context, screen *screen, grid *schema.Grid, dir string) error {
	listed := screen.explain(listingJobs)
	preview, err := coordinator.DryRun(c.Context, grid, dir, c.Bool("overwrite"))
	listed()
	if err != nil || c.Bool("quiet") {
		return err
	}
	var out strings.Builder
	fmt.Fprintf(&out, "%s: %s done already in %s, %s to solve\n",
		plural(preview.Jobs, "job"), comma(preview.Done), dir, comma(preview.Left()))
	for _, job := range preview.First {
		fmt.Fprintf(&out, "  %s\n", grid.Study.Describe(job))
	}
	if more := preview.Left() - int64(len(preview.First)); more > 0 {
		fmt.Fprintf(&out, "  and %s more\n", comma(more))
	}
	if preview.Left() > 0 {
		fmt.Fprintf(&out, "Rough cost: %s of solving on one core; up to %s of memory for the largest job\n",
			duration(preview.Seconds), humanize.IBytes(uint64(preview.Bytes)))
	}
	if preview.MoreRounds {
		fmt.Fprintln(&out, describeRounds(grid, preview.Progress))
	}
	_, err = fmt.Fprint(c.App.Writer, out.String())
	return err
}
