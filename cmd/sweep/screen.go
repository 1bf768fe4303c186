package main

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"sync"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
	"golang.org/x/term"

	"github.com/fracsweep/sweep/coordinator"
	"github.com/fracsweep/sweep/internal/cluster/broker"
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

// screen is submit's standard error: lines, and under them on a terminal a
// progress bar. It is also a slog.Handler that prints records as sentences.
type screen struct {
	quiet    bool
	study    schema.Study
	failures int
	unfollow func()

	mu  sync.Mutex
	out io.Writer // the bar, while there is one
}

func newScreen(out io.Writer, quiet bool) *screen {
	return &screen{out: out, quiet: quiet, unfollow: func() {}}
}

func (s *screen) print(line string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	fmt.Fprintln(s.out, line)
}

func (s *screen) redirect(out io.Writer) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.out = out
}

func (s *screen) say(line string) {
	if !s.quiet {
		s.print(line)
	}
}

// explain says what is going on if that takes over a second, and again at growing
// intervals, until done is called.
func (s *screen) explain(activity string) (done func()) {
	now, begin := context.WithCancel(context.Background())
	begin()
	return s.explainAfter(now, activity)
}

// explainAfter is explain for an activity that begins when ctx ends.
func (s *screen) explainAfter(ctx context.Context, activity string) (done func()) {
	going, stop := context.WithCancel(context.Background())
	var explaining sync.WaitGroup
	explaining.Go(func() {
		select {
		case <-ctx.Done():
		case <-going.Done():
		}
		for start, wait := time.Now(), time.Second; broker.Sleep(going, wait); wait = min(wait+5*time.Second, time.Minute) {
			s.say(fmt.Sprintf("%s (%s so far)", activity, duration(time.Since(start).Seconds())))
		}
	})
	return func() {
		stop()
		explaining.Wait()
	}
}

func (s *screen) failure(f schema.Failure) {
	switch s.failures++; {
	case s.failures <= maxFailuresShown:
		s.print(document.Printable(fmt.Sprintf("Failed: %s: %s", s.study.Describe(f.Job), f.Reason)))
	case s.failures == maxFailuresShown+1:
		s.print("More jobs have failed; from here on they are only counted.")
	}
}

func (s *screen) notice(notice coordinator.Notice) {
	s.print(document.Printable("sweep: " + describeNotice(notice)))
}

// follow shows progress until unfollow is called.
func (s *screen) follow(progress func() coordinator.Progress) {
	if s.quiet || progress().Left() == 0 {
		return
	}
	ctx, stop := context.WithCancel(context.Background())
	var shown sync.WaitGroup
	shown.Go(func() {
		if file, ok := s.out.(*os.File); ok && terminalWidth(file) > 0 && os.Getenv("TERM") != "dumb" {
			s.showBar(ctx, file, progress)
		} else {
			s.showLines(ctx, progress)
		}
	})
	s.unfollow = func() {
		stop()
		shown.Wait()
	}
}

// showLines slows down as the run goes on, to keep a night's log short.
func (s *screen) showLines(ctx context.Context, progress func() coordinator.Progress) {
	for m := newMeter(); ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(min(max(time.Since(m.start)/5, 2*time.Second), 5*time.Minute)):
			s.print(m.describe(progress()))
		}
	}
}

func (s *screen) showBar(ctx context.Context, terminal *os.File, progress func() coordinator.Progress) {
	const ticks = 1000
	m := newMeter()
	// A line of full width would wrap, and stay behind, when the terminal echoes ^C.
	bars := mpb.New(mpb.WithOutput(terminal), mpb.WithWidth(max(terminalWidth(terminal)-60, 10)))
	bar := bars.AddBar(ticks, mpb.AppendDecorators(decor.Any(func(decor.Statistics) string { return m.describe(progress()) })))
	s.redirect(bars)
	for ctx.Err() == nil {
		bar.SetCurrent(min(int64(progress().Work*ticks), ticks-1))
		select {
		case <-ctx.Done():
		case <-time.After(100 * time.Millisecond):
		}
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

// checkpointNews is the log of submit's own threads. It shows only the group
// "checkpoint", since the coordinator tells the rest.
type checkpointNews struct {
	slog.Handler
	screen *screen
}

func (n checkpointNews) WithAttrs([]slog.Attr) slog.Handler { return n }

func (n checkpointNews) WithGroup(name string) slog.Handler {
	if name == "checkpoint" {
		return n.screen
	}
	return n
}
