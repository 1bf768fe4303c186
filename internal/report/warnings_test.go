package report_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/pde/present"
	"github.com/fracsweep/sweep/internal/report"
	"github.com/fracsweep/sweep/internal/sweeptest"
	"github.com/fracsweep/sweep/schema"
)

func uMax(t *testing.T, dir string) (most float64) {
	t.Helper()
	for _, row := range sweeptest.Rows(t, dir) {
		most = max(most, *row.UMax)
	}
	return most
}

func TestStiffReactionRings(t *testing.T) {
	const rings, axes = "the solution rings", "\n[grid]\nbeta = 2\nk_beta = 0.01\ncells = 32\n"
	for problem, want := range map[string]bool{
		"initial = 'sin(pi*x)'\nreaction = '-1e6*u'":                   true,
		"initial = 'sin(pi*x)'\nreaction = '-1e6*u*(x > 0.5)'":         true,
		"initial = 'sin(pi*x)'\nreaction = '-1e6*u^3'":                 true,
		"source = '1e6*sin(pi*x)'\nreaction = '-1e6*u'":                true,
		"dimensions = 2\ninitial = 'x*sin(pi*y)'\nreaction = '-1e6*u'": true,
		"initial = 'sin(pi*x)'\nreaction = '-30*u'":                    false,
		"initial = 'sin(pi*x)'\nreaction = '1e6*(sin(pi*x) - u)'":      false,
		"initial = 'sin(pi*x)'\nreaction = '5*u*(1 - u)'":              false,
	} {
		if text := overview(t, sweeptest.Run(t, "richardson = false\n[problem]\n"+problem+axes), 0); strings.Contains(strings.Join(strings.Fields(text), " "), rings) != want {
			t.Errorf("ringing should be %v for\n%s\n%s", want, problem, text)
		}
	}

	const decay = "richardson = false\n[problem]\ninitial = 'sin(pi*x)'\nreaction = '-1e6*u'" + axes
	wantText(t, overview(t, sweeptest.Run(t, decay), 0), "Take τ = 0.000488 or less, or write damped_steps = 2")
	for _, followed := range []string{"damped_steps = 2\n" + decay, decay + "tau = 0.000488"} {
		if dir := sweeptest.Run(t, followed); uMax(t, dir) > 1e-3 {
			t.Errorf("max|u| is %v for\n%s", uMax(t, dir), followed)
		}
	}
}

func TestRoundOffAheadOfAOneSidedFront(t *testing.T) {
	const amplified = "the reaction amplifies round-off"
	const grid = "richardson = false\nprofile = true\n[problem]\nlength = 200\ninitial = 'exp(-(x - 185)^2)'\nleft = 1\nreaction = 'u*(1 - u)'\n" +
		"[grid]\nbeta = 1.7\nt_end = 30\ncells = 200\ntau = 0.25"
	// The front has reached only x = 125.
	farAhead := func(dir string) (most float64) {
		for _, node := range sweeptest.Nodes(t, dir) {
			if *node.X < 60 {
				most = max(most, math.Abs(*node.CN))
			}
		}
		return most
	}
	parsed, err := schema.ParseGrid("grid.toml", []byte(grid))
	if err != nil {
		t.Fatal(err)
	}
	wantText(t, present.Foresee(parsed.File()), amplified)
	noisy := sweeptest.Run(t, grid)
	wantText(t, overview(t, noisy, 0), amplified, `method = "dense"`, "(abs(u) > 1e-12)")
	for _, remedy := range []string{"method = 'dense'\n" + grid, strings.Replace(grid, "(1 - u)", "(1 - u)*(abs(u) > 1e-12)", 1)} {
		followed := sweeptest.Run(t, remedy)
		if wantNoText(t, overview(t, followed, 0), amplified); farAhead(noisy) < 1e-8 || farAhead(followed) > 1e-12 {
			t.Errorf("far ahead of the front, u is %v, and %v for\n%s", farAhead(noisy), farAhead(followed), remedy)
		}
	}
	for from, to := range map[string]string{"left": "right", "left = 1": "riesz = 1", "t_end = 30": "t_end = 10", "u*(1 - u)": "-u"} {
		wantNoText(t, overview(t, sweeptest.Run(t, strings.Replace(grid, from, to, 1)), 0), amplified)
	}
}

func TestRoundOffThatEliminationCannotKeepOut(t *testing.T) {
	const amplified = "the reaction amplifies round-off"
	const front = "richardson = false\n[grid]\nt_end = 45\ncells = 200\ntau = 0.25\n%s\n[problem]\nlength = 200\n%s\n"
	const shifted = "initial = 'x < 10 ? 1 : 0.3'\nboundary = 'x < 10 ? 1 : 0.3'\nreaction = '(u - 0.3)*(1 - u)/0.7%s'"
	for _, c := range []struct{ axes, problem, want string }{
		{"beta = 2", fmt.Sprintf(shifted, ""), "If u is 0.3 there, multiply the reaction by (abs(u - 0.3) > 1e-12)"},
		{"beta = 2", fmt.Sprintf(shifted, "*(abs(u - 0.3) > 1e-12)"), ""},
		{"beta = 1.7", "initial = 'x < 10 ? 1 : 0.3'\nreaction = '(u - 0.3)*(1 - u)'", ""},
		{"beta = 2", "initial = 'x < 10'\nreaction = 'u*(1 - u)'", ""},
		{"beta = 2", "initial = 'x < 10'\nreaction = 'u*(1 - u)'\ndimensions = 2\nregion = 'y < 170'", amplified},
		{"beta = 1.7", "initial = 'x < 10'\nreaction = 'u*(1 - u)*(t > 1)'\nright = 1", amplified},
		{"beta = 1.7", "initial = '0'\nreaction = 'u*(1 - u)'\nright = 1\n[problem.lower]\nvalue = 1", amplified},
	} {
		parsed, err := schema.ParseGrid("grid.toml", fmt.Appendf(nil, front, c.axes, c.problem))
		if err != nil {
			t.Fatal(err)
		}
		if got := present.Foresee(parsed.File()); !strings.Contains(got, c.want) || (got == "") != (c.want == "") {
			t.Errorf("the warning is %q, want %q, for %s and\n%s", got, c.want, c.axes, c.problem)
		}
	}
	followed := fmt.Sprintf(front, "beta = 2", fmt.Sprintf(shifted, "*(abs(u - 0.3) > 1e-12)"))
	for _, node := range sweeptest.Nodes(t, sweeptest.Run(t, "profile = true\n"+followed)) {
		if *node.X > 140 && math.Abs(*node.CN-0.3) > 1e-11 {
			t.Fatalf("with the remedy, u is %v at x = %v, far ahead of the front", *node.CN, *node.X)
		}
	}
}

func TestNodesBesideTheEdgeOfARegionRing(t *testing.T) {
	const disc = "richardson = false\ndamped_steps = %d\n[problem]\ndimensions = 2\norigin = -1\nlength = 2\nregion = 'x^2 + y^2 < 1'\n" +
		"initial = '%s'\n[grid]\nbeta = 2\nt_end = 0.555\ncells = 64\nsteps = %d"
	for _, c := range []struct {
		damped  int
		initial string
		steps   int
		rings   bool
	}{{0, "1", 64, true}, {2, "1", 64, false}, {0, "1", 256, false}, {0, "1 - x^2 - y^2", 64, false}} {
		dir := sweeptest.Run(t, fmt.Sprintf(disc, c.damped, c.initial, c.steps))
		// The true maximum is at most 0.065.
		text := strings.Join(strings.Fields(overview(t, dir, 0)), " ")
		if warns := strings.Contains(text, "the solution rings"); warns != c.rings || (uMax(t, dir) > 0.07) != c.rings {
			t.Errorf("%+v: max|u| is %v, and the report is\n%s", c, uMax(t, dir), text)
		}
	}
}

func TestFlawTooSmallToMoveTheOrderIsOnlyAWarning(t *testing.T) {
	const axes = "\n[grid]\nbeta = 2\nk_beta = 0.3\ncells = [32, 64, 128]\n"
	for _, c := range []struct{ problem, warning, small, large string }{
		{"exact = 'exp(-(2.96088 + c)*t)*sin(pi*x)'", disagree, "0", "0.001"},
		{"initial = 'sin(pi*x)'\nsource = 'sin(pi*x)*(1 + c*(abs(t - 0.47) < 1e-6))'", missedPulse, "0.01", "1000"},
		{"initial = 'sin(pi*x) + c*(abs(x - 0.3) < 1e-6)'", "between the nodes", "0.01", "1000"},
	} {
		dir := sweeptest.Run(t, "[problem]\n"+c.problem+axes+"c = ["+c.small+", "+c.large+"]")
		wantText(t, render(t, dir, report.Options{Where: "c == " + c.small}), c.warning)
		wantCheck(t, dir, report.Options{Check: expect(2), Where: "c == " + c.small}, "")
		wantCheck(t, dir, report.Options{Check: expect(2), Where: "c == " + c.large}, c.warning)
	}
}

func TestPulseThatOnlyCoarseRowsMissIsOnlyAWarning(t *testing.T) {
	dir := sweeptest.Run(t, "[problem]\ninitial = 'sin(pi*x)'\nsource = 'sin(pi*x) * (1 + 0.01*exp(-((t - 0.47)/0.01)^2))'\n"+
		"[grid]\nbeta = 2\nk_beta = 0.3\ncells = [16, 32, 64, 128, 256, 512]")
	wantText(t, render(t, dir, report.Options{}), missedPulse)
	wantCheck(t, dir, report.Options{Check: expect(2)}, "")
}

func TestReportStatesTheEquation(t *testing.T) {
	const axes = "\n[grid]\nbeta = 1.2\ncells = 8\n"
	for problem, equation := range map[string]string{
		"dimensions = 2\ninitial = 'x*y'\nleft = 0.5\nright = 0.5" + axes: "Kβ·0.5·∂^β u/∂x^β + Kβ·0.5·∂^β u/∂(−x)^β + Kβ·∂^β u/∂|y|^β.",
		"dimensions = 2\nsource = '1'\n[problem.y]\nbeta = 2" + axes:      "Kβ·∂^β u/∂|x|^β + Kβ·∂^(y.β) u/∂|y|^(y.β) + source.",
		"initial = 'x'\nvelocity = '1 + x'\nreaction = '-u'" + axes + "alpha = 0.5\nk_alpha = 1\n[observe]\nx = 0.5": "Kα·∂^α u/∂|x|^α + " +
			"Kβ·∂^β u/∂|x|^β − (1 + x)·∂u/∂x + (-u).",
	} {
		dir := sweeptest.Run(t, "[problem]\n"+problem)
		wantText(t, overview(t, dir, 0), "The equation is ∂u/∂t = "+equation)
		if _, notices, err := run(dir, report.Options{Format: "latex"}); err != nil || strings.Contains(notices, "cannot print") {
			t.Errorf("LaTeX gives %v and %q", err, notices)
		}
	}
}
