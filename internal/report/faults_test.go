package report_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/cluster/submit"
	"github.com/fracsweep/sweep/internal/pde/present"
	"github.com/fracsweep/sweep/internal/report"
	"github.com/fracsweep/sweep/internal/sweeptest"
	"github.com/fracsweep/sweep/schema"
	"github.com/fracsweep/sweep/worker"
)

// resubmit runs another grid in a directory.
func resubmit(t *testing.T, dir, grid string) {
	t.Helper()
	if err := submit.Run(t.Context(), sweeptest.Open(t, grid, dir), dir, submit.Config{Local: &worker.Config{}}); err != nil {
		t.Fatal(err)
	}
}

// interrupt submits a grid and stops before any job runs.
func interrupt(t *testing.T, dir, grid string) {
	t.Helper()
	if err := sweeptest.Open(t, grid, dir).Close(); err != nil {
		t.Fatal(err)
	}
}

func wantNoText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if strings.Contains(strings.Join(strings.Fields(text), " "), part) {
			t.Errorf("%q in:\n%s", part, text)
		}
	}
}

const disagree = "exact and source disagree"

func TestWrongSourceIsNotTakenForAFloorFromTau(t *testing.T) {
	grid := func(factor, tau string) string {
		return "richardson = false\n[problem]\nexact = 'exp(-t)*sin(pi*x)'\nsource = '" + factor + "*exp(-t)*sin(pi*x)'\n" +
			"[grid]\nbeta = 2\ncells = { from = 16, to = 1024, factor = 2 }\ntau = " + tau
	}
	wrong := sweeptest.Run(t, grid("8.87", "0.0001"))
	wantCheck(t, wrong, report.Options{Check: expect(2)}, disagree)
	wantCheck(t, wrong, report.Options{Check: expect(2), Where: "cells <= 128"}, disagree)
	wantCheck(t, wrong, report.Options{Check: expect(2), Where: "cells <= 32"}, "") // There the slip is 5% of the error.
	wantText(t, overview(t, wrong, 0), disagree)
	for factor, disagrees := range map[string]bool{"8.87": true, "(pi^2 - 1)": false} {
		parsed, err := schema.ParseGrid("grid.toml", []byte(grid(factor, "0.0001")))
		if err != nil {
			t.Fatal(err)
		}
		if warning := present.Foresee(parsed.File()); strings.Contains(warning, disagree) != disagrees {
			t.Errorf("before a sweep with the factor %s: %q", factor, warning)
		}
	}
	finest := last(series(t, wrong, report.Options{}, 1)[0])
	wantNear(t, "error", finest.Error, 1.67e-5, 1e-7)
	if wantText(t, finest.Note, "does not solve this problem"); !finest.InFit {
		t.Error("the stalled row has left the fit")
	}

	sound := sweeptest.Run(t, grid("(pi^2 - 1)", "0.05"))
	wantCheck(t, sound, report.Options{Check: expect(2)}, "")
	wantText(t, last(series(t, sound, report.Options{}, 1)[0]).Note, fixedStep)
	wantNoText(t, overview(t, sound, 0), "Warning")
}

func TestSourceIsComparedWhereExactIsNoSumOfProducts(t *testing.T) {
	grid := func(factor string) string {
		return "[problem]\nexact = 'sin(pi*x)*exp(x*t)'\n" +
			"source = '" + factor + "*exp(x*t)*((x + pi^2 - t*t)*sin(pi*x) - 2*pi*t*cos(pi*x))'\n[grid]\nbeta = 2\ncells = [8, 16, 32]"
	}
	wantCheck(t, sweeptest.Run(t, grid("1")), report.Options{Check: expect(2)}, "")
	wantText(t, overview(t, sweeptest.Run(t, grid("1.00001")), 0), disagree)
	wantCheck(t, sweeptest.Run(t, grid("1.001")), report.Options{Check: expect(2)}, disagree)
}

func pulseGrid(source string) string {
	return "[problem]\ninitial = 'sin(pi*x)'\nsource = '" + source + "'\n[grid]\nbeta = 2\nt_end = 0.5\ncells = [8, 16, 32, 64]"
}

const missedPulse = "between the time levels"

func TestShortPulseFailsTheCheck(t *testing.T) {
	dir := sweeptest.Run(t, pulseGrid("0.298 < t < 0.303 ? 100*sin(pi*x) : 0"))
	wantCheck(t, dir, report.Options{Check: expect(2)}, "diff2 > diff1")
	wantCheck(t, dir, report.Options{Check: expect(2), Where: "cells < 64"}, missedPulse)
	wantText(t, overview(t, dir, 0), missedPulse, `time_rule = "mean"`)
	if finest := last(series(t, dir, report.Options{}, 1)[0]); finest.Error != nil {
		t.Errorf("the error is estimated as %v, and is 0.07", *finest.Error)
	}
}

func TestPulsesThatEveryMeshMisses(t *testing.T) {
	for _, source := range []string{
		"0.3 < t < 0.3 + 1e-9 ? 1e8*sin(pi*x) : 0",
		"sin(pi*x)*(exp(-t) + 1e6*exp(-((t - 0.123)/1e-7)^2))",
		"100*(t > 0.3001)*sin(pi*x) - 100*(t > 0.3002)*x*sin(pi*x)/x",
		"abs(t - 0.3) < 1e-5 ? sin(x*t) : 0",
		"(abs(t - 0.3) < 1e-5) * (abs(x - 0.5) < 0.003)",
		"t > 0 and t < 1e-5 ? x : 0",
		"sin(512*pi*t)*sin(pi*x)",
	} {
		wantCheck(t, sweeptest.Run(t, pulseGrid(source)), report.Options{Check: expect(2)}, missedPulse)
	}
}

func TestPulsesInOtherTerms(t *testing.T) {
	for _, key := range []string{"boundary", "reaction", "velocity"} {
		for _, pulse := range []string{"0.298 < t < 0.3 ? 100 : 0", "t + 1e6*2^(-((t - 0.295)/1e-7)^2)"} {
			grid := strings.Replace(pulseGrid(pulse), "source", key, 1)
			wantCheck(t, sweeptest.Run(t, grid), report.Options{Check: expect(2)}, key+" has a pulse near t = 0.29")
		}
	}
}

func TestFeatureBetweenNodesFailsTheCheck(t *testing.T) {
	const narrow, grid = "1e5*(abs(x - 0.3) < 1e-6)", "\n[grid]\nbeta = 2\nt_end = 0.25\ncells = [32, 64, 128]"
	for problem, objection := range map[string]string{
		"initial = 'sin(pi*x)'":                                                     "",
		"initial = 'sin(pi*x) + " + narrow + "'":                                    "initial has a narrow feature near x = 0.3",
		"exact = 't*sin(pi*x)'\nsource = '(1 + pi^2*t)*sin(pi*x) + " + narrow + "'": disagree,
	} {
		wantCheck(t, sweeptest.Run(t, "[problem]\n"+problem+grid), report.Options{Check: expect(2)}, objection)
	}
}

func TestSourceIsComparedInTheGeneralEquation(t *testing.T) {
	dir := sweeptest.Run(t, `[problem]
origin = 1
velocity = "1 + x"
reaction = "-u^2"
exact = "exp(-t)*sin(pi*x)"
source = "exp(-t)*((pi^2 - 1)*sin(pi*x) + (1 + x)*pi*cos(pi*x)) + c*exp(-2*t)*sin(pi*x)^2"
[grid]
beta = 2
c = [1, 1.0001, 1.1]
cells = [8, 16, 32]`)
	wantCheck(t, dir, report.Options{Check: expect(2), Where: "c == 1"}, "")
	wantText(t, render(t, dir, report.Options{}), "c = 1.0001: "+disagree)
	wantCheck(t, dir, report.Options{Check: expect(2)}, "c = 1.1: "+disagree)
}

func TestSwitchingSourceGetsTheMeanSuggested(t *testing.T) {
	dir := sweeptest.Run(t, pulseGrid("t < 0.3 ? 10*sin(pi*x) : 0"))
	wantText(t, overview(t, dir, 0), "switches at t = 0.3,", `time_rule = "mean"`)
	wantNoText(t, overview(t, dir, 0), missedPulse, "smooth")
	for _, smooth := range []string{"sqrt(t)*sin(pi*x)", "abs(t - 0.3)*sin(pi*x)", "exp(-((t - 0.3)/0.2)^2)*sin(pi*x)", "(x < 0.4)*cos(5*t)"} {
		wantNoText(t, overview(t, sweeptest.Run(t, pulseGrid(smooth)), 0), "time_rule")
	}
}

func TestRingingGetsAWarningThatNamesTau(t *testing.T) {
	const grid = "richardson = false\n[problem]\nlength = 5000\ninitial = 'exp(-(x-500)^2/200)/sqrt(200*pi)'\n" +
		"[grid]\nbeta = 2\nk_beta = 400\nt_end = 60\nh = 10\n"
	dir := sweeptest.Run(t, grid)
	wantText(t, overview(t, dir, 0), "τ = 10 is too large", "Take τ = 1.25")
	wantText(t, render(t, dir, report.Options{}), "τ = 10 is too large")

	calm := sweeptest.Run(t, grid+"tau = 1.25")
	wantNoText(t, overview(t, calm, 0), "Warning")
	for _, row := range sweeptest.Rows(t, calm) {
		wantNear(t, "u_max", row.UMax, 0.00182, 0.00002)
	}
}

// dividing fails where a is 0. Its values of a and its cells follow.
const dividing = "[problem]\ninitial = 'sin(pi*x)/a'\n[grid]\nbeta = 2\n"

func TestJobsAreJudgedAgainstTheLastGrid(t *testing.T) {
	dir := sweeptest.Run(t, dividing+"a = [0, 1]\ncells = [16, 32, 64]")
	wantCheck(t, dir, report.Options{Check: expect(2)}, "3 jobs failed")

	resubmit(t, dir, dividing+"a = 1\ncells = [16, 32, 64]")
	wantCheck(t, dir, report.Options{Check: expect(2)}, "")
	wantNoText(t, render(t, dir, report.Options{}), "Warning")

	interrupt(t, dir, dividing+"a = 1\ncells = [16, 32, 64, 128]")
	wantCheck(t, dir, report.Options{Check: expect(2), Where: "a == 1"}, "found 1 job missing")
	wantText(t, render(t, dir, report.Options{}), "1 job missing out of 4")

	if err := os.RemoveAll(filepath.Join(dir, "grids")); err != nil {
		t.Fatal(err)
	}
	wantCheck(t, dir, report.Options{Check: expect(2), Where: "a == 1"}, "no way to tell which jobs are missing")
}

func TestCoarseGridsAreNotBlamedOnTheProblem(t *testing.T) {
	const builtIn = "problem = 'advection-dispersion'\n[grid]\nbeta = 1.5\n"
	const twoGrids = builtIn + "alpha = 0.5\ncells = [8, 16]"
	const fewSteps = builtIn + "alpha = 0.5\nt_end = 0.05\ncells = [8, 16, 32, 64]"
	for grid, cause := range map[string]string{
		twoGrids: "too few or too coarse",
		fewSteps: "only a few time steps",
		builtIn + "alpha = 0.5\ncells = [4, 8, 16]":                           "only a few cells",
		builtIn + "alpha = 0.9999\nscheme = 'grunwald'\ncells = [16, 32, 64]": "too coarse to tell",
	} {
		dir := sweeptest.Run(t, grid)
		s := series(t, dir, report.Options{Stage: "rem2"}, 1)[0]
		wantText(t, last(s).Note, cause)
		wantNoText(t, overview(t, dir, 0), "smooth", "does not solve")
		switch grid {
		case twoGrids:
			resubmit(t, dir, builtIn+"alpha = 0.5\ncells = [32, 64]")
			wantNear(t, "order", last(series(t, dir, report.Options{Stage: "rem2"}, 1)[0]).Order, 3.88, 0.01)
		case fewSteps:
			if s[0].Rule != "τ ≈ h" || s[0].Expected != 4 {
				t.Errorf("rule %q of order %v, want τ ≈ h of order 4", s[0].Rule, s[0].Expected)
			}
		}
	}
}
