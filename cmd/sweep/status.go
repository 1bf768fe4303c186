package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"text/tabwriter"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/urfave/cli/v2"

	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/report/document"
	"github.com/fracsweep/sweep/internal/text/words"
)

func statusCommand() *cli.Command {
	return &cli.Command{
		Name:  "status",
		Usage: "show a broker's sweeps, live workers and long jobs",
		Description: `A job is queued until it is solved, then uncollected until a submit stores its row.
Of a long job, DONE is solved and SAVED is in its checkpoint.

Examples:
   sweep status --nats nats://head:4222
   sweep status --json`,
		Flags:  append([]cli.Flag{toggle("json", "print JSON")}, connectionFlags("nats://"+defaultListen)...),
		Action: runStatus,
	}
}

type clusterStatus struct {
	Sweeps  []broker.SweepStatus  `json:"sweeps"`
	Workers []broker.WorkerStatus `json:"workers"`
}

func runStatus(c *cli.Context) error {
	if err := noArguments(c); err != nil {
		return err
	}
	return withBroker(c, func(ctx context.Context, b *broker.Broker) (err error) {
		var status clusterStatus
		if status.Workers, err = b.Workers(ctx); err != nil {
			return err
		}
		if status.Sweeps, err = b.Sweeps(ctx); err != nil {
			return err
		}
		if c.Bool("json") {
			encoder := json.NewEncoder(c.App.Writer)
			encoder.SetIndent("", "  ")
			return encoder.Encode(status)
		}
		return status.print(c.App.Writer, b.URL()+domainFlag(c))
	})
}

func (s clusterStatus) print(out io.Writer, url string) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	if len(s.Sweeps) == 0 {
		fmt.Fprintln(table, "No sweeps.")
	} else {
		fmt.Fprintln(table, "SWEEP\tNAME\tJOBS\tSOLVED\tSTORED\tFAILED\tQUEUED\tSTATE")
	}
	for _, sweep := range s.Sweeps {
		fmt.Fprintf(table, "%s\t%s\t%s\t%d%%\t%s\t%s\t%s\t%s\n", sweep.ID, document.Printable(sweep.Name), words.Grouped(sweep.Jobs),
			100*sweep.Solved()/max(sweep.Jobs, 1), words.Grouped(sweep.Stored), words.Grouped(sweep.Failed), words.Grouped(sweep.Queued), sweepState(sweep))
	}
	if len(s.Workers) == 0 {
		fmt.Fprintf(table, "\nNo live workers. Start one with `sweep worker --nats %s`.\n", url)
	} else {
		fmt.Fprintln(table, "\nWORKER\tBUSY\tMEMORY\tSOLVED\tFAILED\tUP\tVERSION")
	}
	for _, w := range s.Workers {
		fmt.Fprintf(table, "%s\t%d/%d\t%s\t%s\t%s\t%s\t%s\n", document.Printable(w.Name), w.Busy, w.Threads, humanize.IBytes(uint64(w.MemoryBytes)),
			words.Grouped(w.Solved), words.Grouped(w.Failed), duration(max(1, time.Since(w.StartedAt).Seconds())), document.Printable(w.Version))
	}
	s.printRunning(table)
	return table.Flush()
}

// printRunning lists the long jobs in progress, by worker, with each worker's costliest job first.
func (s clusterStatus) printRunning(table io.Writer) {
	const most = 20
	count := 0
	for _, w := range s.Workers {
		for _, job := range w.Running {
			if count++; count == 1 {
				fmt.Fprintln(table, "\nSWEEP\tWORKER\tDONE\tSAVED\tRUNNING JOB")
			}
			if count <= most {
				fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\n", document.Printable(job.Sweep), document.Printable(w.Name),
					percent(job.Done), percent(job.Saved), document.Printable(job.Job))
			}
		}
	}
	if count > most {
		fmt.Fprintf(table, "And %s more, which --json lists.\n", words.Grouped(count-most))
	}
}

func sweepState(sweep broker.SweepStatus) string {
	switch {
	case sweep.Attached:
		return "running"
	case sweep.Queued > 0:
		return "detached"
	}
	return "submit again to collect"
}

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
