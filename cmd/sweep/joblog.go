package main

import (
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/report/document"
	"github.com/fracsweep/sweep/internal/text/words"
)

func logCommand() *cli.Command {
	return &cli.Command{
		Name:      "log",
		Usage:     "print what one job of a program printed",
		ArgsUsage: "DIR JOB_ID",
		Description: `Prints the last 64 KiB that the job wrote to stdout and stderr, without its answer.
JOB_ID is in the column job_id of runs and of failures.parquet. Its start is enough.

Examples:
   sweep log results/program 3f9a1c07`,
		Action: runLog,
	}
}

func runLog(c *cli.Context) error {
	dir, prefix := c.Args().Get(0), strings.ToLower(c.Args().Get(1))
	if c.NArg() != 2 || prefix == "" {
		return usageErrorf("log needs a results directory and a job's id\nSee `sweep help log`.")
	}
	stored, err := dataset.Read(dir)
	if err != nil {
		return err
	}
	if stored.Manifest.Study.Program == nil {
		return usageErrorf("%s has no logs, since its jobs run no program", dir)
	}
	ids, err := stored.FindJobs(prefix)
	switch {
	case err != nil:
		return err
	case len(ids) == 0:
		return usageErrorf("%s has no job %q\nTake the id from the column job_id of runs or of failures.parquet.", dir, words.Shorten(prefix, 40))
	case len(ids) > 1:
		return usageErrorf("the ids of %s start with %s\nGive more of the id.", words.Count(len(ids), "job"), prefix)
	}
	log, err := stored.Log(ids[0])
	if err != nil {
		return err
	}
	if log == "" {
		_, err = fmt.Fprintf(c.App.ErrWriter, "Job %s printed nothing.\n", ids[0])
		return err
	}
	if file, ok := c.App.Writer.(*os.File); ok && terminalWidth(file) > 0 {
		log = printableLines(log)
	}
	_, err = io.WriteString(c.App.Writer, log)
	return err
}

// printableLines keeps a program's text from controlling the terminal.
func printableLines(text string) string {
	lines := strings.Split(text, "\n")
	for i := range lines {
		lines[i] = document.Printable(lines[i])
	}
	return strings.Join(lines, "\n")
}
