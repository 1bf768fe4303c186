package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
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
	s.printRefusals(table)
	return table.Flush()
}

// printRefusals says why workers refuse sweeps that run a user's program. Workers with the same cause share a line.
func (s clusterStatus) printRefusals(out io.Writer) {
	var refusals []broker.Refusal
	names := map[broker.Refusal][]string{}
	for _, w := range s.Workers {
		for _, refusal := range w.Refuses {
			if names[refusal] = append(names[refusal], w.Name); len(names[refusal]) == 1 {
				refusals = append(refusals, refusal)
			}
		}
	}
	for _, refusal := range refusals {
		who := names[refusal][0]
		if more := len(names[refusal]) - 1; more > 0 {
			who += " and " + words.Count(more, "other")
		}
		fmt.Fprintf(out, "\n%s\n", document.Printable(fmt.Sprintf("Sweep %s is left alone by %s: %s", refusal.Sweep, who, words.Abridge(refusal.Cause))))
	}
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
