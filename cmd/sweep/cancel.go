package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/report/document"
	"github.com/fracsweep/sweep/internal/text/words"
)

func cancelCommand() *cli.Command {
	return &cli.Command{
		Name:      "cancel",
		Usage:     "drop a sweep's waiting and running jobs",
		ArgsUsage: "ID",
		Description: `Stored rows stay, and a running submit stores what is finished before it ends.
Results that wait on the broker stay too, for the next submit. "sweep status" lists the ids.

Example:
   sweep cancel 3f9a1c07be --nats nats://head:4222`,
		Flags: append([]cli.Flag{
			toggle("drop-results", "also drop the results that no submit has stored"),
		}, connectionFlags("nats://"+defaultListen)...),
		Action: runCancel,
	}
}

func runCancel(c *cli.Context) error {
	id, err := oneArgument(c, "a sweep's id")
	if err != nil {
		return err
	}
	return withBroker(c, func(ctx context.Context, b *broker.Broker) error {
		sweeps, err := b.Sweeps(ctx)
		if err != nil {
			return err
		}
		sweeps = slices.DeleteFunc(sweeps, func(sweep broker.SweepStatus) bool { return sweep.ID != id })
		if len(sweeps) == 0 {
			return fmt.Errorf("the broker has no sweep %q\nIt may have finished; `sweep status` lists the ids.", id)
		}
		for _, sweep := range sweeps {
			if err := cancelSweep(ctx, c, b, sweep); err != nil {
				return err
			}
		}
		return nil
	})
}

func cancelSweep(ctx context.Context, c *cli.Context, b *broker.Broker, sweep broker.SweepStatus) error {
	var left broker.Backlog
	_, err := b.Cancel(ctx, sweep)
	if err == nil {
		left, err = b.Backlog(ctx, sweep.Queue)
	}
	if err == nil && c.Bool("drop-results") {
		err = b.Delete(ctx, sweep.Queue)
	}
	if broker.ClassOf(err) == broker.Permanent {
		return err
	} else if err != nil && !broker.IsGone(err) {
		return fmt.Errorf("cannot clear the queue of sweep %s: %w\nRun the same command when the broker is back.", sweep.ID, err)
	}
	dropped, kept := words.Count(sweep.Queued, "queued job"), ""
	if results := words.Count(left.Uncollected, "uncollected result"); left.Uncollected > 0 && c.Bool("drop-results") {
		dropped += " and " + results
	} else if left.Uncollected > 0 {
		kept = fmt.Sprintf("The broker keeps %s for the next submit; `sweep cancel %s --drop-results` drops those too.\n", results, sweep.ID)
	}
	_, err = fmt.Fprintf(c.App.Writer, "Cancelled sweep %s (%s): dropped %s. Stored rows stay.\n%s", sweep.ID, document.Printable(sweep.Name), dropped, kept)
	return err
}
