package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/urfave/cli/v2"

	"github.com/fracsweep/sweep/coordinator"
	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/cluster/machine"
	"github.com/fracsweep/sweep/internal/cluster/slurm"
	"github.com/fracsweep/sweep/internal/cluster/submit"
	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/pde/present"
	"github.com/fracsweep/sweep/internal/report/document"
	"github.com/fracsweep/sweep/internal/text/words"
	"github.com/fracsweep/sweep/schema"
	"github.com/fracsweep/sweep/worker"
)

func submitCommand() *cli.Command {
	return &cli.Command{
		Name:      "submit",
		Usage:     "solve the jobs of a grid that have no row yet, and print the tables",
		ArgsUsage: "GRID",
		Description: `Needs no server unless --nats is given. Stop it at any time: the same command
carries on from the stored rows and checkpoints. Add values to an axis and it
solves only the new jobs.

Examples:
   sweep submit grid.toml
   sweep submit grid.toml --dry-run
   sweep submit grid.toml --out results/trial --workers 4
   sweep submit grid.toml --slurm 16 --sbatch "--time=2:00:00 --cpus-per-task=8"
   sweep submit grid.toml --nats nats://head:4222 --detach`,
		Flags: slices.Concat([]cli.Flag{
			&cli.StringFlag{Name: "out", Usage: "store the results in `DIR`", DefaultText: "results/<grid's name>"},
			&cli.IntFlag{Name: "workers", Usage: "solve on `N` threads here", DefaultText: "every core; none with --nats or --slurm"},
			memoryFlag(),
			toggle("dry-run", "count the jobs and estimate their cost; write nothing"),
			toggle("detach", "queue the jobs and leave; the same submit collects later"),
			toggle("overwrite", "discard the rows in DIR first"),
			&cli.Int64Flag{Name: "max-failures", Usage: "stop once `N` jobs have failed", DefaultText: "no limit"},
			&cli.DurationFlag{Name: "checkpoint", Value: 5 * time.Minute, DefaultText: "5m", Usage: "save each running job every `TIME`, and when stopped; 0 never"},
			toggle("quiet", "print only errors"),
			&cli.IntFlag{Name: "replicas", Value: 1, Category: "Broker", Usage: "keep the queue on `N` servers of a cluster"},
			&cli.DurationFlag{Name: "ack-wait", Value: 10 * time.Second, Category: "Broker", Usage: "move a silent worker's jobs after `TIME`"},
			&cli.StringFlag{Name: "max-bytes", Category: "Broker", Usage: "let the queue take `SIZE` on the broker", DefaultText: "no limit, unless the account demands one"},
		}, slurmFlags(), connectionFlags("an embedded broker")),
		Action: runSubmit,
	}
}

func submitConfig(c *cli.Context) (submit.Config, error) {
	config := submit.Config{Broker: brokerAddress(c), Options: coordinator.Options{
		Detach: c.Bool("detach"), MaxFailures: c.Int64("max-failures"), Replicas: c.Int("replicas"), AckWait: c.Duration("ack-wait"),
		Checkpoint: c.Duration("checkpoint"),
	}}
	options, remote, threads := config.Options, config.Broker.URL != "", c.Int("workers")
	solvesAlone := !remote && !c.IsSet("slurm")
	switch {
	case c.IsSet("out") && c.String("out") == "":
		return config, usageErrorf("--out is empty, as when a shell variable is not set\nName a directory, or leave the flag out.")
	case threads < 0 || threads > maxThreads:
		return config, usageErrorf("--workers is %d; give a number of threads up to %d", threads, maxThreads)
	case solvesAlone && threads == 0 && c.IsSet("workers"):
		return config, usageErrorf("--workers 0 leaves nobody to solve the jobs\nGive at least 1, or add --nats URL.")
	case !remote && (options.Detach || options.Replicas > 1):
		return config, usageErrorf("--detach and --replicas need a broker that outlives this command\nAdd --nats URL; `sweep server` starts one.")
	case !remote && c.IsSet("max-bytes"), !remote && config.Broker.Domain != "" && config.Broker.Domain != os.Getenv("NATS_JS_DOMAIN"):
		return config, usageErrorf("--max-bytes and --js-domain describe a broker on a network\nAdd --nats URL, or leave them out.")
	case options.Detach && threads > 0:
		return config, usageErrorf("--detach leaves at once, so --workers would solve nothing\nDrop one of them, or start `sweep worker`.")
	case options.MaxFailures < 0:
		return config, usageErrorf("--max-failures is %d; give a count, or 0 for no limit", options.MaxFailures)
	case options.Replicas < 1 || options.Replicas > 5:
		return config, usageErrorf("--replicas is %d; JetStream keeps 1 to 5", options.Replicas)
	case options.Checkpoint < 0:
		return config, usageErrorf("--checkpoint is %s; give a time such as 5m, or 0 for never", options.Checkpoint)
	case options.AckWait < time.Second:
		return config, usageErrorf("--ack-wait is %s; give at least 1s", options.AckWait)
	}
	maxBytes, maxBytesErr := sizeFlag(c, "max-bytes", 16<<10)
	config.Options.MaxBytes = maxBytes
	memory, memoryErr := sizeFlag(c, "memory", 1<<20)
	if solvesAlone || threads > 0 {
		config.Local = &worker.Config{Threads: threads, Memory: memory, Isolate: isolatedProcess}
	}
	return config, cmp.Or(maxBytesErr, memoryErr)
}

func runSubmit(c *cli.Context) error {
	path, err := oneArgument(c, "a grid file")
	if err != nil {
		return err
	}
	onSlurm, err := slurmConfig(c)
	if err != nil {
		return err
	}
	config, err := submitConfig(c)
	if err != nil {
		return err
	}
	screen := &screen{out: c.App.ErrWriter, quiet: c.Bool("quiet")}
	checked := screen.explain("Checking every point of the grid")
	grid, err := schema.ReadGrid(path)
	checked()
	if err != nil {
		return err
	}
	name := grid.Name
	if strings.Trim(name, ".") == "" { // "", "." and ".." would not name a directory inside results.
		name = filepath.Base(path)
	}
	dir := cmp.Or(c.String("out"), filepath.Join("results", name))
	if program := grid.File().Program; program != nil {
		screen.logsDir = dir
		for _, notice := range program.Notices() {
			screen.say(notice)
		}
	}
	for _, notice := range grid.Notices() {
		screen.say(notice)
	}
	if warning := present.Foresee(grid.File()); warning != "" {
		screen.say("Warning: " + warning)
	}
	if c.Bool("dry-run") {
		return dryRun(c, screen, grid, dir)
	}

	if c.Bool("overwrite") && config.Broker.URL != "" {
		// Check the broker before discarding the stored rows, in case its address is mistyped.
		if err := withBroker(c, func(context.Context, *broker.Broker) error { return nil }); err != nil {
			return err
		}
	}
	ctx, stop := untilSignal(c.Context)
	defer stop()
	machine.LimitHeap()
	listed := screen.explain(listingJobs)
	sweep, err := coordinator.Open(ctx, grid, dir, c.Bool("overwrite"))
	listed()
	if errors.Is(err, context.Canceled) {
		return interruptedError{errors.New("interrupted before any job ran")}
	} else if err != nil {
		return err
	}
	config.Options.Name, config.Options.Log = name, slog.New(screen)
	if config.Local != nil {
		config.Local.Grid = grid
		config.Local.Log = slog.New(checkpointLog{slog.DiscardHandler, screen})
	}
	if onSlurm != nil {
		onSlurm.Grid, onSlurm.GridPath, onSlurm.Dir, onSlurm.Log = grid.File(), path, dir, config.Options.Log
		config.Fleet, config.Listen = slurm.New(*onSlurm), slurmListen(c)
		screen.fleet = config.Fleet
	}
	config.Options.OnFailure = screen.failure
	config.Options.OnNotice = func(notice coordinator.Notice) {
		notice.Broker += domainFlag(c)
		if notice.Kind == coordinator.NoWorker && screen.logsDir != "" {
			notice.Broker += " --program " + shellPath(path)
		}
		text := describeNotice(notice)
		if onSlurm != nil {
			text = describeSlurmNotice(notice, config.Broker.URL == "")
		}
		if text != "" {
			screen.print(document.Printable("sweep: " + text))
		}
	}
	s := submission{c, screen, grid, sweep, config, dir}
	s.sayStart()
	unfollow := func() {}
	if !config.Options.Detach {
		unfollow = screen.follow(sweep.Progress)
	}
	start := time.Now()
	ended := screen.explainAfter(ctx, "Stopping: saving long jobs and storing what is finished, with a few seconds' wait for the broker. A second signal ends at once, and loses no stored row")
	err = submit.Run(ctx, sweep, dir, config)
	ended()
	unfollow()
	stop()
	return s.sayEnd(err, time.Since(start))
}

// submission prints the messages at the start and the end of a run.
type submission struct {
	cli    *cli.Context
	screen *screen
	grid   *schema.Grid
	sweep  *coordinator.Sweep
	config submit.Config
	dir    string
}

func (s submission) sayStart() {
	p := s.sweep.Progress()
	line := words.Count(p.Jobs, "job")
	if p.MoreRounds {
		line += fmt.Sprintf(" up to round %d of a search", p.Round+1)
	}
	if p.Done > 0 {
		line += fmt.Sprintf(", %s done already", words.Grouped(p.Done))
	}
	if s.config.Broker.URL != "" {
		line += " on " + s.config.Broker.String()
	}
	if s.config.Fleet != nil {
		line += fmt.Sprintf(", with up to %s on Slurm", words.Count(s.cli.Int("slurm"), "worker"))
	}
	s.screen.say(fmt.Sprintf("Sweep %s: %s", s.sweep.ID(), line))
}

func (s submission) sayEnd(err error, elapsed time.Duration) error {
	p := s.sweep.Progress()
	verb := "are"
	if p.Jobs == 1 {
		verb = "is"
	}
	stored := fmt.Sprintf("%s of %s %s stored in %s", words.Grouped(p.Done), words.Count(p.Jobs, "row"), verb, s.dir)
	resume := "Run the same command to resume"
	if s.cli.Bool("overwrite") {
		resume = "Run the same command without --overwrite to resume"
	}
	switch {
	case errors.Is(err, context.Canceled):
		if s.config.Broker.URL != "" && s.config.Fleet == nil {
			resume += fmt.Sprintf(". Workers carry on with what is queued; `sweep cancel %s` drops it", s.sweep.ID())
		}
		return interruptedError{fmt.Errorf("interrupted; %s\n%s.", stored, resume)}
	case errors.Is(err, coordinator.ErrCancelled):
		return fmt.Errorf("%w; %s\n%s.", err, stored, resume)
	case errors.Is(err, slurm.ErrRefused), errors.Is(err, slurm.ErrTasksKeepEnding):
		return fmt.Errorf("%s\n%s\n%s. %s.", printableLines(err.Error()), slurmRemedy(err), stored, resume)
	case errors.Is(err, coordinator.ErrAllJobsFail):
		return fmt.Errorf("%s\nIf other jobs would succeed, give --max-failures %d to run them all.", printableLines(err.Error()), p.Jobs)
	case errors.Is(err, coordinator.ErrProgram):
		return fmt.Errorf("%s\n%s.", printableLines(err.Error()), stored)
	case errors.Is(err, coordinator.ErrTooManyFailures):
		return fmt.Errorf("stopped by --max-failures after %s; %s\nThe reasons are in %s. %s.",
			words.Count(p.Failed, "failure"), stored, dataset.FailuresPath(s.dir), resume)
	case err != nil && s.cli.Bool("overwrite"):
		return fmt.Errorf("%w\nLeave out --overwrite when you resume.", advise(err))
	case err != nil:
		return err
	case p.Left() > 0:
		s.screen.say(fmt.Sprintf("Queued %s. `sweep status` shows progress; the same submit without --detach or --overwrite collects the rows.",
			words.Count(p.Left(), "job")))
		if p.MoreRounds {
			s.screen.say("The search needs that submit to choose its later rounds.")
		}
		if !s.cli.Bool("quiet") {
			if _, err := fmt.Fprintln(s.cli.App.Writer, s.sweep.ID()); err != nil {
				return err
			}
		}
	default:
		if solved := p.Done - p.Resumed; solved+p.Failed > 0 {
			s.screen.say(fmt.Sprintf("Solved %s in %s. Results: %s", words.Count(solved, "job"), duration(elapsed.Seconds()), s.dir))
		} else {
			s.screen.say("Nothing to solve. Results: " + s.dir)
		}
		if !s.cli.Bool("quiet") && p.Done > 0 {
			s.screen.say("")
			debug.FreeOSMemory() // Release the run's memory first, so that the report does not raise the peak.
			// It is not a failure of the sweep if the output's reader, such as head, has closed the pipe.
			if err := printOverview(s.cli.App.Writer, s.dir); err != nil && !errors.Is(err, syscall.EPIPE) {
				return err
			}
		}
	}
	if p.Left() == 0 && s.grid.File().Searches() {
		if converged, err := judgeSearches(s.grid, s.dir); converged || err != nil {
			return err
		}
	}
	if p.Failed > 0 {
		return fmt.Errorf("%s of %s failed\nThe reasons are in %s. Submitting again retries them.",
			words.Grouped(p.Failed), words.Count(p.Jobs, "job"), dataset.FailuresPath(s.dir))
	}
	return nil
}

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
		words.Count(preview.Jobs, "job"), words.Grouped(preview.Done), dir, words.Grouped(preview.Left()))
	for _, description := range preview.Descriptions {
		fmt.Fprintf(&out, "  %s\n", document.Printable(description))
	}
	if more := preview.Left() - int64(len(preview.First)); more > 0 {
		fmt.Fprintf(&out, "  and %s more\n", words.Grouped(more))
	}
	if preview.Left() > 0 && grid.File().Program == nil { // A program's cost is unknown until it runs.
		fmt.Fprintf(&out, "Rough cost: %s of solving on one core; up to %s of memory for the largest job\n",
			duration(preview.Seconds), humanize.IBytes(uint64(preview.Bytes)))
	}
	for _, line := range grid.File().DataPreview {
		fmt.Fprintln(&out, line)
	}
	if preview.MoreRounds {
		fmt.Fprintln(&out, describeRounds(grid, preview.Progress))
	}
	_, err = fmt.Fprint(c.App.Writer, out.String())
	return err
}
