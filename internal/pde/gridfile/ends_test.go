package gridfile_test

import (
	"math"
	"slices"
	"testing"

	"github.com/fracsweep/sweep/solver"
)

// withEnds puts the lines of [problem] from line 2 on, and completes the grid with the given axes.
func withEnds(problem, axes string) string {
	return "[problem]\n" + problem + "\n[grid]\nbeta = 1.5\ncells = 16\n" + axes
}

func solveFirst(t *testing.T, text string) solver.Result {
	t.Helper()
	g := mustParse(t, text)
	if g.Study.Format() != 3 {
		t.Errorf("%s\nhas the format %d, which older releases would misread", text, g.Study.Format())
	}
	m, j := compile(t, g), slices.Collect(g.Jobs())[0]
	p, err := m.Problem(j)
	if err != nil {
		t.Fatal(err)
	}
	r, err := solver.Solve(t.Context(), p, m.Options(j, g.Method))
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestMeaninglessEndsAreRefused(t *testing.T) {
	for _, c := range []struct {
		problem, axes string
		line          int
		phrase        string
	}{
		{"[problem.lower]\nvalue = 1\nflux = 1", "", 4, "both value and flux"},
		{"[problem.upper]\nflux = 1\noutflow = true", "", 4, "both flux and outflow"},
		{"initial = 1\n[problem.upper]\noutflow = false", "", 3, "gives no condition"},
		{"boundary = 0\n[problem.lower]\nvalue = 1", "", 2, "both describe the ends"},
		{"dimensions = 2\n[problem.lower]\nvalue = 1", "", 4, "is for an interval"},
		{"[problem.lower]\nvalue = 1", "alpha = 0.5\nk_alpha = [0, 1]", 3, "has no flux form"},
		{"velocity = 'v'\ninitial = 1\n[problem.upper]\noutflow = true", "v = [1, -1]", 5, "the flow enters"},
		{"velocity = '1 - 2*t'\ninitial = 1\n[problem.upper]\noutflow = true", "", 5, "the flow enters"},
		{"[problem.lower]\nvalue = 'x'", "", 3, "it uses x"},
		{"[problem.lower]\nflux = 'log(t - 2)'", "", 3, "must be finite"},
		{"[problem.lower]\nvalue = 1\nvelocity = 1", "", 4, "go above the line [problem.lower]"},
		{"outflow = true", "", 2, "[problem.lower] or [problem.upper]"},
		{"[problem.lower]\nflux = 0", "", 1, "neither initial nor exact"},
		{"initial = 'dirac(x)'\n[problem.upper]\nflux = 0", "", 2, "not inside"},
		{"exact = '1 + t'\n[problem.lower]\nvalue = '1 + t'", "", 2, "under [problem.upper]"},
		{"exact = '1 - x'\nsource = 'auto'\n[problem.lower]\nvalue = 1", "", 2, "type the source out"},
		{"exact = 'x*(1 - x)'\nsource = 'auto'\nvelocity = 'x'\n[problem.lower]\nvalue = 0", "", 3, "type the source out"},
		{"exact = 'x^2*(1 - x)^2'\nsource = 'auto'\n[problem.lower]\nflux = 0", "", 3, "type the source out"},
		{"boundary = '1 - x'", "", 2, "under [problem.lower]"},
	} {
		expectRefusal(t, withEnds(c.problem, c.axes), c.line, c.phrase)
	}
	expectRefusal(t, "steady = true\n"+withEnds("[problem.lower]\nflux = 1\n[problem.upper]\nflux = -1", ""), 6, "nothing fixes the mass")
}

func TestMeaninglessModelsAreRefused(t *testing.T) {
	for _, c := range []struct{ problem, observe, axes, phrase string }{
		{"initial = 1", "model = 'immobile'", "", "no immobile zone"},
		{"initial = 1", "model = '2*t'", "", "does not depend on the solution"},
		{"initial = 1", "model = 'gain*u'", "", "unknown name gain"},
		{"initial = 1", "model = 'flux'", "alpha = 0.5\nk_alpha = 1", "has no flux form"},
		{"initial = 1\nvelocity = 'x'", "model = 'flux'", "", "does not conserve mass"},
		{"initial = 1\ndimensions = 2", "model = 'flux'\ny = 0.5", "", "only on an interval"},
	} {
		expectRefusal(t, "[observe]\nx = 0.5\n"+c.observe+"\n"+withEnds(c.problem, c.axes), 3, c.phrase)
	}
	expectRefusal(t, "[observe]\nx = 0.5\nmodel = 'u*flux'\n"+withEnds("initial = 1", "flux = 2"), 9, "cannot name an axis")
}

func TestEndsOfAGridDeliverTheirMass(t *testing.T) {
	r := solveFirst(t, withEnds("initial = '2*dirac(x - 1)'\nvelocity = 'x'\n[problem.lower]\nflux = '0.3 < t < 0.3 + d ? 1/d : 0'\n[problem.upper]\nflux = '3*t^2'", "d = 1e-6"))
	if math.Abs(r.Mass-4) > 1e-9 {
		t.Errorf("the mass is %.12g, want 4", r.Mass)
	}
}

func TestDerivedSourceWithEndsHasOrderTwo(t *testing.T) {
	r := solveFirst(t, "[problem]\nexact = 'exp(-t)*cos(x - 1)'\nsource = 'auto'\nvelocity = 2\n[problem.lower]\nflux = 'exp(-t)*(2*cos(1) - sin(1))'\n"+
		"[problem.upper]\noutflow = true\n[grid]\nbeta = 2\ncells = 32")
	if order := math.Log2(r.Diff1.L2 / r.Diff2.L2); math.Abs(order-2) > 0.05 || r.Rem2.Max > r.CN.Max/100 {
		t.Errorf("the order is %.3f, and extrapolation takes the error from %.3g to %.3g", order, r.CN.Max, r.Rem2.Max)
	}
}

func TestModelSeesAxesCoordinatesAndTheFluxWithoutEnds(t *testing.T) {
	r := solveFirst(t, "[problem]\ninitial = 'sin(pi*x)'\n[observe]\nx = 0.25\nt = 0.1\nmodel = 'gain*flux + u + x + 10*t'\n[grid]\nbeta = 2\ncells = 32\nt_end = 0.1\nsteps = 16\ngain = 3")
	want := math.Exp(-math.Pi*math.Pi/10)*math.Sqrt(0.5)*(1-3*math.Pi) + 1.25
	if got := r.Probes.Rem2[0]; math.Abs(got-want) > 1e-6 {
		t.Errorf("the model reads %.9f, want %.9f", got, want)
	}
}
