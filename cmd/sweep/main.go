// Command sweep runs parameter sweeps of the Riesz space-fractional
// advection-dispersion equation, and reports their orders of convergence.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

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
			initCommand(), submitCommand(), reportCommand(),
			workerCommand(), serverCommand(), statusCommand(), cancelCommand(), completionCommand(),
			isolatedCommand(), completeCommand(),
		},
		// A comma in a condition does not start another.
		DisableSliceFlagSeparator: true,

		Action:         noCommand,
		Writer:         stdout,
		ErrWriter:      stderr,
		OnUsageError:   flagError,
		ExitErrHandler: func(*cli.Context, error) {}, // run picks the exit status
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
	var (
		usage       usageError
		grid        *schema.GridError
		otherStudy  *dataset.OtherStudyError
		unknownHelp cli.ExitCoder
		interrupted interruptedError
	)
	switch {
	case errors.As(err, &interrupted):
		return exitInterrupted
	case errors.As(err, &usage), errors.As(err, &grid), errors.As(err, &otherStudy), errors.As(err, &unknownHelp):
		return exitUsage
	}
	return exitFailed
}

// untilSignal returns a context that the first signal ends. A second one kills
// the process, which loses no stored row.
func untilSignal(ctx context.Context) (context.Context, context.CancelFunc) {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as under nohup
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(ctx, signals...)
	context.AfterFunc(ctx, stop)
	return ctx, stop
}
