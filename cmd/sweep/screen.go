package main

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
	"golang.org/x/term"

	"github.com/fracsweep/sweep/coordinator"
	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/cluster/slurm"
	"github.com/fracsweep/sweep/internal/report/document"
	"github.com/fracsweep/sweep/schema"
)

const maxFailuresShown = 20

// terminalWidth is 0 if file is not a terminal.
func terminalWidth(file *os.File) int {
	width, _, err := term.GetSize(int(file.Fd()))
	if err != nil {
		return 0
	}
	return width
}

// screen writes submit's messages to standard error, above a progress bar if standard error is a terminal. It is also a
// slog.Handler that prints each record as a plain sentence.
type screen struct {
	quiet bool
	// logsDir is the results directory, if its jobs have logs.
	logsDir  string
	failures int
	// fleet, if set, holds the Slurm tasks that the progress line counts.
	fleet *slurm.Fleet

	mu  sync.Mutex
	out io.Writer // While a bar is shown, this is its container, which prints lines above it.
}

func (s *screen) print(line string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	fmt.Fprintln(s.out, line)
}

// say prints a line unless --quiet was given.
func (s *screen) say(line string) {
	if !s.quiet {
		s.print(line)
	}
}

// explain tells the user what a slow activity is: after a second, and then at growing intervals, until done is
// called.
func (s *screen) explain(activity string) (done func()) {
	now, begin := context.WithCancel(context.Background())
	begin()
	return s.explainAfter(now, activity)
}

// explainAfter is like explain, for an activity that begins when trigger is cancelled.
func (s *screen) explainAfter(trigger context.Context, activity string) (done func()) {
	return inBackground(func(ctx context.Context) {
		select {
		case <-trigger.Done():
		case <-ctx.Done():
		}
		for start, wait := time.Now(), time.Second; broker.Sleep(ctx, wait); wait = min(wait+5*time.Second, time.Minute) {
			s.say(fmt.Sprintf("%s (%s so far)", activity, duration(time.Since(start).Seconds())))
		}
	})
}

// inBackground runs task in a goroutine. stop cancels the task's context and waits for it to return.
func inBackground(task func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { task(ctx) })
	return func() {
		cancel()
		running.Wait()
	}
}

func (s *screen) failure(f schema.Failure) {
	switch s.failures++; {
	case s.failures <= maxFailuresShown:
		text := fmt.Sprintf("Failed: %s: %s", f.Description, f.Reason)
		if s.logsDir == "" {
			s.print(document.Printable(text))
			break
		}
		if strings.Contains(f.Reason, "\n") { // The reason ends with lines of the log.
			text += fmt.Sprintf("\nIts log: sweep log %s %s", shellPath(s.logsDir), f.ID)
		}
		s.print(strings.ReplaceAll(printableLines(text), "\n", "\n    "))
	case s.failures == maxFailuresShown+1:
		s.print("More jobs have failed; from here on they are only counted.")
	}
}

// describeNotice returns the text of a notice, followed by its remedy.
func describeNotice(notice coordinator.Notice) string {
	remedies := map[coordinator.NoticeKind]string{
		coordinator.NoWorker:              fmt.Sprintf(". Start one with `sweep worker --nats %s`, or solve here with `sweep submit --workers N`", notice.Broker),
		coordinator.NoWorkerHasProgram:    fmt.Sprintf(". Start one with `sweep worker --nats %s --program GRID`, beside the same files as here", notice.Broker),
		coordinator.BrokerFull:            ". If no rows come, give it more storage or a larger --max-bytes, or collect or cancel other sweeps",
		coordinator.JobsNotTaken:          ". Give them the same --js-domain as this command, or none if it has none, and look at their logs",
		coordinator.OtherSweepFillsBroker: ". Collect that sweep with its submit, or cancel it with --drop-results; `sweep status` lists it",
		coordinator.ResultsNotComing:      ". Look at the logs of the workers and the broker",
		coordinator.EarlierJobsQueued:     fmt.Sprintf(". To drop them, run `sweep cancel %s` and submit again", notice.Sweep),
		coordinator.CheckpointsKept:       fmt.Sprintf(". The same submit resumes it, and `sweep cancel %s` drops it", notice.Sweep),
		coordinator.AwaitsLargerWorker:    ". Start a worker with a larger --memory",
		coordinator.QueueNotDeleted:       fmt.Sprintf("; run `sweep cancel %s` when it is back", notice.Sweep),
	}
	text := notice.Text + remedies[notice.Kind]
	if notice.Err != nil {
		text += fmt.Sprintf(" (%v)", notice.Err)
	}
	return text
}

// follow shows progress until unfollow is called.
func (s *screen) follow(progress func() coordinator.Progress) (unfollow func()) {
	if s.quiet || progress().Left() == 0 {
		return func() {}
	}
	return inBackground(func(ctx context.Context) {
		if file, ok := s.out.(*os.File); ok && terminalWidth(file) > 0 && os.Getenv("TERM") != "dumb" {
			s.showBar(ctx, file, progress)
		} else {
			s.showLines(ctx, progress)
		}
	})
}

// showLines prints progress at growing intervals, to keep the log of a long run short.
func (s *screen) showLines(ctx context.Context, progress func() coordinator.Progress) {
	m := newMeter()
	for broker.Sleep(ctx, min(max(time.Since(m.start)/5, 2*time.Second), 5*time.Minute)) {
		s.print(m.describeAt(time.Now(), progress()) + describeTasks(s.fleet))
	}
}

func (s *screen) showBar(ctx context.Context, terminal *os.File, progress func() coordinator.Progress) {
	const ticks = 1000
	m := newMeter()
	// Keep the line short of full width. Otherwise the terminal's echo of ^C would wrap it and leave a stale bar.
	bars := mpb.New(mpb.WithOutput(terminal), mpb.WithWidth(max(terminalWidth(terminal)-60-len(describeTasks(s.fleet)), 10)))
	bar := bars.AddBar(ticks, mpb.AppendDecorators(decor.Any(func(decor.Statistics) string {
		return m.describeAt(time.Now(), progress()) + describeTasks(s.fleet)
	})))
	s.mu.Lock()
	s.out = bars
	s.mu.Unlock()
	for ctx.Err() == nil {
		bar.SetCurrent(min(int64(progress().Work*ticks), ticks-1))
		broker.Sleep(ctx, 100*time.Millisecond)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	bar.Abort(true)
	bars.Wait()
	s.out = terminal
}

func (s *screen) Enabled(_ context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn || (level >= slog.LevelInfo && !s.quiet)
}

func (s *screen) Handle(_ context.Context, record slog.Record) error {
	line := "sweep: " + record.Message
	record.Attrs(func(attr slog.Attr) bool {
		line += " (" + attr.Value.String() + ")"
		return true
	})
	s.print(document.Printable(line))
	return nil
}

func (s *screen) WithAttrs([]slog.Attr) slog.Handler { return s }
func (s *screen) WithGroup(string) slog.Handler      { return s }

// checkpointLog is the log handler of the worker that runs inside submit. It shows only the records in the log group
// "checkpoint", because the coordinator already reports everything else.
type checkpointLog struct {
	slog.Handler
	screen *screen
}

func (n checkpointLog) WithAttrs([]slog.Attr) slog.Handler { return n }

func (n checkpointLog) WithGroup(name string) slog.Handler {
	if name == "checkpoint" {
		return n.screen
	}
	return n
}
