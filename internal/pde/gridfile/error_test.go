package gridfile_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/grid/tomlfile"
	"github.com/fracsweep/sweep/internal/pde/gridfile"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/schema"
)

// expectRefusal checks a refusal's line, and that its cause or remedy has each phrase.
func expectRefusal(t *testing.T, text string, line int, phrases ...string) {
	t.Helper()
	_, _, err := gridfile.Parse("grid.toml", []byte(text), nil)
	e, ok := errors.AsType[*tomlfile.Error](err)
	if !ok {
		t.Errorf("%s\ngives %v, want a refusal with %q", study.Shorten(text), err, phrases)
		return
	}
	right := e.Line == line && e.Remedy != ""
	for _, phrase := range phrases {
		right = right && strings.Contains(e.Cause+"; "+e.Remedy, phrase)
	}
	if !right {
		t.Errorf("got %v\nwant line %d with %q and a remedy", err, line, phrases)
	}
}

// withAxes puts lines from line 3 on, and completes the grid below them.
func withAxes(lines string) string {
	text := "problem = 'advection-dispersion'\n[grid]\n" + lines + "\n"
	for key, value := range map[string]string{"alpha": "0.5", "beta": "1.5", "h": "0.125"} {
		if !strings.Contains(text, "\n"+key+" ") && (key != "h" || !strings.Contains(text, "\ncells ")) {
			text += key + " = " + value + "\n"
		}
	}
	return text
}

func TestErrorShowsLineCauseAndFix(t *testing.T) {
	_, err := schema.ParseGrid("a/b.toml", []byte(withAxes("h = 1/8  # step")))
	want := "a/b.toml:3: a formula, a fraction or a name needs quotes\n  3 | h = 1/8  # step\n  fix: write h = \"1/8\""
	if err == nil || err.Error() != want {
		t.Errorf("got\n%v\nwant\n%s", err, want)
	}
}

func TestSlipsGetTheCorrectedLine(t *testing.T) {
	for typed, corrected := range map[string]string{
		`h = 1/8`:         `h = "1/8"`,
		`h = [1/8, 1/16]`: `h = ["1/8", "1/16"]`,
		`h = { from = 1/8, to = 1/64, factor = 0.5 }`: `h = { from = "1/8", to = "1/64", factor = 0.5 }`,
		`tau = h^2`:           `tau = "h^2"`,
		`tau = h / 2`:         `tau = "h / 2"`,
		`tau = min(h, 0.1)`:   `tau = "min(h, 0.1)"`,
		`scheme = wsgd`:       `scheme = "wsgd"`,
		`alpha = .5`:          `alpha = 0.5`,
		`alpha = [.1, .5]`:    `alpha = [0.1, 0.5]`,
		`beta = 2.`:           `beta = 2.0`,
		`alpha = 0,5`:         `alpha = 0.5`,
		`alpha = [0,1, 0,5]`:  `alpha = [0.1, 0.5]`,
		`alpha = [0,1; 0,5]`:  `alpha = [0.1, 0.5]`,
		`alpha = [0,5]`:       `alpha = [0.5]`,
		`t_end = [1,5, 2,5]`:  `t_end = [1.5, 2.5]`,
		`t_end = [0,5, 1, 2]`: `t_end = [0.5, 1, 2]`,
		`beta = { from = 1,2, to = 1,8, step = 0,3 }`: `beta = { from = 1.2, to = 1.8, step = 0.3 }`,
		`cells = 1,000`:         `cells = 1000`,
		`tau = “h”`:             `tau = "h"`,
		`tau = ‘h’`:             `tau = "h"`,
		`tau = "h`:              `tau = "h"`,
		`alpha : 0.5`:           `alpha = 0.5`,
		`alpha = 0.5;`:          `alpha = 0.5`,
		`alpha = 0.1, 0.5`:      `alpha = [0.1, 0.5]`,
		`alpha = (0.1, 0.5)`:    `alpha = [0.1, 0.5]`,
		`alpha = [0.1 0.5 0.9]`: `alpha = [0.1, 0.5, 0.9]`,
		`alpha = 0.1:0.2:0.9`:   `alpha = { from = 0.1, to = 0.9, step = 0.2 }`,
		`tau = "2h"`:            `"2*h"`,
		`tau = "h.^2"`:          `"h^2"`,
		`tau = "0,5*h"`:         `"0.5*h"`,
	} {
		expectRefusal(t, withAxes(typed), 3, "write "+corrected)
	}
	expectRefusal(t, "richardson = False\n"+withAxes(""), 1, "write richardson = false")
}

func TestBadAxes(t *testing.T) {
	for lines, phrases := range map[string][]string{
		"alpha = 0":                           {"must lie in (0, 1)", "leave alpha out"},
		"alpha = [0.5, 1]":                    {"alpha is 1,", "0.999"},
		"alpha = nan":                         {"alpha is NaN"},
		"beta = 1":                            {"must lie in (1, 2]", "1.001"},
		"beta = 2.5":                          {"beta is 2.5"},
		"alpha = 1.5\nbeta = 0.5":             {"seem swapped"},
		"h = 0":                               {"h is 0", "above 0"},
		"h = '1/0'":                           {"h is +Inf"},
		"tau = -0.1":                          {"tau is -0.1"},
		"k_alpha = -1":                        {"at least 0"},
		"k_beta = 0":                          {"k_beta is 0"},
		"t_end = inf":                         {"t_end is +Inf"},
		"cells = 1":                           {"at least 2"},
		"cells = 0.125":                       {"whole number", "as h"},
		"cells = 2.000":                       {"2 or 2000"},
		"steps = 0":                           {"at least 1"},
		"a = 'log(0)'\ntau = '1 + 0*sign(a)'": {"a is -Inf"},
		"beta = '1 + 2*alpha'\nalpha = [0.1, 0.9]":    {"beta is 2.8 at alpha = 0.9", "with where"},
		"beta = { from = 1.5, to = 2.5, step = 0.5 }": {"beta is 2.5"},

		"h.a.b.c.d = 1":                      {"more parts"},
		"alpah = 0.5":                        {`unknown key "alpah"`, "did you mean alpha?"},
		"dt = 0.5":                           {"did you mean tau?"},
		"T = 2":                              {"did you mean t_end?"},
		"omega = 2":                          {"no formula uses it"},
		"omgea = 2\ntau = 'h/omega'":         {"did you mean omega?"},
		"a = 'b'\nb = 'a'":                   {"circle", "a needs b, which needs a"},
		"richardson = false":                 {"does not belong under [grid]", "top of the file"},
		"where = 'beta > 1'":                 {"top of the file"},
		"length = 2":                         {"[problem]"},
		"scheme = 'centrd'":                  {`did you mean "centred"?`},
		"scheme = 2":                         {"name in quotes"},
		"alpha = []":                         {"empty list"},
		"alpha = [[0.1], [0.2]]":             {"flat list"},
		"alpha = true":                       {"where a number or a formula belongs"},
		"t_end = 2024-01-02":                 {"a date"},
		"alpha = [0.1, 0.2":                  {"never closed"},
		"tau = 'x'":                          {"x has no value here"},
		"tau = 'h/k'":                        {"unknown name k"},
		"tau = 'tau/2'":                      {"depends on itself"},
		"h = 'tau'":                          {"circle", "h needs tau, which needs h"},
		"alpha = 'beta-1'\nbeta = 'alpha+1'": {"alpha needs beta, which needs alpha"},

		"h = { from = 0.1, to = 0.2, step = 0 }":       {"never ends"},
		"h = { from = 0.2, to = 0.1, step = 0.05 }":    {"never ends", "step = -0.05"},
		"h = { from = 0.1, to = 0.01, factor = 2 }":    {"never ends", "factor = 0.5"},
		"h = { from = 0.1, to = 0.01, factor = 1 }":    {"never ends"},
		"h = { from = 0.1, to = 0, factor = 0.5 }":     {"never ends"},
		"h = { from = 0.1, to = inf, step = 1 }":       {"never ends"},
		"h = { from = 0.1, step = 1 }":                 {"never ends"},
		"h = { from = 0.1, to = 0.2 }":                 {"no step, factor or count"},
		"h = { from = 0.1, to = 0.2, count = 2.5 }":    {"whole number"},
		"h = { from = 0.1, to = 0.2, stpe = 0.1 }":     {"did you mean step?"},
		"h = { from = 1, to = 2, step = 1, count = 2}": {"more than one"},
		"tau = { from = 'h', to = 2, step = 1 }":       {"must be a constant"},
	} {
		expectRefusal(t, withAxes(lines), 3, phrases...)
	}
	for lines, phrase := range map[string]string{
		"h = 0.5\ncells = 2":        "both given",
		"steps = 2\ntau = 0.5":      "both given",
		"beta = 1.5\nβ = 1.6":       "given twice, here and on line 3",
		"alpha = [0.1,\n1.5,\n0.2]": "alpha is 1.5",
	} {
		expectRefusal(t, withAxes(lines), 4, phrase)
	}
}

func TestBadFiles(t *testing.T) {
	const axes = "\n[grid]\nbeta = 1.5\nh = 0.125"
	for _, c := range []struct {
		text   string
		line   int
		phrase string
	}{
		{"# nothing", 0, "is empty"},
		{"PK\x03\x04\x00\x00junk", 0, "not a text file"},
		{axes, 0, "names no problem"},
		{"problem = 'diffusion'", 0, "no [grid] table"},
		{"problem = 'diffusion'\nbeta = 1.5", 2, "below the line [grid]"},
		{"problem = 'difusion'" + axes, 1, `did you mean "diffusion"?`},
		{"problem = 'free-decay'" + axes, 2, "has no alpha"},
		{"problem = 'diffusion'\nrichardsen = true" + axes, 2, "did you mean richardson?"},
		{"problem = 'diffusion'\nprofile = 'yes'" + axes, 2, "true or false"},
		{"problem = 'diffusion'\nmethod = 'fast'" + axes, 2, `"march"`},
		{"problem = 'diffusion'\nwhere = 'beta > 2'" + axes, 2, "keeps none"},
		{"problem = 'diffusion'\nwhere = 'beta - 1'" + axes, 2, "true or false"},
		{"problem = 'diffusion'\nwhere = 'beta = 1.5'" + axes, 2, "beta == 1.5"},
		{"problem = 'diffusion'\nwhere = 'alpha < 1'" + axes, 2, "the grid has none"},
		{"problem = 'diffusion'\n[problem]\ninitial = 'x'" + axes, 2, "keep either"},
		{"problem = 'diffusion'\n[[grid]]\nbeta = 1.5", 2, "double brackets"},
		{"problem = 'diffusion'\n[grdi]\nbeta = 1.5", 2, "did you mean grid?"},
		{diffusion + "h = 0.5", 2, "no beta"},
		{diffusion + "beta = 1.5", 2, "neither h nor cells"},
	} {
		expectRefusal(t, c.text, c.line, c.phrase)
	}
}

func TestBadProblems(t *testing.T) {
	const auto = "\nsource = 'auto'"
	for lines, phrase := range map[string]string{
		"initial = '2x'":                                 `write "2*x"`,
		"initial = 'x.*(1-x)'":                           `write "x*(1-x)"`,
		"initial = sin(pi*x)":                            `write initial = "sin(pi*x)"`,
		"initial = 'a*x'":                                "a = 1",
		"initial = 'x^alpha'":                            "the grid has none",
		"initial = ['x', 'x^2']":                         "list its values under [grid]",
		"initial = ''":                                   "is empty",
		"initial = 'auto'":                               "only source, exact and method",
		"initail = 'x'":                                  "did you mean initial?",
		"profile = true":                                 "top of the file",
		"k_beta = 2":                                     "below the line [grid]",
		"length = -1\ninitial = 'x'":                     "length is -1",
		"length = 'x'\ninitial = 'x'":                    "x has no value here",
		"name = 'Diffusion'\ninitial = 'x'":              "name of a built-in",
		"source = 'auto'\ninitial = 'x'":                 "exact, which is missing",
		"exact = 'cos(pi*x)'":                            "it is 1 at x = 0, t = 0, but the equation has u = 0 at both ends",
		"exact = 'x*(1-x)*t'\nlength = 2":                "at x = 2, t = 0.2137",
		"exact = 'sin(3.14159*x)'" + auto:                "at x = 1",
		"exact = '(1-x)/x'" + auto:                       "at x = 0",
		"initial = 'x*(1-x)'\nexact = 'sin(pi*x)'":       "but exact is",
		"exact = 'sin(x*t)*(1-x)'" + auto:                "mixes x and t",
		"exact = 'gamma(1+x)*x*(1-x)'" + auto:            "derivative of gamma",
		"exact = 't*min(x, 1-x)'" + auto:                 "kink at x = 0.5",
		"exact = 'sqrt(t)*x*(1-x)'" + auto:               "is +Inf at t = 0",
		"exact = '(t > 0.5 ? 1 : 2)*x*(1-x)'" + auto:     "jumps at t = 0.5",
		"exact = '(t > 0)*x*(1-x)'" + auto:               "jumps at t = 0",
		"exact = 'floor(3*t)*x*(1-x)'" + auto:            "jumps at t = 0.333333",
		"exact = 'exp(900*(t-x-1))*x*(1-x)*1e-9'" + auto: "not finite or cancel",
	} {
		expectRefusal(t, "[problem]\n"+lines+"\n[grid]\nbeta = 1.5\nh = 0.125", 2, phrase)
	}
	expectRefusal(t, "[problem]\nsource = 0\n[grid]\nbeta = 1.5\nh = 0.125", 1, "neither initial nor exact")
	expectRefusal(t, "[problem]\nboundary = 1\n[grid]\nbeta = [2, 1.5]\nh = 0.125", 2, "boundary at beta = 1.5", "starts at that end")
	expectRefusal(t, "[problem]\nexact = 'sin(k*pi*x)'\n[grid]\nbeta = 1.5\nh = 0.125\nk = [1, 2, 2.5]", 2, "exact at k = 2.5")
}

func TestOwnAxesMayNotClash(t *testing.T) {
	for name, phrase := range map[string]string{
		"mass": "column of the results", "U_MAX": "column of the results", "order": "column of the report", "x": "variable", "t": "variable",
		"gamma": "a function", "Sin": "a function", "e": "a constant", "π": "a constant", "and": "an operator", "my-axis": "not a name",
	} {
		expectRefusal(t, fmt.Sprintf("[problem]\ninitial = 'x*%s'\n[grid]\n%[1]s = 1\nbeta = 1.5\nh = 0.125", name), 4, "cannot name an axis", phrase)
	}
}

func TestLimits(t *testing.T) {
	padded := func(size int) string { return withAxes("") + "#" + strings.Repeat(" ", size-len(withAxes(""))-1) }
	for _, text := range []string{
		padded(4 << 20), hundredMillion, withAxes("cells = 1048576\nsteps = 250e6"), "richardson = false\n" + withAxes("cells = 4194304\nsteps = 1e9"),
	} {
		mustParse(t, text)
	}
	expectRefusal(t, padded(4<<20+1), 0, "4 MiB")
	expectRefusal(t, strings.Replace(hundredMillion, "5000", "5001", 1), 3, "100020000 points", "100 million")
	var manyAxes strings.Builder
	for i := range 65 {
		fmt.Fprintf(&manyAxes, "a%d = 1\n", i)
	}
	expectRefusal(t, withAxes(manyAxes.String()), 67, "limit of 64")
	expectRefusal(t, "method = 'dense'\n"+withAxes("cells = 4096"), 4, "dense", "8192")
	for lines, phrase := range map[string]string{
		"tau = '" + strings.Repeat("h+", 32<<10) + "h'":                             "64 KiB",
		"tau = '" + strings.Repeat("(", 201) + "h" + strings.Repeat(")", 201) + "'": "200 levels",
		"alpha = { from = 0.1, to = 0.9, step = 1e-90 }":                            "100 million",
		"alpha = { from = 0.1, to = 0.9, count = 1e18 }":                            "100 million",
		"alpha = { from = 0.1, to = 0.9, factor = 1.000000000001 }":                 "100 million",
		"h = [0.1, '" + strings.Repeat("(", 201) + "']":                             "200 levels",
		"cells = 1048577":                       "limit of 4194304",
		"h = 1e-300":                            "limit of 4194304",
		"steps = 250000001":                     "limit of 1000000000",
		"tau = 'h^40'":                          "limit of 1000000000",
		"alpha = " + strings.Repeat("[", 1<<20): "nested",
	} {
		expectRefusal(t, withAxes(lines), 3, phrase)
	}
}

func TestALimitBrokenInsideALongRangeIsFound(t *testing.T) {
	// The first is in the sample of the range, and the second between two of its points.
	for _, inside := range []string{"n > 1e5 and n < 2e5", "n == 2"} {
		expectRefusal(t, withAxes("cells = '"+inside+" ? 2e6 : 8'\nn = { from = 1, to = 3e5, step = 1 }"), 3, "limit of 4194304")
	}
}
