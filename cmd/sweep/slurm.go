package main

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net"

	"github.com/urfave/cli/v2"

	"github.com/fracsweep/sweep/coordinator"
	"github.com/fracsweep/sweep/internal/cluster/slurm"
)

const maxSlurmTasks = 10_000

func slurmFlags() []cli.Flag {
	const category = "Slurm"
	return []cli.Flag{
		&cli.IntFlag{Name: "slurm", Category: category, Usage: "keep up to `N` workers queued or running on Slurm", DefaultText: "none"},
		&cli.StringFlag{Name: "sbatch", Category: category, Usage: "give sbatch these `OPTIONS` for each worker, in quotes"},
		&cli.StringFlag{Name: "listen", Category: category, Usage: "be the workers' broker on `HOST:PORT`", DefaultText: "a free port, under this machine's name"},
	}
}

// slurmConfig checks the flags for Slurm. Without --slurm it returns nil. The caller adds the grid and the directory.
func slurmConfig(c *cli.Context) (*slurm.Config, error) {
	tasks := c.Int("slurm")
	options, optionsErr := slurm.ParseOptions(c.String("sbatch"))
	_, _, listenErr := net.SplitHostPort(slurmListen(c))
	switch {
	case !c.IsSet("slurm") && (c.IsSet("sbatch") || c.IsSet("listen")):
		return nil, usageErrorf("--sbatch and --listen are for workers on Slurm\nAdd --slurm N, or leave them out.")
	case !c.IsSet("slurm"):
		return nil, nil
	case tasks < 1 || tasks > maxSlurmTasks:
		return nil, usageErrorf("--slurm is %d; give from 1 to %d workers", tasks, maxSlurmTasks)
	case c.Bool("detach"):
		return nil, usageErrorf("--detach leaves at once, but --slurm must stay to replace and cancel its workers\nDrop one of them.")
	case c.IsSet("listen") && c.String("nats") != "":
		return nil, usageErrorf("--listen makes this command the broker, but --nats or NATS_URL names another\nDrop one of them.")
	case listenErr != nil:
		return nil, usageErrorf("--listen is %q; give HOST:PORT, where port 0 picks a free one", c.String("listen"))
	case optionsErr != nil:
		return nil, usageErrorf("--sbatch: %w", optionsErr)
	}
	if err := slurm.CheckCommands(); err != nil && !c.Bool("dry-run") {
		return nil, fmt.Errorf("%w\nRun this on a login node of the cluster, or leave out --slurm.", err)
	}
	return &slurm.Config{Tasks: tasks, Options: options, AckWait: c.Duration("ack-wait")}, nil
}

func slurmListen(c *cli.Context) string { return cmp.Or(c.String("listen"), ":0") }

// describeTasks returns the last part of the progress line, which is empty without a fleet.
func describeTasks(fleet *slurm.Fleet) string {
	if fleet == nil {
		return ""
	}
	counts := fleet.Counts()
	return fmt.Sprintf("; tasks: %d running, %d queued", counts.Running, counts.Queued)
}

// describeSlurmNotice is like describeNotice, for a run that starts its own workers. It is empty if the notice would
// tell the user nothing new.
func describeSlurmNotice(notice coordinator.Notice, ownBroker bool) string {
	switch {
	case notice.Kind == coordinator.NoWorker: // The progress line shows the queued tasks.
		return ""
	case notice.Kind == coordinator.NoWorkerHasProgram:
		return notice.Text + ". Undo any change to the program, or stop and submit again"
	case ownBroker: // The usual remedies need a broker that the user can reach.
		notice.Kind = 0
	}
	return describeNotice(notice)
}

// slurmRemedy returns the remedy for an error with which a fleet has stopped a sweep.
func slurmRemedy(err error) string {
	if errors.Is(err, slurm.ErrRefused) {
		return "Check the options in --sbatch, and that your site allows as many jobs as --slurm asks for."
	}
	return "If the workers cannot reach the broker, give --listen or --nats an address that they can. " +
		"If they run out of time or memory, ask for more in --sbatch."
}

func slurmTaskCommand() *cli.Command {
	return &cli.Command{Name: slurm.TaskCommand, Hidden: true, Action: func(c *cli.Context) error {
		ctx, stop := untilSignal(c.Context)
		defer stop()
		return slurm.Work(ctx, c.Args().First(), isolatedProcess, slog.New(slog.NewTextHandler(c.App.ErrWriter, nil)))
	}}
}
