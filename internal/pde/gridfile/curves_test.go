package gridfile_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/schema"
	"github.com/fracsweep/sweep/solver"
)

// The curve in tentData is tentFormula.
const tentData, tentFormula = "t,u\n0.33,2\n0,0\n0.66,0\n", "max(0, 2 - abs(t - 0.33)*2/0.33)"

func withCurve(problem, curve string) string {
	return "profile = true\ntime_rule = 'mean'\n[problem]\n" + problem + "\n[curves.tent]\nfile = 'data.csv'\n" + curve + "\n[grid]\nbeta = 2\ncells = 8\nsteps = 8\n"
}

func TestACurveDrivesAProblemAsItsFormulaDoes(t *testing.T) {
	solve := func(problem string) []float64 {
		g, err := readWithData(t, withCurve(problem, ""), tentData)
		if err != nil {
			t.Fatal(err)
		}
		m, err := g.Study.Compile()
		if err != nil {
			t.Fatal(err)
		}
		j := slices.Collect(g.Jobs())[0]
		p, err := m.Problem(j)
		if err != nil {
			t.Fatal(err)
		}
		result, err := solver.Solve(t.Context(), p, m.Options(j, g.Method))
		if err != nil {
			t.Fatal(err)
		}
		return result.Profile.CN
	}
	for _, problem := range []string{"source = 'x*F'", "source = 'sin(x*F)'", "source = 'F*dirac(x - 0.5)'", "source = 1\nvelocity = 'F'", "boundary = '(1 - x)*F'"} {
		got, want := solve(strings.ReplaceAll(problem, "F", "tent(t)")), solve(strings.ReplaceAll(problem, "F", tentFormula))
		if want[4] == 0 || !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-12 }) {
			t.Errorf("%s gives %v, want %v", problem, got, want)
		}
	}
}

func TestTheValuesOfACurveArePartOfTheStudy(t *testing.T) {
	read := func(curve, data string) *schema.Grid {
		g, err := readWithData(t, withCurve("source = 'tent(t)'", curve), data)
		if err != nil {
			t.Fatal(err)
		}
		return g
	}
	first := read("", tentData)
	same := read("t = '$1'\nu = '$2'\nlines = { from = 2 }\nmissing = [-1, 'gap']", "Run 7\n0 0\n0.1 -1\n0.2 gap\n0.33 2\n0.66 0\n").Study
	if first.Study.Format() != 3 || first.Study.Difference(same) != "" || first.Study.Identifier() != same.Identifier() {
		t.Errorf("a respelt file makes another study: %s", first.Study.Difference(same))
	}
	other := read("u = '2*u'", tentData).Study
	if !strings.Contains(first.Study.Difference(other), "curves differ") || first.Study.Identifier() == other.Identifier() {
		t.Errorf("another curve passes for the first: %q", first.Study.Difference(other))
	}
	other.Curves = first.Study.Curves
	if _, err := other.Compile(); err == nil {
		t.Error("a study compiles with the curves of another")
	}
	if again, err := first.Study.ParseGrid("gone/grid.toml", first.Source); err != nil || again.Study.Identifier() != first.Study.Identifier() {
		t.Errorf("without its data file, the grid gives %v", err)
	}
}

func TestFaultsOfCurvesAndFileKeysAreRefusedAtTheirLine(t *testing.T) {
	for _, c := range []struct{ problem, curve, words string }{
		{"source = 'tent'", "", "as in tent(t)"},
		{"source = 'tent(t, x)'", "", "one argument"},
		{"source = '$2'", "", "column of a data file"},
		{"source = 1", "[curves.exp]\nfile = 'data.csv'", `:7: "exp" cannot name a curve`},
		{"source = 1", "[curves.rain]", ":7: the curve rain has no file"},
		{"source = 1", "x = 1", `:7: unknown key "x"`},
		{"source = 1", "lines = [1, 2]", "lines = { from = 33, to = 68 }"},
		{"source = 1", "lines = { from = 3, to = 2 }", ":7: lines ends before"},
		{"source = 1", "since = 2024-01-01T10:00:00", ":7: since needs the unit"},
		{"source = 1", "time_unit = 'h'", "needs since"},
		{"source = 1", "t = 'minutes'", `:7: t: data.csv has no column "minutes"`},
		{"source = 1", "t = 1", "data.csv:3: the curve tent has two values"},
	} {
		if _, err := readWithData(t, withCurve(c.problem, c.curve), tentData); err == nil || !strings.Contains(err.Error(), c.words) {
			t.Errorf("%s, %s\ngives %v\nwant %s", c.problem, c.curve, err, c.words)
		}
	}
}
