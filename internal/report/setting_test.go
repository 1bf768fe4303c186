package report_test

import (
	"testing"

	"github.com/fracsweep/sweep/internal/report"
	"github.com/fracsweep/sweep/internal/sweeptest"
)

func TestExpectedOrdersComeFromTheStudy(t *testing.T) {
	const centred = heat + "scheme = 'centred'\n"
	for grid, orders := range map[string][3]float64{
		centred:                             {2, 4, 6},
		"damped_steps = 2\n" + centred:      {2, 3, 3},
		"richardson = [1, 2]\n" + heat:      {1, 2, 3},
		"richardson = [2, 4]\n" + heat:      {2, 3, 3},
		"richardson = [0.75, 1.5]\n" + heat: {0.75, 1.5, 2},
	} {
		dir := sweeptest.Run(t, grid+"cells = [8, 16]")
		for i, stage := range []string{"cn", "rem1", "rem2"} {
			if got := cells(t, dir, report.Options{Stage: stage})[0].Expected; got != orders[i] {
				t.Errorf("stage %s expects order %v, want %v, in\n%s", stage, got, orders[i], grid)
			}
		}
	}
}

func TestEndsThatHoldTheOrderDownGetExponentsSuggested(t *testing.T) {
	const grid = "problem = 'free-decay'\n[grid]\nalpha = 0.4\nbeta = [1.5, 1.8]\ncells = [32, 64, 128, 256]"
	dir := sweeptest.Run(t, grid)
	for _, norm := range []string{"max", "l2"} {
		for _, s := range series(t, dir, report.Options{Norm: norm}, 2) {
			wantText(t, last(s).Note, "richardson = [1, 2]")
		}
	}
	wantNoText(t, overview(t, sweeptest.Run(t, "richardson = [1, 2]\n"+grid+"\nscheme = 'centred'"), 0), "[1, 2]")
}

func TestPeakNorm(t *testing.T) {
	const grid = heat + "cells = [32, 64, 128]"
	dir := sweeptest.Run(t, "peak_error = true\n"+grid)
	wantCheck(t, dir, report.Options{Norm: "peak", Check: expect(2)}, "")
	peak, atEnd := cells(t, dir, report.Options{Norm: "peak"})[0], cells(t, dir, report.Options{})[0]
	if *peak.Error < 100**atEnd.Error {
		t.Errorf("the peak error is %v, and that of the decayed solution %v", *peak.Error, *atEnd.Error)
	}
	if _, _, err := run(sweeptest.Run(t, grid), report.Options{Norm: "peak"}); err == nil {
		t.Error("a study without peak errors reports them")
	} else {
		wantText(t, err.Error(), "peak_error = true")
	}
}

func TestNormOfALongBoxIsJudgedByItsVolume(t *testing.T) {
	dir := sweeptest.Run(t, "[problem]\ndimensions = 2\nexact = 'exp(-t)*(x*(1 - x))^0.75*sin(pi*y/1e8)'\nsource = 'auto'\n"+
		"[problem.y]\nlength = 1e8\n[grid]\nbeta = 1.5\ncells = [8, 16]")
	// Beside u_max·√L alone, the error would pass for as large as the solution.
	wantText(t, last(series(t, dir, report.Options{Norm: "l2"}, 1)[0]).Note, "two grids are too few")
}
