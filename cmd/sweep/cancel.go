package main

import (
	"context"
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/fracsweep/sweep/internal/broker"
	"github.com/fracsweep/sweep/internal/report/document"
)

func cancelCommand() *cli.Command {
	return &cli.Command{
		Name:      "cancel",
		Usage:     "drop a sweep's waiting and running jobs",
		ArgsUsage: "ID",
		Description: `Stored rows stay, and a running submit stores what is finished before it ends.
Of a detached sweep, rows not yet collected go too: to keep them, first run
"sweep submit GRID --detach" again. "sweep status" lists the ids.

Example:
   sweep cancel 3f9a1c07be --nats nats://head:4222`,
		Flags:  connectionFlags("nats://" + defaultListen),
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
		found := false
		for _, sweep := range sweeps {
			if sweep.ID != id {
				continue
			}
			found = true
			collected, err := b.Cancel(ctx, sweep)
			if err != nil {
				return fmt.Errorf("cannot delete the queue of sweep %s: %w\nRun the same command when the broker is back.", id, err)
			}
			dropped := plural(sweep.Queued, "queued job")
			if !collected && sweep.Uncollected > 0 {
				dropped += " and " + plural(sweep.Uncollected, "uncollected result")
			}
			fmt.Fprintf(c.App.Writer, "Cancelled sweep %s (%s): dropped %s. Stored rows stay.\n", id, document.Printable(sweep.Name), dropped)
		}
		if !found {
			return fmt.Errorf("the broker has no sweep %q\nIt may have finished; `sweep status` lists the ids.", id)
		}
		return nil
	})
}
