package report_test

import (
	"cmp"
	"math"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/report"
	"github.com/fracsweep/sweep/internal/sweeptest"
)

// singular has a solution that behaves like x^(β/2) at the ends. Its scheme follows.
const singular = `[problem]
origin = -1
length = 2
exact = "cos(t)*(1-x^2)^(beta/2)/gamma(1+beta)"
source = "-sin(t)*(1-x^2)^(beta/2)/gamma(1+beta) + cos(t)"
[grid]
beta = [1.2, 1.5]
cells = [32, 64, 128]
`

// flat has a smooth solution and a small error in space. Its steps follow.
const flat = "richardson = false\n[problem]\nexact = 'exp(-t)*x^6*(1-x)^6'\nsource = 'auto'\n[grid]\nbeta = 1.5\ncells = 4096\n"

// Each case follows a remedy by replacing some text of its grid. The finest order must then be the one
// given, and the error smaller, with no note left.
func TestRemediesWork(t *testing.T) {
	const builtIn = "problem = 'advection-dispersion'\n[grid]\nalpha = 0.5\nbeta = 1.5\n"
	const pulse = "[problem]\ninitial = 'sin(pi*x)'\nsource = '10*sin(pi*x)*exp(-((t - 19/64)/0.004)^2)'\n[grid]\nbeta = 2\nt_end = 0.5\n"
	const kinked = "[problem]\nexact = '(1 + abs(t - 1/3))*sin(pi*x)'\nsource = 'auto'\n[grid]\nbeta = 2\nk_beta = 0.01\n"
	for _, c := range []struct {
		note, grid, from, to, stage string
		order                       float64
	}{
		{"dominates, so this order means nothing: take a smaller τ", smooth + "cells = [32, 64, 128, 256]\nsteps = 4", "steps = 4", "steps = 512", "cn", 2},
		{"dominates, so this order means nothing: take a smaller h", smooth + "cells = 128\nsteps = [2, 4, 8, 16]", "128", "4096", "cn", 2},
		{"still rising, so the grids are too coarse to tell: add finer ones", smooth + "cells = [32, 64, 128]", "128", "128, 256, 512, 1024", "rem1", 3},
		{"two grids are too few or too coarse to tell why: add finer ones", builtIn + "cells = [8, 16]", "16", "16, 32, 64", "rem2", 4},
		{"only a few cells, which is too coarse to tell why: add finer grids", builtIn + "cells = [4, 8, 16]", "16", "16, 32, 64", "rem2", 4},
		{"rounded to a whole number of steps: take more", builtIn + "t_end = 0.05\ncells = [16, 32, 64]", "t_end", "steps = 'cells'\nt_end", "cn", 2},
		{"has not begun to converge: add finer grids", pulse + "cells = [8, 16]", "16", "16, 512, 1024", "cn", 2},
		{`write time_rule = "mean"`, kinked + "cells = [16, 32, 64]", "[problem]", "time_rule = 'mean'\n[problem]", "cn", 2},
		{"check exact and source", strings.Replace(heat, "pi^2", "9", 1) + "t_end = 0.1\nsteps = 'cells'\ncells = [16, 32, 64]", "-9*", "-pi^2*", "cn", 2},
		{"write damped_steps = 2", "damped_steps = 16\n" + flat + "k_beta = 0.001\nsteps = [5, 10, 20]", "damped_steps = 16", "damped_steps = 2", "cn", 2},
	} {
		t.Run(c.note, func(t *testing.T) {
			o := report.Options{Stage: c.stage}
			before := last(series(t, sweeptest.Run(t, c.grid), o, 1)[0])
			wantText(t, before.Note, c.note)
			after := last(series(t, sweeptest.Run(t, strings.Replace(c.grid, c.from, c.to, 1)), o, 1)[0])
			wantNear(t, "order", after.Order, c.order, c.order/10)
			if old := *cmp.Or(before.Error, new(math.Inf(1))); after.Note != "" || !(*after.Error < old) {
				t.Errorf("the error goes from %v to %v, with the note %q", old, *after.Error, after.Note)
			}
		})
	}
}

func TestRemedyForSingularEndsHelpsInEitherNorm(t *testing.T) {
	const remedy = `scheme = "centred" with richardson = [1, 2]`
	followed := sweeptest.Run(t, "richardson = [1, 2]\n"+singular+"scheme = 'centred'")
	for _, grid := range []string{singular, "richardson = [1, 2]\n" + singular, singular + "scheme = 'centred'", singular + "scheme = 'grunwald'"} {
		dir := sweeptest.Run(t, grid)
		for _, norm := range []string{"max", "l2"} {
			o := report.Options{Stage: "rem2", Norm: norm}
			for i, s := range series(t, dir, o, 2) {
				before, after := last(s), last(series(t, followed, o, 2)[i])
				wantText(t, before.Note, remedy)
				if wantNoText(t, after.Note, remedy); *after.Error > *before.Error/40 {
					t.Errorf("the %s error goes from %v to %v for\n%s", norm, *before.Error, *after.Error, grid)
				}
			}
		}
	}
}

func TestOneSidedProblemsGetNoRemedyForTheirEnds(t *testing.T) {
	dir := sweeptest.Run(t, "[problem]\nsource = '1'\nleft = 1\n[grid]\nbeta = 1.5\ncells = [32, 64, 128]")
	note := last(series(t, dir, report.Options{}, 1)[0]).Note
	wantText(t, note, "at the ends of the interval")
	wantNoText(t, note, "richardson")
}

func TestMaxNormGivesTheOrderThatTheSignedOneLacks(t *testing.T) {
	dir := sweeptest.Run(t, heat+"cells = [16, 32]\ntau = 'h^2'")
	wantText(t, last(series(t, dir, report.Options{Norm: "signed"}, 1)[0]).Note, "use the max norm")
	wantNear(t, "order", last(series(t, dir, report.Options{Norm: "max"}, 1)[0]).Order, 2, 0.1)
}

func TestFinerGridsSettleAnOrder(t *testing.T) {
	// The true order of these problems falls to 1.
	dir := sweeptest.Run(t, "[problem]\ninitial = 'sin(pi*x)'\n[grid]\nbeta = [1.72, 1.75]\nt_end = 0.5\ncells = { from = 8, to = 1024, factor = 2 }")
	for _, c := range []struct{ beta, cells, note string }{
		{"1.72", "cells <= 64", "this estimated order may be too high: add finer grids"},
		{"1.75", "cells <= 256", "still falling, and the grids are too coarse to tell why: add finer ones"},
		{"1.72", "cells <= 256", "read the orders of the finest grids, or add finer ones"},
	} {
		coarse := last(series(t, dir, report.Options{Where: c.cells + " and beta == " + c.beta}, 1)[0])
		wantText(t, coarse.Note+coarse.FitNote, c.note)
		fine := last(series(t, dir, report.Options{Where: "cells >= 256 and beta == " + c.beta}, 1)[0])
		wantNear(t, "fit", fine.Fit, 1, report.DefaultTolerance)
		wantNoText(t, fine.Note+fine.FitNote, "add finer")
	}
}

func TestRowsWithASmallerFixedStepShowItsError(t *testing.T) {
	dir := t.TempDir()
	w := newSynthetic(t, dir, builtIn)
	add := func(cells, steps int) {
		j := squareJob(0.5, 1.5, cells)
		j.Steps = steps
		w.add(j)
	}
	// Solving the finest job with more steps would take a report too long.
	for cells := 1 << 17; cells <= 1<<20; cells *= 2 {
		add(cells, 16)
	}
	w.commit(4)
	wantText(t, last(series(t, dir, report.Options{}, 1)[0]).Note, "add rows with a smaller τ")
	add(1<<20, 32)
	w.commit(5)
	wantText(t, last(series(t, dir, report.Options{By: "h"}, 1)[0]).Note, fixedStep)
}

func TestFewerSeriesLeaveTimeToMeasureTheFixedStep(t *testing.T) {
	const count, unmeasured = 200, "was not measured: add rows with a smaller τ, or select fewer series"
	dir := t.TempDir()
	w := newSynthetic(t, dir, builtIn)
	for i := range count {
		// The orders rise, as they do where the errors of the two steps cancel.
		for cells, order := range map[int]float64{256: 2, 512: 2.05, 1024: 2.2} {
			j := squareJob(0.5, 1.5+float64(i)/1000, cells)
			j.Steps = 1 << 15
			w.addWithOrder(j, order)
		}
	}
	w.commit(3 * count)
	wantText(t, last(series(t, dir, report.Options{}, count)[count-1]).Note, unmeasured)
	wantNoText(t, last(series(t, dir, report.Options{Where: "beta > 1.6985"}, 1)[0]).Note, unmeasured)
}

func TestDampingEveryStepGivesOrderOne(t *testing.T) {
	dir := sweeptest.Run(t, "damped_steps = 1000\n"+flat+"steps = [8, 16, 32, 64]")
	s := series(t, dir, report.Options{}, 1)[0]
	if wantNotes(t, s, "", "", "", ""); s[0].Expected != 1 {
		t.Errorf("the expected order is %v", s[0].Expected)
	}
	wantNear(t, "fit", s[0].Fit, 1, 0.01)
}
