package search_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/fracsweep/sweep/internal/job"
	equation "github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/search"
	"github.com/fracsweep/sweep/schema"
	"github.com/fracsweep/sweep/solver"
)

// bench solves a grid's jobs in this process, each once.
type bench struct {
	tb    testing.TB
	run   job.RunFunc
	study *job.Study
	rows  map[job.ID]*job.Row
	// hidesExact keeps the exact solution from the search, which must then estimate.
	hidesExact bool
}

func parse(tb testing.TB, text string) *job.Grid {
	tb.Helper()
	grid, err := schema.ParseGrid("grid.toml", []byte(text))
	if err != nil {
		tb.Fatal(err)
	}
	return grid.File()
}

func newBench(tb testing.TB, grid *job.Grid) *bench {
	model, err := grid.Study.Kind.Compile(grid.Study)
	if err != nil {
		tb.Fatal(err)
	}
	return &bench{tb: tb, run: model.Runner(grid.Method, job.Resources{}), study: grid.Study, rows: map[job.ID]*job.Row{}}
}

// solve returns nil if the job fails.
func (b *bench) solve(j job.Job) *job.Row {
	id := b.study.ID(j)
	if row, ok := b.rows[id]; ok {
		return row
	}
	b.rows[id] = nil
	if row := b.study.NewRow(j, nil); b.run(b.tb.Context(), &row, job.Checkpoints{}) == nil {
		b.rows[id] = &row
	}
	return b.rows[id]
}

func (b *bench) search(grid *job.Grid) search.Findings { return b.searchUntil(b.tb.Context(), grid) }

// searchUntil gives ctx to the search alone, so the jobs that it asks for are solved even after ctx ends.
func (b *bench) searchUntil(ctx context.Context, grid *job.Grid) search.Findings {
	source, err := search.For(grid, nil)
	if err != nil {
		b.tb.Fatal(err)
	}
	for {
		round, err := source.Next()
		if err != nil {
			b.tb.Fatal(err)
		}
		if round.Jobs == nil {
			return search.FindingsOf(source)
		}
		for j := range round.Jobs {
			row := b.solve(j)
			if b.hidesExact {
				blind := *row
				blind.Curves = slices.Clone(row.Curves)
				clear(blind.Curves[len(blind.Curves)-2:]) // These are exact and series.
				row = &blind
			}
			source.Tell(ctx, []search.Outcome{{ID: b.study.ID(j), Job: j, Row: row}})
		}
	}
}

func (b *bench) profile(at job.Job) solver.Profile {
	curve := func(name string) []float64 { return b.study.Curve(b.solve(at), "profiles", name) }
	return solver.Profile{X: curve("x"), Y: curve("y"), Z: curve("z"), CN: curve("cn"), Rem2: curve("rem2"), Exact: curve("exact")}
}

// trueError is that of the last stage at the first mesh's nodes, after so many halvings.
func (b *bench) trueError(start job.Job, halvings int) (worst float64) {
	finer := equation.JobFrom(start)
	finer.Cells <<= halvings
	finer.Steps <<= halvings
	first, p := b.profile(start), b.profile(finer.Values(nil))
	stage := p.CN
	if p.Rem2 != nil {
		stage = p.Rem2
	}
	// An axis that the problem lacks has one node.
	among := func(first, axis []float64, i int) bool {
		return axis == nil || slices.Contains(first, axis[i%len(axis)])
	}
	for i, v := range stage {
		if among(first.X, p.X, i) && among(first.Y, p.Y, i/len(p.X)) && among(first.Z, p.Z, i/len(p.X)/max(len(p.Y), 1)) {
			worst = max(worst, math.Abs(v-p.Exact[i]))
		}
	}
	return worst
}

const (
	smooth = `exact = "exp(-t) * 256 * x^4 * (1 - x)^4"
source = "auto"`
	// The Riesz derivative of this function is a constant.
	singular = `exact = "(1 + t) * (x*(1 - x))^(beta/2)"
source = "(x*(1 - x))^(beta/2) + (1 + t) * gamma(beta + 1)"`
	// Here the terms in h and h² have opposite signs.
	cancelling = `exact = "(1 + t) * (x*(1 - x))^(beta/2) + c * exp(-t) * x^2 * (1 - x)^2"
source = "auto"`
	rough = `exact = "(1 + t) * (x*(1 - x))^0.3"
source = "auto"`
	cube = `dimensions = 3
exact = "exp(-t) * 4096 * x^2 * (1 - x)^2 * y^2 * (1 - y)^2 * z^2 * (1 - z)^2"
source = "auto"
z.cells = "cells/2"`
	rectangle = `dimensions = 2
exact = "exp(-t) * 256 * x^2 * (1 - x)^2 * y^2 * (1 - y)^2"
source = "auto"
[problem.y]
cells = "cells/2"`
)

func TestRefinedJobsAreWithinTheToleranceAndNotMuchFiner(t *testing.T) {
	for name, c := range map[string]struct {
		top, problem, axes string
		halvings           int
		// cancels says that the error stands still for a while. Without the exact solution
		// that looks like a very low order, so the search may take two halvings more.
		cancels bool
	}{
		"smooth":            {"", smooth, `scheme = ["wsgd", "grunwald", "centred"]`, 4, false},
		"smooth cn":         {"richardson = false", smooth, `scheme = ["wsgd", "grunwald"]`, 6, true},
		"singular":          {"", singular, "", 4, false},
		"singular (1, 2)":   {"richardson = [1, 2]", singular, "", 4, false},
		"singular cn":       {"richardson = false", singular, "", 6, true},
		"cancelling":        {"richardson = false", cancelling, "c = [-10, -1, 1, 10]", 5, true},
		"cancelling rem2":   {"", cancelling, "c = 30", 3, false},
		"below first order": {"richardson = false", rough, "", 6, false},
		"box":               {"richardson = false", cube, "", 3, false},
		"rectangle":         {"richardson = false", rectangle, "", 4, false},
	} {
		t.Run(name, func(t *testing.T) {
			text := func(tolerance float64) string {
				return fmt.Sprintf("%s\n[problem]\n%s\n[grid]\nbeta = [1.2, 1.5, 1.8]\ncells = 4\n%s\n[refine]\ntolerance = %g\nmax_cells = %d",
					c.top, c.problem, c.axes, tolerance, 4<<c.halvings)
			}
			b, blindly := newBench(t, parse(t, text(1))), 0
			for tolerance := 1.0; tolerance > 1e-9; tolerance /= 2 {
				grid := parse(t, text(tolerance))
				b.hidesExact = false
				for _, r := range b.search(grid).Refinements {
					b.wantWithin(r)
					b.wantInTime(r, c.halvings, 2)
				}
				b.hidesExact = true
				for _, r := range b.search(grid).Refinements {
					if b.wantWithin(r); r.Reached() {
						blindly++
					}
					if c.cancels {
						b.wantInTime(r, c.halvings, 4)
					} else {
						b.wantInTime(r, c.halvings, 2)
					}
				}
			}
			if blindly < 6 {
				t.Errorf("only %d refinements reached their tolerance without the exact solution", blindly)
			}
		})
	}
}

func (b *bench) wantWithin(r search.Refinement) {
	if actual := b.trueError(r.Start, r.Halvings); r.Reached() && !(actual <= r.ErrorEstimate && r.ErrorEstimate <= r.Tolerance) {
		b.tb.Errorf("%s, tolerance %.2g: the error is %.3g, but estimated as %.3g", b.study.Describe(r.Last.Job), r.Tolerance, actual, r.ErrorEstimate)
	}
}

// wantInTime counts a mesh as enough if it and all finer ones are within the tolerance.
func (b *bench) wantInTime(r search.Refinement, most, spare int) {
	needed := most + 1
	for needed > 0 && b.trueError(r.Start, needed-1) <= r.Tolerance {
		needed--
	}
	if r.Halvings > needed+spare || (!r.Reached() && r.Halvings == needed+spare) {
		b.tb.Errorf("%s, tolerance %.2g, exact hidden %t: %d halvings, with %d needed", b.study.Describe(r.Start), r.Tolerance, b.hidesExact, r.Halvings, needed)
	}
}

func TestRefinementJudgesOnlyTheObservedPoints(t *testing.T) {
	const text = "richardson = false\n[problem]\ninitial = \"sin(pi*x)\"\n[observe]\nx = 0.3\nt = %g\n[grid]\nbeta = 2\ncells = 8\n[refine]\ntolerance = 1e-4"
	var halvings []int
	for _, at := range []float64{0.11, 1} {
		grid := parse(t, fmt.Sprintf(text, at))
		r := newBench(t, grid).search(grid).Refinements[0]
		actual := math.Abs(grid.Study.Predicted(r.Last.Row)[0] - math.Sin(0.3*math.Pi)*math.Exp(-math.Pi*math.Pi*at))
		if halvings = append(halvings, r.Halvings); !r.Reached() || actual > r.ErrorEstimate {
			t.Errorf("at t = %g the error is %g, and the estimate %g", at, actual, r.ErrorEstimate)
		}
	}
	if halvings[0] <= halvings[1] {
		t.Errorf("halvings are %v, but the solution has all but gone by the later time", halvings)
	}
}

func TestRefinementSaysWhyItStopped(t *testing.T) {
	const parabola = "exact = \"(1 + t) * x * (1 - x)\"\nsource = \"auto\"\n[grid]\nbeta = 2\ncells = 4\n"
	const sine = "[grid]\nbeta = 2\ncells = 4\nt_end = 0.1\nsteps = 4\n"
	for _, c := range []struct {
		problem, refine string
		want            search.Stop
	}{
		{parabola, "tolerance = 1e-12", search.Reached},
		{parabola, "tolerance = 1e-17", search.RoundOff},
		{"initial = \"sin(pi*x)\"\n" + sine + `scheme = "centred"`, "tolerance = 1e-16", search.RoundOff},
		{"initial = \"sin(pi*x)\"\n" + sine, "tolerance = 1e-12\nmax_cells = 31", search.MaxCells},
		{"initial = \"sin(pi*x)\"\n" + sine, "tolerance = 1\nmax_cells = 8", search.MaxCells},
		{"initial = \"sin(pi*x) + 0/(x - 1/128)\"\n" + sine, "tolerance = 1e-12", search.JobsFailed},
		{"initial = \"0.301 < x < 0.311\"\n" + sine, "tolerance = 1e-9\nmax_cells = 64", search.MaxCells},
		{"initial = \"0\"\n" + sine, "tolerance = 1e-9", search.Reached},
		{"exact = \"sin(pi*x)\"\n" + sine, "tolerance = 1e-3", search.ExactIsAway},
	} {
		grid := parse(t, "[problem]\n"+c.problem+"\n[refine]\n"+c.refine)
		if r := newBench(t, grid).search(grid).Refinements[0]; r.Stop != c.want || r.Last.Row == nil {
			t.Errorf("%s\n%s\nstopped at %v cells with %g because %s", c.problem, c.refine, r.Last.Job.Numbers[equation.Cells], r.ErrorEstimate, r.Stop)
		}
	}
}

// The changes at a single point are all that an estimate has, and any two terms may cancel in them.
func TestEstimateCoversAnyTwoTerms(t *testing.T) {
	for _, low := range []float64{0.5, 0.75, 1, 1.5, 2} {
		for _, high := range []float64{2, 3, 4} {
			for weight := -3.0; weight < 3; weight += 1.0 / 1024 {
				var values [3][]float64
				for i, h := range []float64{4, 2, 1} {
					values[i] = []float64{math.Pow(h, low) + weight*math.Pow(h, high)}
				}
				if estimate := search.EstimateError(values); estimate < math.Abs(values[2][0]) {
					t.Fatalf("h^%g + %g h^%g: the error is %g, but the estimate %g", low, weight, high, values[2][0], estimate)
				}
			}
		}
	}
}

// In most cases the first meshes agree with each other far better than with the true solution.
func TestRefinementDoesNotTrustMeshesThatShareAnError(t *testing.T) {
	const wall = "[problem]\ninitial = \"(x*(1 - x))^(beta/2)\"\nsource = \"(x*(1 - x))^(beta/2) + (1 + t) * gamma(beta + 1)\"\n"
	// heat sums the sine series of the heat equation's solution.
	heat := func(x, t float64, coefficient func(k float64) float64) (u float64) {
		for n := 1.0; n < 100; n++ {
			k := n * math.Pi
			u += coefficient(k) * math.Exp(-k*k*t) * math.Sin(k*x)
		}
		return u
	}
	for name, c := range map[string]struct {
		grid             string
		truth, tolerance float64
	}{
		"a point in an end cell": {"richardson = [1, 2]\n" + wall + "[observe]\nx = 0.01\n[grid]\nbeta = 1.2\ncells = 6", 2 * math.Pow(0.01*0.99, 0.6), 0.01},
		"a time in the first step": {"richardson = false\n[problem]\nsource = \"100*exp(-1000*t)*sin(pi*x)\"\n[observe]\nx = 0.5\nt = 0.001\n[grid]\nbeta = 2\ncells = 8",
			100 * (math.Exp(-math.Pi*math.Pi/1000) - math.Exp(-1)) / (1000 - math.Pi*math.Pi), 0.01},
		"jumps between nodes": {"richardson = [1, 2]\ndamped_steps = 2\n[problem]\ninitial = \"0.37 < x < 0.87\"\n[observe]\nx = 0.5\n[grid]\nbeta = 2\nt_end = 0.2\ncells = 8\nsteps = 32",
			heat(0.5, 0.2, func(k float64) float64 { return 2 * (math.Cos(0.37*k) - math.Cos(0.87*k)) / k }), 5e-4},
		"a ramp between nodes": {"richardson = [1, 2]\ndamped_steps = 2\n[problem]\ninitial = \"(1 - tanh((x - 0.252)/0.0002))/2\"\n[observe]\nx = 0.5\n[grid]\nbeta = 2\nt_end = 0.1\ncells = 16\nsteps = 16",
			heat(0.5, 0.1, func(k float64) float64 { return 2 * (1 - math.Cos(0.252*k)) / k }), 2e-4},
		"a quick start": {"richardson = [1, 2]\n[problem]\nsource = \"(1 - exp(-2000*t))*sin(pi*x)\"\n[observe]\nx = 0.5\n[grid]\nbeta = 2\nk_beta = \"1/pi^2\"\ncells = 16",
			1 - 1/math.E - 1/math.E/1999, 1e-4},
		"a point on the far end": {"[problem]\norigin = 10.3\nlength = 0.3\ninitial = \"(x - 10.3)*(10.6 - x)\"\n[observe]\nx = 10.6\n[grid]\nbeta = 1.7\ncells = 64", 0, 1e-3},
		"a narrow feature": {"richardson = false\n[problem]\ninitial = \"exp(-((x - 0.3)/0.003)^2)\"\n[observe]\nx = 0.25\n[grid]\nbeta = 2\nt_end = 0.01\ncells = 8\nsteps = 8",
			heat(0.25, 0.01, func(k float64) float64 { return 0.006 * math.SqrtPi * math.Sin(0.3*k) * math.Exp(-k*k*0.003*0.003/4) }), 1e-3},
		"a wave at the time levels": {"[problem]\nsource = \"cos(256*pi*t)*sin(pi*x)\"\n[observe]\nx = 0.5\n[grid]\nbeta = 2\ncells = 8",
			(1 - math.Exp(-math.Pi*math.Pi)) / (math.Pi*math.Pi + 256*256), 1e-3},
	} {
		grid := parse(t, fmt.Sprintf("%s\n[refine]\ntolerance = %g\nmax_cells = 4096", c.grid, c.tolerance))
		r := newBench(t, grid).search(grid).Refinements[0]
		if actual := math.Abs(grid.Study.Predicted(r.Last.Row)[0] - c.truth); !r.Reached() || actual > c.tolerance {
			t.Errorf("%s: the error is %.3g at %v cells, where it stopped because %s", name, actual, r.Last.Job.Numbers[equation.Cells], r.Reason())
		}
	}
}

func TestRefinementStopsAtAJumpThatNoTimeLevelMeets(t *testing.T) {
	for _, c := range []struct {
		rule, source string
		want         search.Stop
	}{
		{"midpoint", "t < 0.37", search.JumpInTime},
		{"trapezoid", "2*(t < 0.5) + (t < 0.37)", search.JumpInTime},
		{"midpoint", "t < 0.5", search.Reached},
		{"midpoint", "t < 1/128", search.Reached},
		{"mean", "t < 0.37", search.Reached},
	} {
		grid := parse(t, fmt.Sprintf("time_rule = %q\n[problem]\nsource = \"(%s) * sin(pi*x)\"\n[grid]\nbeta = 2\nk_beta = 0.1\ncells = 8\n[refine]\ntolerance = 0.01", c.rule, c.source))
		if r := newBench(t, grid).search(grid).Refinements[0]; r.Stop != c.want {
			t.Errorf("%s under %s stopped because %s", c.source, c.rule, r.Stop)
		}
	}
}

func TestAPointThatConvergesDoesNotHideOneThatDoesNot(t *testing.T) {
	values := [3][]float64{{1.016, 1.001}, {1.004, 1.002}, {1.001, 1.004}}
	if alone, together := search.SlowestPoint(values), search.EstimateError(values); alone < 2*together {
		t.Errorf("point by point the estimate is %g, and %g over both", alone, together)
	}
}
