package search_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/search"
)

// criticise runs a grid's only fit, and returns it with its warnings by their codes.
func criticise(t *testing.T, text, data string) (search.Fit, map[string]string) {
	t.Helper()
	grid := withData(t, text, data)
	f, warnings := newBench(t, grid).search(grid).Fits[0], map[string]string{}
	for _, w := range search.NewCritic(grid).Warnings(f) {
		warnings[w.Code] = w.Text
	}
	return f, warnings
}

func TestNearEndsAreNamedWithAnIntervalThatIsWideEnough(t *testing.T) {
	data := heavyTails.measured(1, evenNoise(0.05))
	short, warnings := criticise(t, shortGrid, data)
	if !short.EndsTooNear() || !short.Ends.IsWideEnough {
		t.Fatalf("the check of the ends gives %+v", short.Ends)
	}
	wide := short.Ends.Wide
	origin, length, cells := fmt.Sprint("origin = ", wide.From), fmt.Sprint("length = ", wide.To-wide.From), fmt.Sprint("cells = ", wide.Cells)
	if !strings.Contains(warnings["near_ends"], origin+", "+length+" and "+cells) {
		t.Errorf("the warnings are %q", warnings)
	}
	refitted, warnings := criticise(t, edit(shortGrid, "origin = -4", origin, "length = 13", length, "cells = 26", cells), data)
	if len(warnings) > 0 {
		t.Errorf("on the wider interval the warnings are %q", warnings)
	}
	for j, e := range refitted.Axes {
		moved := e.Value - short.Axes[j].Value
		if !holdsTruth(e, heavyTails) || math.Abs(short.Ends.Values[j]-e.Value) > 0.3*math.Abs(moved) {
			t.Errorf("got %+v, after %g was foretold from %g", e, short.Ends.Values[j], short.Axes[j].Value)
		}
	}
}

func TestEndsThatCannotBeCheckedAreNamed(t *testing.T) {
	// This velocity has no value beyond the interval, so the wider solve fails.
	grid := edit(shortGrid, "velocity = 1", `velocity = "1 + 0*sqrt(x + 5)"`)
	f, warnings := criticise(t, grid, heavyTails.measured(1, evenNoise(0.05)))
	if !f.Converged() || f.EndsTooNear() || !strings.Contains(warnings["ends_unchecked"], "origin = -17, length = 39 and cells = 78") {
		t.Errorf("the check gives %+v, and the warnings are %q", f.Ends, warnings)
	}
}

func TestAFitThatIsInterruptedInItsChecksIsUnfinished(t *testing.T) {
	grid := withData(t, shortGrid, heavyTails.measured(1, evenNoise(0.05)))
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	f := newBench(t, grid).searchUntil(ctx, grid).Fits[0]
	if f.Stop != search.Unfinished || f.Finer.Row == nil || !math.IsNaN(f.Ends.Error) {
		t.Errorf("the fit stopped because %s, and the check gives %+v", f.Stop, f.Ends)
	}
}

func TestOnlyTheAbsorbingEndsOfAReleaseAreMoved(t *testing.T) {
	data := lightTails.measured(1, evenNoise(0.15))
	grid := edit(shortGrid, "beta = { from = 1.1, to = 2, fit = true }", "beta = 2", "k_beta = { from = 0.1, to = 3, log = true, fit = true }", "k_beta = 0.6")
	for _, c := range []struct {
		name, old, new string
		from, to       float64 // These are 0 if there is nothing to check.
	}{
		{"a formula that uses the length", "dirac(x)", "dirac(x - length + 13)", -17, 22},
		{"a smooth release", "dirac(x)", "exp(-x^2)/sqrt(pi)", -17, 22},
		{"one outflow", "[observe]", "[problem.upper]\noutflow = true\n[observe]", -17, 9},
		{"two given ends", "[observe]", "[problem.lower]\nvalue = 0\n[problem.upper]\noutflow = true\n[observe]", 0, 0},
		{"a sine between walls", "dirac(x)", "sin(pi*(x + 4)/13)/8", 0, 0},
	} {
		switch f, _ := criticise(t, edit(grid, c.old, c.new), data); {
		case f.MissesData() || (f.Ends == nil) != (c.from == 0):
			t.Errorf("%s: the misfit is %g, and the check gives %+v", c.name, f.Misfit, f.Ends)
		case f.Ends != nil && (f.Ends.Wide.From != c.from || f.Ends.Wide.To != c.to || !(f.Ends.Error < 0.1)):
			t.Errorf("%s: the check gives %+v", c.name, f.Ends)
		}
	}
}

// noisyCurve returns a data file of a function of time.
func noisyCurve(seed uint64, noise float64, value func(t float64) float64) string {
	random, data := rand.New(rand.NewPCG(seed, 7)), "t,u\n"
	for t := 1.0; t <= 12; t += 0.5 {
		data += fmt.Sprintf("%g,%g\n", t, value(t)+noise*random.NormFloat64())
	}
	return data
}

func heatKernel(x, k, t float64) float64 { return math.Exp(-x*x/(4*k*t)) / math.Sqrt(4*math.Pi*k*t) }

func TestAMirroredMinimumIsNamed(t *testing.T) {
	const grid = `
[problem]
origin = -16
length = 32
initial = "dirac(x - x0)"
[observe]
file = "data.csv"
x = STATION
[grid]
beta = 2
t_end = 12
cells = 64
steps = 24
x0 = { from = -4, to = 4, fit = true }
k_beta = { from = 0.1, to = 2, fit = true }
`
	data := noisyCurve(1, 0.002, func(t float64) float64 { return heatKernel(2.2, 0.5, t) })
	for _, station := range []float64{0, 0.7} {
		f, warnings := criticise(t, edit(grid, "STATION", fmt.Sprint(station)), data)
		x0 := f.Axes[1]
		if len(x0.OtherMinima) != 1 || warnings["other_minima"] == "" ||
			math.Abs(x0.Value+x0.OtherMinima[0]-2*station) > 0.01 || math.Abs(math.Abs(x0.Value-station)-2.2) > 0.05 {
			t.Errorf("at %g: got %+v and the warnings %q", station, x0, warnings)
		}
	}
	if _, warnings := criticise(t, edit(grid, "STATION", "0", "from = -4", "from = 0"), data); len(warnings) > 0 {
		t.Errorf("with one minimum within the bounds, the warnings are %q", warnings)
	}
}

// At one station, a velocity, a mass and a decay rate act only through two combinations.
func TestAValleyIsUndeterminedAndNotUnconverged(t *testing.T) {
	const grid = `
[problem]
origin = -6
length = 22
initial = "m*dirac(x)"
velocity = "v"
reaction = "-lam*u"
[observe]
file = "data.csv"
x = 5
[grid]
beta = 2
t_end = 12
cells = 44
steps = 24
v = { from = 0.3, to = 3, fit = true }
k_beta = { from = 0.05, to = 1, fit = true }
m = { from = 100, to = 2000, fit = true }
lam = { from = 0, to = 0.2, fit = true }
`
	creeping, err := os.ReadFile("testdata/valley.csv")
	if err != nil {
		t.Fatal(err)
	}
	// With these data the descent reaches the end of the valley, on a bound of lam.
	arriving := noisyCurve(4, 2, func(t float64) float64 { return 1000 * math.Exp(-0.1*t) * heatKernel(5-t, 0.25, t) })
	for data, grid := range map[string]string{string(creeping): edit(grid, "steps = 24", "steps = 48"), arriving: grid} {
		f, warnings := criticise(t, grid, data)
		if k := f.Axes[0]; !f.Converged() || len(warnings) != 1 || !strings.HasPrefix(warnings["undetermined"], "lam, m and v are") || math.Abs(k.Value-0.25) > 0.015 {
			t.Errorf("the fit stopped because %s, with %+v and the warnings %q", f.Stop, k, warnings)
		}
		if f.Parameters != 3 {
			t.Errorf("AIC counts %d parameters, want Kβ and two combinations", f.Parameters)
		}
	}
}

func TestProportionalNoiseIsFittedInLogarithms(t *testing.T) {
	data := lightTails.measured(1, proportionalNoise)
	f, warnings := criticise(t, logarithmGrid, data)
	if len(warnings) > 0 || slices.ContainsFunc(f.Axes, func(e search.Estimate) bool { return !holdsTruth(e, lightTails) }) {
		t.Errorf("got %+v and the warnings %q", f.Axes, warnings)
	}
	for setting, code := range map[string]string{
		`u = "log(c)"`: "transformed_data", "u = \"c\"\nweight = \"1/u\"": "weights_from_data", "u = \"c\"\nweight = \"c^-2\"": "weights_from_data",
		`u = "c/1000 - 3"`: "", "u = \"c\"\nweight = \"1/t\"": "", "u = \"c\"\nweight = \"u > 1 ? 1 : 0\"": "",
	} {
		grid := withData(t, edit(releaseGrid, `u = "c"`, setting), data)
		if got := grid.Fit.Warnings; (code == "") != (got == nil) ||
			(got != nil && (got[0].Code != code || !strings.Contains(got[0].Text, `model = "log(`) || !slices.Contains(grid.Notices, got[0].Text))) {
			t.Errorf("%s draws the warnings %q, want %q", setting, got, code)
		}
	}
}
