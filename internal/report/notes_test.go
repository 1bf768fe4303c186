package report_test

import (
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/report"
	"github.com/fracsweep/sweep/internal/sweeptest"
)

const (
	roundOff  = "round-off floor reached"
	fixedStep = "the fixed step's error dominates"
	grows     = "the error grows"
	slow      = "the order stays below the scheme's"
)

// heat is the classical heat equation. Its steps follow.
const heat = "[problem]\nexact = 'exp(-pi^2*t) * sin(pi*x)'\n[grid]\nbeta = 2\n"

func TestThePapersTablesNeedNoNotes(t *testing.T) {
	dir := sweeptest.Run(t, table2)
	for _, s := range series(t, dir, report.Options{}, 9) {
		if wantNotes(t, s, "", "", "", "", ""); s[0].FitNote != "" {
			t.Errorf("note on the fit: %s", s[0].FitNote)
		}
	}
	// The first series of the paper's Table 3.
	s := series(t, dir, report.Options{Stage: "rem2", Norm: "signed", Where: "beta == 1.8 and cells <= 64"}, 3)[0]
	wantNotes(t, s, "", "", "", "")
	for i, order := range []float64{3.91, 3.89, 3.92} {
		wantNear(t, "order", s[i+1].Order, order, 0.01)
	}
}

func TestRoundOffIsMarkedAndLeftOutOfTheFit(t *testing.T) {
	dir := sweeptest.Run(t, smooth+"cells = [16, 32, 64, 2048]")
	s := series(t, dir, report.Options{Stage: "rem2"}, 1)[0]
	wantNotes(t, s, "", "", "", roundOff)
	wantNear(t, "fit", s[0].Fit, 4, 0.1)
	if !s[2].InFit || s[3].InFit {
		t.Errorf("in the fit: %v at 64 cells and %v at 2048", s[2].InFit, s[3].InFit)
	}
	wantNotes(t, series(t, dir, report.Options{}, 1)[0], "", "", "", "")
	wantNotes(t, cells(t, dir, report.Options{Stage: "rem2", Where: "cells == 2048"}), roundOff)
	wantNotes(t, cells(t, dir, report.Options{Stage: "rem2", Where: "cells == 64"}), "")
}

func TestFixedStepIsMarkedAndLeftOutOfTheFit(t *testing.T) {
	inSpace := series(t, sweeptest.Run(t, smooth+"cells = [8, 16, 32, 64, 128, 256]\nsteps = 4"), report.Options{}, 1)[0]
	wantNotes(t, inSpace, "", "", "", fixedStep, fixedStep, fixedStep)
	wantNear(t, "fit in h", inSpace[0].Fit, 2, 0.1)
	wantText(t, last(inSpace).Note, "smaller τ")

	// Here the two errors have opposite signs, so the order overshoots first.
	cancelling := sweeptest.Run(t, "problem = 'diffusion'\n[grid]\nbeta = 1.5\ncells = [8, 16, 32, 64, 128, 256]\nsteps = 4")
	wantNotes(t, series(t, cancelling, report.Options{}, 1)[0], "", "", fixedStep, fixedStep, fixedStep, fixedStep)

	inTime := series(t, sweeptest.Run(t, smooth+"cells = 512\nsteps = [2, 4, 8, 16, 32, 64]"), report.Options{}, 1)[0]
	wantNotes(t, inTime, "", "", "", fixedStep, fixedStep, fixedStep)
	wantNear(t, "fit in τ", inTime[0].Fit, 2, 0.1)
	wantText(t, last(inTime).Note, "smaller h")
}

func TestExtrapolatedDiffusionStaysAtOrderTwo(t *testing.T) {
	dir := sweeptest.Run(t, "problem = 'diffusion'\n[grid]\nbeta = 1.5\ncells = [8, 16, 32, 64]")
	s := series(t, dir, report.Options{Stage: "rem2"}, 1)[0]
	wantNear(t, "fit", s[0].Fit, 2, 0.05)
	wantNotes(t, s, "", slow+" 4", slow+" 4", slow+" 4")
	wantText(t, last(s).Note, "at the ends of the interval")
}

func TestCausesOfALowOrder(t *testing.T) {
	for _, c := range []struct{ name, grid, stage, cause string }{
		{"coarse grids", smooth + "cells = [32, 64, 128]", "rem1", "too coarse"},
		{"a fixed step", smooth + "cells = [16, 32, 64]\nsteps = 4", "cn", "fixed τ is probably starting to show"},
		{"a wrong exact solution", "[problem]\nexact = 'exp(-t) * sin(pi*x)'\n[grid]\nbeta = 2\ncells = [16, 32, 64]\nsteps = 100", "cn",
			"does not solve this problem"},
		{"steps that miss the decay", heat + "cells = [16, 32]\nsteps = 'cells / 16'\nt_end = 3", "cn",
			"as large as the solution"},
		{"rounded steps", heat + "t_end = 0.1\ncells = [40, 80, 160]\ntau = '5*h'", "cn",
			"rounded to a whole number of steps"},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := series(t, sweeptest.Run(t, c.grid), report.Options{Stage: c.stage}, 1)[0]
			wantText(t, last(s).Note, slow, c.cause)
		})
	}
}

func TestRoughSolutionIsNotBlamedOnTheFixedStep(t *testing.T) {
	dir := sweeptest.Run(t, "problem = 'free-decay'\n[grid]\nalpha = 0.4\nbeta = 1.2\ncells = [20, 40, 80, 160]\nsteps = 32")
	wantNotes(t, series(t, dir, report.Options{}, 1)[0], "", slow, grows, slow)
}

func TestUnderflowIsRoundOff(t *testing.T) {
	dir := sweeptest.Run(t, "problem = 'diffusion'\nrichardson = false\n[grid]\nbeta = 1.8\nt_end = 735\ncells = [16, 32]")
	wantNotes(t, series(t, dir, report.Options{}, 1)[0], roundOff, roundOff)
}

func TestGrowthKeepsItsSign(t *testing.T) {
	// Four cells put every node on a zero of the fast wave.
	dir := sweeptest.Run(t, "[problem]\nexact = 'exp(-pi^2*t) * sin(pi*x) + exp(-16*pi^2*t) * sin(4*pi*x)'\n"+
		"[grid]\nbeta = 2\nt_end = 0.01\ncells = [4, 8]\nsteps = 'cells'")
	s := series(t, dir, report.Options{}, 1)[0]
	wantNotes(t, s, "", grows)
	if *s[1].Order >= -1 {
		t.Errorf("order %v for errors %v and %v", *s[1].Order, *s[0].Error, *s[1].Error)
	}
}

func TestSolutionThatHasDecayedIntoRoundOffIsMarked(t *testing.T) {
	dir := sweeptest.Run(t, "method = 'march'\n"+heat+"t_end = 5\ncells = [16, 256]")
	wantText(t, last(series(t, dir, report.Options{}, 1)[0]).Note, "decayed into round-off")
}

func TestErrorsWithoutALogarithmHaveNoOrder(t *testing.T) {
	zero := sweeptest.Run(t, "[problem]\nexact = '0 * x'\n[grid]\nbeta = 1.5\ncells = [8, 16]")
	negative := sweeptest.Run(t, heat+"cells = [8, 16]\ntau = 'h^2'")
	for dir, note := range map[string]string{zero: roundOff, negative: "the signed error is not positive"} {
		o := report.Options{Norm: "signed"}
		s := series(t, dir, o, 1)[0]
		wantNotes(t, s, note, note)
		if c := s[1]; c.Error == nil || *c.Error > 0 || c.Order != nil || c.Fit != nil {
			t.Errorf("cell %+v, want its error and no order", c)
		}
		for _, o.Format = range []string{"text", "markdown", "latex", "csv", "html"} {
			if out := render(t, dir, o); strings.Contains(out, "NaN") || strings.Contains(out, "Inf") {
				t.Errorf("%s shows a number that is none:\n%s", o.Format, out)
			}
		}
	}
}

func TestCentredExtrapolationIsNotBlamedOnASmoothSolution(t *testing.T) {
	const flat = "[problem]\nexact = 'exp(-t) * x^8 * (1-x)^8'\nsource = 'auto'\n[grid]\nbeta = 1.2\nscheme = 'centred'\ncells = [32, 64, 128]"
	finest := last(series(t, sweeptest.Run(t, flat), report.Options{Stage: "rem2"}, 1)[0])
	wantNear(t, "order", finest.Order, 2.6, 0.1)
	wantText(t, finest.Note, "ends near order 2 + β/2")
}
