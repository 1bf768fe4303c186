// Command sweep runs parameter sweeps of the Riesz space-fractional advection-dispersion equation, and reports
// their orders of convergence.
//
// newApp lists the subcommands, each of which has a file of its own; submit.go is the main one. This is the only
// package that mentions flags and commands in messages: advise adds them to errors from other packages.
package main

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/urfave/cli/v2"

	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/version"
	"github.com/fracsweep/sweep/schema"
)

const (
	exitFailed      = 1
	exitUsage       = 2
	exitInterrupted = 130
)

func main() { os.Exit(run(os.Args, os.Stdout, os.Stderr)) }

func run(args []string, stdout, stderr io.Writer) int {
	app := newApp(stdout, stderr)
	args, err := flagsFirst(app, args)
	if err == nil {
		err = app.Run(args)
	}
	if err == nil {
		return 0
	}
	err = advise(err)
	fmt.Fprintln(stderr, "sweep:", err)
	return exitStatus(err)
}

func newApp(stdout, stderr io.Writer) *cli.App {
	app := &cli.App{
		Name:      "sweep",
		Usage:     "parameter sweeps, convergence studies and fits of the fractional advection-dispersion equation",
		UsageText: "sweep COMMAND [ARGUMENT] [flags]",
		Description: `Start with:

   sweep init                  write grid.toml, a commented grid
   sweep submit grid.toml      solve it and print its tables
   sweep report results/grid   print them again, in any format

"sweep help COMMAND" lists a command's flags, with examples.
Exit status: 0 done; 1 a job, a check or the run failed; 2 bad usage or a bad grid; 130 interrupted.`,
		Version: version.String(),
		Commands: []*cli.Command{
			initCommand(), submitCommand(), reportCommand(), logCommand(),
			workerCommand(), serverCommand(), statusCommand(), cancelCommand(), completionCommand(),
			isolatedCommand(), slurmTaskCommand(), completeCommand(),
		},
		// A --where formula may contain commas, so do not split flag values at them.
		DisableSliceFlagSeparator: true,

		Action:         noCommand,
		Writer:         stdout,
		ErrWriter:      stderr,
		OnUsageError:   flagError,
		ExitErrHandler: func(*cli.Context, error) {}, // The function run, not the library, picks the exit status.
	}
	for _, command := range app.Commands {
		command.OnUsageError = flagError
		command.HideHelpCommand = true
	}
	return app
}

// interruptedError is what a command returns when a signal stopped it.
type interruptedError struct{ error }

func exitStatus(err error) int {
	switch {
	case hasType[interruptedError](err):
		return exitInterrupted
	case hasType[usageError](err), hasType[*schema.GridError](err), hasType[*dataset.OtherStudyError](err),
		hasType[cli.ExitCoder](err): // ExitCoder comes from asking for help on an unknown command.
		return exitUsage
	}
	return exitFailed
}

// hasType reports whether err is or wraps an error of type E.
func hasType[E error](err error) bool { return errors.As(err, new(E)) }
