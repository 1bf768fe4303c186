package gridfile_test

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/schema"
)

// addKeys adds a setting of each kind to the table, for one test.
func addKeys(t *testing.T) {
	before := study.Keys
	t.Cleanup(func() { study.Keys = before })
	study.Keys = slices.Concat(before, []study.Key{
		{Path: "verbose", Kind: study.Switch, Default: "false"},
		{Path: "colour", Kind: study.Choice, Words: []string{"red", "green"}, Default: "red"},
		{Path: "problem.wind", Kind: study.Field, Default: "0", Reserves: []string{"gust"}},
		{Path: "problem.box.depth", Kind: study.Constant},
	})
}

// withKeys puts top on line 1 and problem on line 4.
func withKeys(top, problem, axes string) string {
	return top + "\n[problem]\ninitial = 'x'\n" + problem + "\n[grid]\nbeta = 1.5\ncells = 8\n" + axes
}

func TestSettingsAreReadFromTheTable(t *testing.T) {
	addKeys(t)
	g := mustParse(t, withKeys("verbose = true\nColour = 'Green'", "wind = 'a*x + h'\n[problem.box]\ndepth = 'b'", "a = [1, 2]\nb = [3, 4]"))
	want := map[string]string{"verbose": "true", "colour": "green", "problem.wind": "a*x + h", "problem.box.depth": "b"}
	if !maps.Equal(g.Study.Settings, want) || g.Study.Format() != 2 {
		t.Errorf("got %q in format %d", g.Study.Settings, g.Study.Format())
	}
	if axes := g.Study.ProblemAxes(); !slices.Equal(axes, []string{"a", "b"}) || !g.Study.ProblemUses("h") || g.Study.ProblemUses("green") {
		t.Errorf("the problem uses the wrong names; its axes are %q", axes)
	}
	m, err := g.Study.Compile()
	if err != nil {
		t.Fatal(err)
	}
	if problems := slices.CompactFunc(slices.Collect(g.Jobs()), m.SameProblem); len(problems) != 4 || problems[0].TypedH != 0.125 {
		t.Errorf("want four problems that know h, got %+v", problems)
	}
}

func TestSettingsAtTheirDefaultsChangeNothing(t *testing.T) {
	plain := mustParse(t, withKeys("", "", "")).Study
	addKeys(t)
	s := mustParse(t, withKeys("verbose = false\ncolour = 'red'", "wind = 0.0", "")).Study
	if s.Settings != nil || s.Format() != 1 || s.Identifier() != plain.Identifier() || s.Difference(plain) != "" {
		t.Errorf("got %+v", s)
	}
}

func TestSettingsTellStudiesApart(t *testing.T) {
	addKeys(t)
	parse := func(top, problem string) schema.Study { return mustParse(t, withKeys(top, problem, "")).Study }
	plain := parse("", "")
	seen := map[schema.Identifier]bool{plain.Identifier(): true}
	for want, s := range map[string]schema.Study{
		`verbose is false there and true here`:            parse("verbose = true", ""),
		`colour is "red" there and "green" here`:          parse("colour = 'green'", ""),
		`problem.wind is "0" there and "1" here`:          parse("", "wind = 1"),
		`problem.wind is "0" there and "2" here`:          parse("", "wind = 2"),
		`problem.box.depth is not set there and "1" here`: parse("", "box.depth = 1"),
		`later is not set there and "1" here`: {
			Problem: "custom", Formulas: plain.Formulas, Richardson: true, Settings: map[string]string{"later": "1"}},
	} {
		if got := plain.Difference(s); got != want || seen[s.Identifier()] {
			t.Errorf("got %q, want %q and new ids", got, want)
		}
		seen[s.Identifier()] = true
	}
	a, b := parse("", "wind = 'x ^ 2'\nbox.depth = 1"), parse("", "box.depth = 1\nwind = 'x**2'")
	if a.Identifier() != b.Identifier() || a.Difference(b) != "" {
		t.Errorf("spacing and order made another study: %s", a.Difference(b))
	}
}

func TestANewNameIsSpecialOnlyWithItsSetting(t *testing.T) {
	addKeys(t)
	const axes = "wind = 1\ngust = 2\ncolour = 3\nbox = 4"
	g := mustParse(t, withKeys("", "source = 'wind*gust*colour*box'", axes))
	if len(g.Study.OwnAxes) != 4 || g.Study.Format() != 1 {
		t.Errorf("got %+v", g.Study)
	}
	mustParse(t, withKeys("", "wind = 'wind'", "wind = [1, 2]"))
	expectRefusal(t, withKeys("", "wind = 'gust'", "gust = 1"), 8, "cannot name an axis", "sets problem.wind")
}

func TestBadSettings(t *testing.T) {
	addKeys(t)
	expectRefusal(t, withKeys("colour = 'gren'", "", ""), 1, `did you mean "green"?`)
	expectRefusal(t, withKeys("verbose = 1", "", ""), 1, "true or false")
	expectRefusal(t, withKeys("wind = 1", "", ""), 1, "into a [problem] table")
	expectRefusal(t, withKeys("", "", "wind = 1"), 8, "wind, under [problem]")
	for line, phrase := range map[string]string{
		"wnid = 1":        "did you mean wind?",
		"wind = '2x'":     `write "2*x"`,
		"wind = 'alpha'":  "the grid has none",
		"colour = 'red'":  "top of the file",
		"box = 1":         "write [problem.box]",
		"box.dept = 1":    "under [problem.box]; did you mean depth?",
		"box.depth = 'x'": "x has no value here",
	} {
		expectRefusal(t, withKeys("", line, ""), 4, phrase)
	}
}

func TestSettingsFromMessagesAreChecked(t *testing.T) {
	addKeys(t)
	for _, c := range []struct{ path, text, want string }{
		{"later", "1", `"later", which this release does not know`},
		{"richardson", "false", "does not know"},
		{"problem.wind", "1", "a built-in problem does not take"},
		{"colour", "red", "at its default"},
		{"colour", "blue", `unknown colour "blue"`},
		{"verbose", "yes", "true or false"},
	} {
		s := schema.Study{Problem: "diffusion", Settings: map[string]string{c.path: c.text}}
		if _, err := s.Compile(); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s = %s gives %v, want %q", c.path, c.text, err, c.want)
		}
	}
}
