package search_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/job"
	equation "github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/search"
	"github.com/fracsweep/sweep/schema"
)

// withData reads a grid beside its data.csv.
func withData(tb testing.TB, text, data string) *job.Grid {
	tb.Helper()
	dir := tb.TempDir()
	for name, contents := range map[string]string{"grid.toml": text, "data.csv": data} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(contents), 0o644); err != nil {
			tb.Fatal(err)
		}
	}
	grid, err := schema.ReadGrid(filepath.Join(dir, "grid.toml"))
	if err != nil {
		tb.Fatal(err)
	}
	return grid.File()
}

func fit(tb testing.TB, text, data string) []search.Fit {
	tb.Helper()
	grid := withData(tb, text, data)
	return newBench(tb, grid).search(grid).Fits
}

// plume is a Gaussian of mass 3 that drifts at 0.8 and spreads with K = 0.05, as
// measured at two stations. Its noise is twice as large at the second.
func plume(noise float64, seed uint64) string {
	random, data := rand.New(rand.NewPCG(seed, 3)), "x,t,u,w\n"
	for _, x := range []float64{0.5, 1} {
		for i := 1.0; i <= 15; i++ {
			t := i / 8
			spread := 0.08 + 4*0.05*t
			u := 3 * math.Exp(-(x-0.8*t)*(x-0.8*t)/spread) / math.Sqrt(math.Pi*spread)
			data += fmt.Sprintf("%g,%g,%g,%g\n", x, t, u+2*x*noise*random.NormFloat64(), 1/(x*x))
		}
	}
	return data
}

const plumeGrid = `
[problem]
origin = -1.5
length = 5
velocity = "v"
initial = "m * exp(-x^2/0.08) / sqrt(0.08*pi)"
[observe]
file = "data.csv"
weight = "w"
[grid]
t_end = 2
cells = 60
steps = 24
beta = 2
k_beta = { from = 0.001, to = 1, log = true, fit = true }
v = { from = 0.1, to = 2, fit = true }
m = { from = 0.5, to = 10, fit = true }
`

var plumeTruth = map[string]float64{"k_beta": 0.05, "v": 0.8, "m": 3, "beta": 2}

func edit(text string, pairs ...string) string { return strings.NewReplacer(pairs...).Replace(text) }

func wantValues(t *testing.T, f search.Fit, truth map[string]float64, within float64) {
	t.Helper()
	if !f.Converged() {
		t.Fatalf("the fit stopped because %s", f.Stop)
	}
	for _, e := range f.Axes {
		if want, ok := truth[e.Name]; ok && (e.Undetermined || !(math.Abs(e.Value/want-1) < within)) {
			t.Errorf("got %+v, want %g", e, want)
		}
	}
}

func TestFitRecoversAPlume(t *testing.T) {
	f := fit(t, edit(plumeGrid, "beta = 2", "beta = { from = 1.2, to = 2, fit = true }"), plume(0.02, 2))[0]
	wantValues(t, f, plumeTruth, 0.03)
	for _, e := range f.Axes {
		if truth := plumeTruth[e.Name]; e.AtBound || !(e.Low < truth && truth <= e.High && e.High <= e.To) {
			t.Errorf("got %+v", e)
		}
	}
	if f.MeshTooCoarse() || !(f.MeshError > 0) || f.Misfit < 0.015 || f.Misfit > 0.035 {
		t.Errorf("the misfit is %g, and the mesh's error %g", f.Misfit, f.MeshError)
	}
}

func TestFitReachesABoundExactly(t *testing.T) {
	f := fit(t, edit(plumeGrid, "from = 0.001", "from = 0.07"), plume(0.02, 2))[0]
	for _, e := range f.Axes {
		if onBound := e.Name == "k_beta"; e.AtBound != onBound || math.IsNaN(e.Low) != onBound || e.Undetermined {
			t.Errorf("got %+v", e)
		}
	}
	if f.Best.Job.Numbers[equation.KBeta] != 0.07 || !f.Converged() {
		t.Errorf("k_beta is %v, because %s", f.Best.Job.Numbers[equation.KBeta], f.Stop)
	}
}

func TestFitRecoversFractionalOrdersInARectangle(t *testing.T) {
	const text = `richardson = false
[problem]
dimensions = 2
initial = "m * x*(1 - x) * y*(1 - y)^3"
y.beta = "beta_y"
[observe]
file = "data.csv"
[grid]
cells = 12
k_beta = 0.1
`
	places := "x,y,t\n"
	for i := range 27 {
		places += fmt.Sprintf("%g,%g,%g\n", 0.1+0.3*float64(i%3), 0.1+0.3*float64(i/3%3), 0.3*float64(1+i/9))
	}
	known := withData(t, text+"beta = 1.4\nbeta_y = 1.75\nm = 50", places)
	lines, data := strings.Fields(places)[1:], "x,y,t,u\n"
	for i, u := range known.Study.Predicted(newBench(t, known).solve(slices.Collect(known.Jobs)[0])) {
		data += fmt.Sprintf("%s,%v\n", lines[i], u)
	}
	const order = " = { from = 1.1, to = 2, fit = true }\n"
	f := fit(t, text+"beta"+order+"beta_y"+order+"m = { from = 1, to = 1000, log = true, fit = true }", data)[0]
	wantValues(t, f, map[string]float64{"beta": 1.4, "beta_y": 1.75, "m": 50}, 1e-6)
}

func TestAxesThatAppearOnlyAsAProductAreUndetermined(t *testing.T) {
	text := edit(plumeGrid, `velocity = "v"`, `velocity = "v * w"`) + "w = { from = 0.5, to = 3, fit = true }"
	f := fit(t, text, plume(0.02, 1))[0]
	wantValues(t, f, map[string]float64{"k_beta": 0.05, "m": 3}, 0.03)
	for _, e := range f.Axes {
		if inProduct := e.Name == "v" || e.Name == "w"; e.Undetermined != inProduct || math.IsNaN(e.High) != inProduct {
			t.Errorf("got %+v", e)
		}
	}
}

func TestEachCombinationHasItsFitAndItsMeshError(t *testing.T) {
	text := `where = "peclet < 100"` + edit(plumeGrid, "cells = 60", "cells = [12, 60, 60]", "steps = 24", "steps = 24\npeclet = \"v/k_beta\"")
	fits := fit(t, text, plume(0.02, 1))
	if len(fits) != 2 || !fits[0].MeshTooCoarse() || fits[1].MeshTooCoarse() {
		t.Fatalf("got %+v", fits)
	}
	wantValues(t, fits[1], plumeTruth, 0.03)
	if j := equation.JobFrom(fits[1].Best.Job); j.Own[1] != j.Own[2]/j.KBeta {
		t.Errorf("the derived axis does not follow: %+v", j)
	}
}

// Repeating the measured values narrows the intervals, and changes neither the misfit nor the mesh's error.
func TestMeshIsJudgedBesideTheIntervalsToo(t *testing.T) {
	text, data := "richardson = false"+edit(plumeGrid, "cells = 60", "cells = 120", "steps = 24", "steps = 48"), plume(0.15, 1)
	if f := fit(t, text, data)[0]; f.MeshTooCoarse() {
		t.Fatalf("got %+v", f)
	}
	_, rows, _ := strings.Cut(data, "\n")
	data += strings.Repeat(rows, 19)
	coarse, truer := fit(t, text, data)[0], fit(t, plumeGrid, data)[0]
	if !coarse.MeshTooCoarse() || coarse.MeshError > coarse.Misfit/5 {
		t.Errorf("got %+v", coarse)
	}
	// At order two, twice the change is one and a half times the error.
	v := coarse.Axes[2]
	if want := 1.5 * (truer.Axes[2].Value - v.Value) / (v.High - v.Value); !(math.Abs(v.MeshShift/want-1) < 0.1) {
		t.Errorf("got %+v, want a shift of %g", v, want)
	}
}

func TestFitAtTheEdgeOfWhereHasNotConverged(t *testing.T) {
	f := fit(t, "where = \"m < 2.5\"\nrichardson = false"+plumeGrid, plume(0.02, 1))[0]
	if m := f.Axes[1]; f.Stop != search.Stalled || m.Value >= 2.5 || !math.IsNaN(m.Low) {
		t.Errorf("got %+v, because %s", m, f.Stop)
	}
}

func TestStartLeadsToAMinimumThatSamplesMiss(t *testing.T) {
	const text = `richardson = false
[problem]
initial = "(1 + exp(-((a - 0.7071)/1e-4)^2)) * sin(pi*x)"
[observe]
file = "data.csv"
[grid]
beta = 2
k_beta = 1e-9
cells = 4
a = { from = 0, to = 1, fit = true, start = 0.70701 }`
	wantValues(t, fit(t, text, "x,t,u\n0.5,1,1.9\n0.5,0.5,1.9\n")[0], map[string]float64{"a": 0.7071}, 1e-4)
}

// BenchmarkCoverage counts how many of 100 intervals hold the truth, for each axis.
func BenchmarkCoverage(b *testing.B) {
	for b.Loop() {
		held, jobs := map[string]int{}, 0
		for seed := range uint64(100) {
			f := fit(b, plumeGrid, plume(0.05, seed))[0]
			jobs += len(f.Tried)
			for _, e := range f.Axes {
				if truth := plumeTruth[e.Name]; e.Low <= truth && truth <= e.High {
					held[e.Name]++
				}
			}
		}
		for _, name := range []string{"k_beta", "m", "v"} {
			if b.ReportMetric(float64(held[name]), name+"-held"); held[name] < 88 || held[name] > 99 {
				b.Errorf("%d of 100 intervals hold the true %s, want 88 to 99", held[name], name)
			}
		}
		b.ReportMetric(float64(jobs)/100, "jobs/fit")
	}
}
