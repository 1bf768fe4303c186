package gridfile_test

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/schema"
	"github.com/fracsweep/sweep/solver"
)

func compile(t *testing.T, g *schema.Grid) *schema.Model {
	t.Helper()
	m, err := g.Study.Compile()
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestEachStudyHasOneSetOfSettings(t *testing.T) {
	type settings = map[string]string
	for _, c := range []struct {
		top, problem string
		want         settings
	}{
		{"time_rule = 'trapezoid'\ndamped_steps = 0\nsplitting = 'none'\npeak_error = false",
			"origin = 0\nvelocity = 0.0\nriesz = 1\nreaction = '0'\nboundary = 0\ndimensions = 1", nil},
		{"", "left = 0\nriesz = 1", nil},
		{"", "left = 0", settings{"problem.riesz": "0"}},
		{"", "left = 1\nright = 0\nriesz = 0", settings{"problem.left": "1"}},
		{"", "riesz = 1\nright = 2", settings{"problem.right": "2", "problem.riesz": "1"}},
		{"richardson = [1.0, 2]\ndamped_steps = 2.0", "", settings{"richardson.exponents": "1, 2", "damped_steps": "2"}},
		{"", "dimensions = 2\norigin = -1\ny = { origin = -1, length = 'length', cells = 'cells', riesz = 1 }",
			settings{"problem.dimensions": "2", "problem.origin": "-1"}},
		{"", "dimensions = 2\norigin = -1\nleft = 1\ny = { origin = 0, riesz = 0 }",
			settings{"problem.dimensions": "2", "problem.origin": "-1", "problem.left": "1", "problem.y.origin": "0", "problem.y.riesz": "0"}},
	} {
		if s := mustParse(t, withKeys(c.top, c.problem, "")).Study; !maps.Equal(s.Settings, c.want) || (s.Format() == 1) != (c.want == nil) {
			t.Errorf("%s\n%s\ngives %q in format %d, want %q", c.top, c.problem, s.Settings, s.Format(), c.want)
		}
	}
}

func TestValuesAtTheEndsNeedFormat2(t *testing.T) {
	parse := func(problem string) *schema.Grid {
		return mustParse(t, "[problem]\n"+problem+"\n[grid]\nbeta = 2\ncells = 8")
	}
	const exact = "exact = 'exp(-t)*cos(x)'"
	implied, typed := parse(exact), parse(exact+"\nboundary = 'exp(-t)*cos(x)'")
	if s := implied.Study; s.Format() != 2 || !maps.Equal(s.Settings, typed.Study.Settings) {
		t.Errorf("the study has format %d and the settings %q", s.Format(), s.Settings)
	}
	if s := parse("exact = 'exp(-pi^2*t)*sin(pi*x)'").Study; s.Format() != 1 {
		t.Errorf("a solution that is 0 at both ends has the settings %q", s.Settings)
	}
}

func TestSettingsReachTheSolversOptions(t *testing.T) {
	g := mustParse(t, withKeys("richardson = [0.5, 2]\ntime_rule = 'mean'\ndamped_steps = 3\nsplitting = 'ADI'",
		"dimensions = 3\ny.cells = 'cells/3'\nz.cells = '2/h'", ""))
	job := slices.Collect(g.Jobs())[0]
	want := solver.Options{Cells: 8, CellsY: 3, CellsZ: 16, Steps: 8, Scheme: solver.WSGD, Method: solver.March, Richardson: true,
		Exponents: [2]float64{0.5, 2}, TimeRule: solver.Mean, DampedSteps: 3, Splitting: solver.ADI, Stiffness: math.Pow(8, 1.5) / 8}
	if got := compile(t, g).Options(job, solver.March); got != want || g.Study.Options(job, solver.March) != want {
		t.Errorf("got %+v", got)
	}
	if notices := g.Notices(); len(notices) != 1 || !strings.Contains(notices[0], "y.cells: 2.66667 becomes 3") {
		t.Errorf("the notices are %q", notices)
	}
}

func TestAPointMassIsDampedAndNeedsFormat2(t *testing.T) {
	for _, c := range []struct {
		top, problem, axes string
		damped, format     int
	}{
		{"", "initial = 'dirac(x - 0.5)'", "", 2, 2},
		{"damped_steps = 0", "initial = 'dirac(x - 0.5)'", "", 0, 2},
		{"", "source = 'dirac(x - 0.5)'", "", 0, 2},
		{"", "initial = 'dirac * x'", "dirac = 1", 0, 1},
	} {
		g := mustParse(t, fmt.Sprintf("%s\n[problem]\n%s\n[grid]\nbeta = 1.5\ncells = 8\n%s", c.top, c.problem, c.axes))
		if got := compile(t, g).Options(slices.Collect(g.Jobs())[0], "").DampedSteps; got != c.damped || g.Study.Format() != c.format {
			t.Errorf("%+v gives %d damped steps in format %d", c, got, g.Study.Format())
		}
	}
}

func TestDirectionsDefaultToX(t *testing.T) {
	g := mustParse(t, withKeys("", "dimensions = 3\norigin = '-w'\nlength = 3\nz = { origin = 1, length = '2*length', alpha = 0.25, beta = 'b', k_alpha = 5, k_beta = 7 }",
		"alpha = 0.5\nk_alpha = 2\nk_beta = 4\nw = 6\nb = 1.25"))
	p, err := compile(t, g).Problem(slices.Collect(g.Jobs())[0])
	if err != nil {
		t.Fatal(err)
	}
	y := solver.Direction{Alpha: 0.5, Beta: 1.5, KAlpha: 2, KBeta: 4, Origin: -6, Length: 3}
	z := solver.Direction{Alpha: 0.25, Beta: 1.25, KAlpha: 5, KBeta: 7, Origin: 1, Length: 6}
	if p.Origin != -6 || *p.Y != y || *p.Z != z {
		t.Errorf("the origin is %v, y is %+v and z is %+v", p.Origin, p.Y, p.Z)
	}
}

func TestCellsAlongYLeaveTheProblemAlone(t *testing.T) {
	for y, problems := range map[string]int{"cells = 'cells/2'": 1, "cells = '1/h'": 1, "origin = '-h'": 2} {
		g := mustParse(t, "[problem]\ndimensions = 2\ninitial = 'x'\n[problem.y]\n"+y+"\n[grid]\nbeta = 1.5\ncells = [8, 16]")
		got := len(slices.CompactFunc(slices.Collect(g.Jobs()), compile(t, g).SameProblem))
		if got != problems || g.Study.ProblemUses("h", "cells") != (problems > 1) {
			t.Errorf("%s gives %d problems, want %d", y, got, problems)
		}
	}
}

func TestFaultsOfTheEquationAreRefused(t *testing.T) {
	const square, many = "dimensions = 2\n", "a = { from = 0, to = 1, count = 10000 }\nb = { from = 0, to = 1.01, count = 10000 }"
	for _, c := range []struct {
		top, problem, axes string
		line               int
		phrase             string
	}{
		{"", "right = 1", "scheme = ['wsgd', 'centred', 'grunwald']", 4, "no one-sided form, which right needs"},
		{"", square + "y.left = 1", "scheme = 'centred'", 5, "which y.left needs"},
		{"", "left = '(1 + skew)/2'", "skew = [0, -2]", 4, "left must not be negative, which makes the problem ill-posed, but is -0.5 at skew = -2"},
		{"", "riesz = '1 - a*b'", many, 4, "riesz must not be negative"},
		{"", "velocity = '1/a'", "a = 0", 4, "velocity must be finite"},
		{"", "origin = 'log(a)'", "a = -1", 4, "origin must lie"},
		{"", "origin = 'x'", "", 4, "x has no value here"},
		{"", "velocity = 'u'\nreaction = 'x'", "", 4, "only reaction may use"},
		{"", "velocity = 'y'", "", 4, "raise dimensions"},
		{"", "reaction = '-u'", "u = 1", 8, "sets problem.reaction"},
		{"", "dimensions = 2", "y = 1", 8, "y is a variable"},
		{"", "dimensions = 4", "", 4, "from 1 to 3"},
		{"", "dimensions = [1, 2]", "", 4, "from 1 to 3"},
		{"", "[problem.y]", "", 4, "set dimensions = 2"},
		{"", square + "[problem.z]\nlength = 'length'", "", 5, "set dimensions = 3"},
		{"", square + "boundary = 0", "", 5, "one dimension only"},
		{"", square + "y.beta = 'beta + 1'", "", 5, "y.beta must lie in (1, 2]"},
		{"", square + "y.length = 0", "", 5, "y.length must be finite and above 0"},
		{"", square + "y.length = 'y'", "", 5, "y has no value here"},
		{"", square + "y.k_alpha = 1", "", 5, "no alpha for y.k_alpha"},
		{"", square + "y.alpha = 'alpha/2'", "", 5, "the grid has none"},
		{"", square + "y.cells = 'cells/8'", "", 5, "y.cells must be at least 2"},
		{"", square + "y.reaction = 1", "", 5, "directly below the line [problem]"},
		{"", square + "y.h = 0.1", "", 5, "this direction's cells"},
		{"y.length = 2", square, "", 1, "write [problem.y]"},
		{"", "source = 'u*(1 - u)'", "", 4, "belongs in reaction"},
		{"", "dimensions = 3\ny.cells = 1000\nz.cells = 1000", "", 9, "limit of 2^28"},
		{"method = 'dense'", square + "y.cells = 3000", "", 5, `method "dense"'s limit`},
		{"profile = true\nrichardson = false", square + "y.cells = 2e6", "", 1, "limit of 2^24"},
		{"splitting = 'adi'", "", "", 1, "only one"},
		{"peak_error = true", "", "", 1, "needs an exact solution"},
		{"time_rule = 'midpiont'", "", "", 1, `did you mean "midpoint"?`},
		{"damped_steps = -1", "", "", 1, "whole number"},
		{"damped_steps = 1.5", "", "", 1, "whole number"},
		{"richardson = [2, 1]", "", "", 1, "must rise"},
		{"richardson = [0, 1]", "", "", 1, "must rise"},
		{"richardson = [1, nan]", "", "", 1, "must rise"},
		{"richardson = [1, 2, 3]", "", "", 1, "two numbers"},
		{"", "", "velocity = 1", 8, "velocity, under [problem]"},
	} {
		expectRefusal(t, withKeys(c.top, c.problem, c.axes), c.line, c.phrase)
	}
	mustParse(t, withKeys("where = 'a*b < 1'", "riesz = '1 - a*b'", "a = [0, 1]\nb = [0, 2]"))
	mustParse(t, withKeys("", square+"source = 'z'", "z = 1"))
}

func TestABuiltInProblemTakesOnlySettingsThatApply(t *testing.T) {
	const axes = "\n[grid]\nalpha = 0.5\nbeta = 1.5\ncells = 8"
	mustParse(t, "problem = 'diffusion'\npeak_error = true\ntime_rule = 'mean'\ndamped_steps = 1\nrichardson = [1, 2]"+axes)
	for line, phrase := range map[string]string{
		"peak_error = true": "needs an exact solution", "splitting = 'adi'": "only one", "velocity = 1": "into a [problem] table",
	} {
		expectRefusal(t, "problem = 'free-decay'\n"+line+axes, 2, phrase)
	}
}

func TestACoarseMeshForTheVelocityGetsANotice(t *testing.T) {
	notices := func(problem, h string) string {
		return strings.Join(mustParse(t, "[problem]\ninitial = 'x'\n"+problem+"\n[grid]\nbeta = 1.5\nk_beta = 0.5\nh = "+h).Notices(), "\n")
	}
	// The number is 10·√h / 0.5, which is 2 at h = 0.01.
	for problem, want := range map[string]string{
		"velocity = -10":                       "along x at h = 0.25: the cell Péclet number is 10, and above 2 a steep solution may oscillate. Take h of at most 0.01.",
		"velocity = 10\nleft = 'sqrt(2)'":      "number is 10,",
		"velocity = 1e200":                     "No mesh within the limit",
		"velocity = 'x > 0.8 ? 10 : 0'":        "number is 10,",
		"dimensions = 2\ny.velocity = 10":      "Take a step along y of at most 0.01.",
		"velocity = 10\nriesz = 'max(0, x-1)'": "nothing disperses",
	} {
		if got := notices(problem, "[0.125, 0.25]"); !strings.Contains(got, want) {
			t.Errorf("%s gives %q, want %q", problem, got, want)
		}
	}
	if got := notices("velocity = -10", "0.01"); got != "" {
		t.Errorf("the step that was advised gives %q", got)
	}
}

func TestKeysThatDoLessThanTheySeemGetANotice(t *testing.T) {
	for _, c := range []struct{ problem, axes, want string }{
		{"left = 0", "", "no term of order beta"},
		{"right = '1 - left'", "left = 0.5", `add left = "left" under [problem]`},
		{"dimensions = 2\ny.alpha = 0.5", "", "its alpha has no effect"},
		{"dimensions = 2\ny.k_alpha = 1", "alpha = 0.5", ""},
		{"left = 'left'", "left = 0.5", ""},
		{"source = 'left'", "left = 0.5", ""},
	} {
		if got := strings.Join(mustParse(t, withKeys("", c.problem, c.axes)).Notices(), "\n"); !strings.Contains(got, c.want) || (got == "") != (c.want == "") {
			t.Errorf("%+v gives %q", c, got)
		}
	}
}

func TestWeightsOfXAloneGetANotice(t *testing.T) {
	for keys, want := range map[string]string{
		"left = 0.5\nright = 0.5":           "[problem] sets left and right for x alone, so [problem.y] has the plain Riesz derivative.",
		"left = 1\n[problem.y]\nbeta = 1.8": "[problem] sets left",
		"left = 1\n[problem.y]\nleft = 1":   "",
		"left = 1\n[problem.y]\nriesz = 1":  "",
		"velocity = 0.1":                    "",
	} {
		got := strings.Join(mustParse(t, "[problem]\ndimensions = 2\ninitial = 'x*y'\n"+keys+"\n[grid]\nbeta = 1.2\ncells = 8").Notices(), "\n")
		if !strings.HasPrefix(got, want) || (got == "") != (want == "") {
			t.Errorf("%s: the notices are %q, want %q", keys, got, want)
		}
	}
}
