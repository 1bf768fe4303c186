package report_test

import (
	"math"
	"slices"
	"testing"

	"github.com/fracsweep/sweep/internal/report"
	"github.com/fracsweep/sweep/internal/sweeptest"
)

func TestUnevenRatiosGiveOrdersTwoAndFour(t *testing.T) {
	dir := sweeptest.Run(t, smooth+`cells = [12, 18, 44, 60]`)
	for stage, order := range map[string]float64{"cn": 2, "rem2": 4} {
		s := series(t, dir, report.Options{Stage: stage}, 1)[0]
		wantNotes(t, s, "", "", "", "")
		wantNear(t, stage+" fit", s[0].Fit, order, 0.1)
		for i, c := range s[1:] {
			wantNear(t, stage+" order", c.Order, order, 0.2)
			wantNear(t, stage+" order from the steps", c.Order, math.Log(*s[i].Error / *c.Error)/math.Log(s[i].H/c.H), 1e-12)
		}
		if s[0].Order != nil {
			t.Errorf("the coarsest cell has order %v", *s[0].Order)
		}
	}
}

func TestWhereSeesStepsAsTablesNameThem(t *testing.T) {
	dir := sweeptest.Run(t, smooth+"t_end = [0.3, 1]\nh = [0.1, 0.05]") // 0.3/3 is not 0.1
	for where, want := range map[string]int{"tau == 0.1": 2, "tau >= 1/20": 4, "tau < 0.1": 2, "tau == h": 4} {
		if got := len(cells(t, dir, report.Options{Where: where})); got != want {
			t.Errorf("%s selects %d rows, want %d", where, got, want)
		}
	}
}

func TestEachKindOfSeries(t *testing.T) {
	// The first example is smooth in time, which the second is not at t = 0.
	const inTime = "problem = 'diffusion'\nrichardson = false\n[grid]\nbeta = 1.8\n"
	for _, c := range []struct {
		name, grid, by string
		rules          []string
	}{
		{"h", smooth + "cells = [16, 32, 64]\nsteps = 500", "h", []string{"τ = 1/500"}},
		{"tau", inTime + "cells = 2000\nsteps = [3, 5, 8]", "tau", []string{"h = 1/2000"}},
		{"parallel rules", smooth + "cells = [16, 32, 64]\ntau = ['h', 'h/4']", "both", []string{"τ = h", "τ = h/4"}},
		{"rules that share a row", smooth + "cells = [8, 16, 32]\ntau = ['h/16', 'h^2']", "both", []string{"τ = h/16", "τ = h²"}},
		{"steps from an axis of the user's own", smooth + "n = [4, 5, 6]\ncells = '2^n'", "both", []string{"τ = h"}},
		{"rounded steps", inTime + "t_end = 0.4\nh = [0.03, 0.013, 0.007]", "both", []string{"τ ≈ h"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			var rules []string
			for _, s := range series(t, sweeptest.Run(t, c.grid), report.Options{}, len(c.rules)) {
				rules = append(rules, s[0].Rule)
				wantNotes(t, s, "", "", "")
				wantNear(t, "fit", s[0].Fit, 2, 0.1)
				if s[0].By != c.by {
					t.Errorf("by = %q, want %q", s[0].By, c.by)
				}
			}
			if slices.Sort(rules); !slices.Equal(rules, c.rules) {
				t.Errorf("rules %q, want %q", rules, c.rules)
			}
		})
	}
}

func TestProductCanBeReadInEveryDirection(t *testing.T) {
	dir := sweeptest.Run(t, smooth+"cells = [16, 32, 64, 128]\nsteps = [32, 64, 128]")
	for _, s := range series(t, dir, report.Options{}, 3) {
		if s[0].By != "h" || s[0].Steps != last(s).Steps {
			t.Errorf("by default a series goes by %s, from %d to %d steps", s[0].By, s[0].Steps, last(s).Steps)
		}
		wantNear(t, "order in h", s[0].Fit, 2, 0.05)
	}
	for _, s := range series(t, dir, report.Options{By: "tau"}, 4) {
		wantNotes(t, s, fixedStep, fixedStep, fixedStep)
	}
	for _, s := range series(t, dir, report.Options{By: "both"}, 4) {
		wantNear(t, "order along "+s[0].Rule, s[0].Fit, 2, 0.05)
	}
	corners := slices.DeleteFunc(cells(t, dir, report.Options{By: "both"}), func(c cell) bool { return c.Series > 0 })
	if len(corners) != 2 || corners[0].Order != nil || corners[0].Error == nil {
		t.Errorf("the rows on no diagonal are %+v, want two, with an error and no order", corners)
	}
}

func TestEachSchemeIsHeldToItsOwnOrder(t *testing.T) {
	dir := sweeptest.Run(t, smooth+"scheme = ['wsgd', 'grunwald', 'centred']\ncells = [512, 1024, 2048]\nsteps = 'cells / 8'")
	for _, s := range series(t, dir, report.Options{}, 3) {
		want := map[string]float64{"wsgd": 2, "centred": 2, "grunwald": 1}[s[0].Scheme]
		wantNotes(t, s, "", "", "")
		wantNear(t, s[0].Scheme+" expected order", &s[0].Expected, want, 0)
		wantNear(t, s[0].Scheme+" fit", s[0].Fit, want, 0.2)
	}
	inTime := sweeptest.Run(t, "problem = 'diffusion'\nrichardson = false\n[grid]\nbeta = 1.8\nscheme = 'grunwald'\ncells = 100000\nsteps = [3, 5]")
	s := series(t, inTime, report.Options{}, 1)[0]
	wantNear(t, "Grünwald's expected order in τ", &s[0].Expected, 2, 0)
	wantNear(t, "Grünwald's order in τ", last(s).Order, 2, 0.3)
}

func TestRowsThatDifferInAnythingElseAreNotCompared(t *testing.T) {
	const problem = "[problem]\ninitial = 'a * sin(pi*x)'\n[grid]\ncells = [8, 16]\n"
	fixed := map[string]string{"alpha": "0.5", "beta": "1.5", "k_alpha": "1", "k_beta": "1", "t_end": "1", "a": "1"}
	for varied := range fixed {
		grid := problem
		for name, value := range fixed {
			if name == varied {
				value += " + cells / 1e9"
			}
			grid += name + " = '" + value + "'\n"
		}
		all := cells(t, sweeptest.Run(t, grid), report.Options{})
		if len(all) != 2 || all[0].Order != nil || all[1].Order != nil {
			t.Errorf("rows that differ in %s give %+v, want two cells without an order", varied, all)
		}
	}
}

func TestProblemThatUsesAStepIsNotRefinedInIt(t *testing.T) {
	dir := sweeptest.Run(t, "[problem]\ninitial = 'exp(-((x - 0.5)/h)^2)'\n[grid]\nbeta = 1.5\ncells = [8, 16, 32]\nsteps = [64, 128]")
	for _, s := range series(t, dir, report.Options{}, 3) {
		if s[0].By != "tau" {
			t.Errorf("a series goes by %s", s[0].By)
		}
	}
	wantCheck(t, dir, report.Options{Check: expect(2), By: "h"}, "solve different problems")
}

func TestOrdersWithoutAnExactSolution(t *testing.T) {
	dir := sweeptest.Run(t, "problem = 'free-decay'\n[grid]\nalpha = 0.4\nbeta = 1.8\nh = ['1/32', '1/64', '1/128', '1/256']")
	s := series(t, dir, report.Options{}, 1)[0]
	wantNear(t, "fit", s[0].Fit, 0.9, 0.05)
	wantNotes(t, s, "", slow, slow, slow)
	if c := last(s); c.Rule != "τ ≈ h" || c.Cells != 804 || !c.Estimated || c.Safety != 1.25 {
		t.Errorf("finest cell %+v, want an estimate with factor 1.25 at 804 cells along τ ≈ h", c)
	}
	for _, row := range sweeptest.Rows(t, dir) {
		if row.Cells == 804 {
			wantNear(t, "estimate", last(s).Error, 1.25**row.Diff1Max/(1-math.Exp2(-min(*s[0].Fit, *last(s).Order))), 1e-15)
		}
	}
	wantText(t, render(t, dir, report.Options{}), "est. error est. order", "Roache", "π/804 0.4/102", "at the ends of the interval")
}

func TestEstimatesBoundTheTrueError(t *testing.T) {
	const grid = "[grid]\nbeta = 2\nt_end = 0.1\ncells = [20, 40, 80]\ntau = 'h / 10'"
	estimated := series(t, sweeptest.Run(t, "[problem]\ninitial = 'sin(pi*x)'\n"+grid), report.Options{}, 1)[0]
	exact := series(t, sweeptest.Run(t, "[problem]\nexact = 'exp(-pi^2*t) * sin(pi*x)'\n"+grid), report.Options{}, 1)[0]
	for i, c := range estimated {
		wantNear(t, "estimate over true error", new(*c.Error / *exact[i].Error), 1.25, 0.02)
	}
}
