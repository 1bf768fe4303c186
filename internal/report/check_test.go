package report_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/fracsweep/sweep/internal/cluster/submit"
	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/report"
	"github.com/fracsweep/sweep/internal/sweeptest"
	"github.com/fracsweep/sweep/worker"
)

func wantCheck(t *testing.T, dir string, o report.Options, objection string) {
	t.Helper()
	out, notices, err := run(dir, o)
	_, isUsage := errors.AsType[*report.UsageError](err)
	switch {
	case out == "" || isUsage:
		t.Errorf("no report came before the check: %v", err)
	case objection == "" && err == nil:
		wantText(t, notices, "Check passed")
	case objection == "" || err == nil:
		t.Errorf("the check gives %v, want %q", err, objection)
	default:
		wantText(t, err.Error(), objection)
	}
}

func TestExpectOrder(t *testing.T) {
	dir := sweeptest.Run(t, `problem = "advection-dispersion"
[grid]
alpha = 0.5
beta = [1.7, 1.8]
cells = [32, 64, 128]
`)
	wantCheck(t, dir, report.Options{Check: expect(2)}, "")
	wantCheck(t, dir, report.Options{Check: expect(4), Stage: "rem2", Where: "beta == 1.8"}, "")
	wantCheck(t, dir, report.Options{Check: expect(4)}, "β = 1.8, τ = h: order 1.99")
	wantCheck(t, dir, report.Options{Check: expect(1)}, "β = 1.7, τ = h: order 1.99")
	wantCheck(t, dir, report.Options{Check: &report.Check{Order: 1, Tolerance: 1.1}}, "")
	wantCheck(t, dir, report.Options{Check: expect(2), By: "tau"}, "no usable order")
	wantCheck(t, dir, report.Options{Check: expect(2), Where: "beta == 1.8 or cells == 32"}, "β = 1.7: no usable order")

	// At β = 2 the centred scheme's order 6 reaches round-off on small grids.
	floor := sweeptest.Run(t, "problem = 'advection-dispersion'\n[grid]\nalpha = 0.5\nbeta = 2\nscheme = 'centred'\ncells = [16, 32, 384, 512]")
	wantCheck(t, floor, report.Options{Check: expect(6), Stage: "rem2"}, "")
	wantCheck(t, floor, report.Options{Check: expect(6), Stage: "rem2", Where: "cells > 100"}, "no usable order ("+roundOff)
}

func TestCheckRefusesAFitThatIsRightOnlyOnAverage(t *testing.T) {
	dir := sweeptest.Run(t, "problem = 'advection-dispersion'\n[grid]\nalpha = 0.9\nbeta = 1.2\ncells = [16, 32, 64, 128, 256]")
	s := series(t, dir, report.Options{Stage: "rem2"}, 1)[0]
	wantNear(t, "fit", s[0].Fit, 3.7, report.DefaultTolerance)
	wantText(t, s[0].FitNote, "has not settled")
	wantText(t, render(t, dir, report.Options{Stage: "rem2"}), "b: the order has not settled")
	wantCheck(t, dir, report.Options{Check: expect(3.7), Stage: "rem2"}, "but 3.1")
	wantCheck(t, dir, report.Options{Check: expect(3.7), Stage: "rem2", Where: "cells < 256"}, "")
}

func TestFailedAndMissingJobsAreSaid(t *testing.T) {
	dir := t.TempDir()
	w := newSynthetic(t, dir, builtIn)
	for _, cells := range []int{8, 16, 64} {
		w.add(squareJob(0.5, 1.5, cells))
		w.add(squareJob(0.5, 1.8, cells))
	}
	w.fail(squareJob(0.5, 1.5, 32), "the source is not finite")
	w.commit(10)
	w.add(squareJob(0.5, 1.8, 32)) // the writer still holds the directory, with a file under way

	warnings := []string{"1 job failed", "the source is not finite", "3 jobs missing out of 10"}
	for _, format := range []string{"text", "markdown", "latex", "html"} {
		wantText(t, render(t, dir, report.Options{Format: format}), warnings...)
	}
	_, notices, _ := run(dir, report.Options{Format: "json"})
	wantText(t, notices, warnings...)
	for _, s := range series(t, dir, report.Options{}, 2) {
		wantNear(t, "order across the missing rung", s[2].Order, 2, 1e-12)
	}
	wantCheck(t, dir, report.Options{Check: expect(2)}, "1 job failed 3 jobs missing")
	wantCheck(t, dir, report.Options{Check: expect(2), Where: "beta == 1.5"}, "1 job failed")
	wantCheck(t, dir, report.Options{Check: expect(2), Where: "beta == 1.8"}, "found 3 jobs missing")
	w.commit(8)
	wantCheck(t, dir, report.Options{Check: expect(2), Where: "beta == 1.8"}, "")
}

func TestSweepThatIsStillRunning(t *testing.T) {
	// The last job takes hours, and holds one of the two threads.
	const grid = "method = 'march'\nrichardson = false" + smooth + "cells = [16, 32, 64, 4096]\nsteps = 'cells < 100 ? cells : 1e9'"
	dir := t.TempDir()
	sweep := sweeptest.Open(t, grid, dir)
	ctx, stop := context.WithCancel(t.Context())
	done := make(chan error)
	go func() { done <- submit.Run(ctx, sweep, dir, submit.Config{Local: &worker.Config{Threads: 2}}) }()
	defer func() {
		if stop(); !errors.Is(<-done, context.Canceled) {
			t.Error("the sweep was not running to the end")
		}
	}()
	sweeptest.Until(t, "the report has three rows", func() bool { return len(cells(t, dir, report.Options{})) == 3 })

	wantNear(t, "fit", series(t, dir, report.Options{}, 1)[0][0].Fit, 2, 0.05)
	wantText(t, render(t, dir, report.Options{}), "1 job missing out of 4")
	wantCheck(t, dir, report.Options{Check: expect(2)}, "1 job missing")
}

func TestSweepWithoutRowsYet(t *testing.T) {
	dir := t.TempDir()
	newSynthetic(t, dir, builtIn).commit(5)
	if all := cells(t, dir, report.Options{}); len(all) != 0 {
		t.Errorf("cells %+v, want none", all)
	}
	for _, format := range []string{"text", "markdown", "latex", "html"} {
		wantText(t, render(t, dir, report.Options{Format: format, Where: "beta > 1"}), "no rows yet", "5 jobs missing")
	}
	wantCheck(t, dir, report.Options{Check: expect(2)}, "no usable order")
}

func TestUnreadableFilesAreNamed(t *testing.T) {
	for name, write := range map[string]func(path string, sound []byte) error{
		"damaged": func(path string, sound []byte) error { return os.WriteFile(path, sound[:len(sound)/2], 0o666) },
		"scrambled": func(path string, sound []byte) error {
			data := slices.Clone(sound)
			for i := len(data) / 100; i < len(data)/3; i += 7 { // the pages, and not the footer
				data[i] ^= 1
			}
			return os.WriteFile(path, data, 0o666)
		},
		"copied":  func(path string, sound []byte) error { return os.WriteFile(path, sound, 0o666) },
		"foreign": func(path string, _ []byte) error { return parquet.WriteFile(path, []struct{ Price float64 }{{1}}) },
	} {
		t.Run(name, func(t *testing.T) {
			dir := sweeptest.Run(t, smooth+"cells = [8, 16]")
			paths, _ := filepath.Glob(filepath.Join(dir, "runs", "*.parquet"))
			sound, err := os.ReadFile(paths[len(paths)-1]) // the first holds no rows
			path := filepath.Join(dir, "runs", "zz.parquet")
			if err := errors.Join(err, write(path, sound)); err != nil {
				t.Fatal(err)
			}
			out, _, err := run(dir, report.Options{})
			if err == nil || out != "" {
				t.Fatalf("error %v after the report %q", err, out)
			}
			wantText(t, err.Error(), path)
			if _, ok := errors.AsType[*dataset.FileError](err); !ok {
				t.Errorf("%v is no FileError, so the command cannot give the remedy", err)
			}
		})
	}
}

func TestRequestsThatCannotBeMet(t *testing.T) {
	exact := sweeptest.Run(t, "richardson = false"+smooth+"cells = [8, 16]")
	estimated := sweeptest.Run(t, "problem = 'free-decay'\n[grid]\nalpha = 0.4\nbeta = 1.8\ncells = [8, 16]")
	for _, c := range []struct {
		dir     string
		options report.Options
		want    string
	}{
		{exact, report.Options{Stage: "rem2"}, "richardson = false"},
		{estimated, report.Options{Stage: "rem2"}, "needs an exact solution"},
		{estimated, report.Options{Norm: "signed"}, "use --norm max or --norm l2"},
		{exact, report.Options{Where: "betta > 1"}, "beta"},
		{exact, report.Options{Where: "beta"}, "not a condition"},
	} {
		out, _, err := run(c.dir, c.options)
		if _, isUsage := errors.AsType[*report.UsageError](err); !isUsage || out != "" {
			t.Fatalf("%+v gives %v, want a usage error and no report", c.options, err)
		}
		wantText(t, err.Error(), c.want)
	}
	if _, _, err := run(exact, report.Options{Where: "beta > 5"}); err == nil {
		t.Error("a condition that selects nothing gives no error")
	}
}
