package gridfile_test

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/schema"
	"github.com/fracsweep/sweep/solver"
)

func mustParse(t testing.TB, text string) *schema.Grid {
	t.Helper()
	g, err := schema.ParseGrid("grid.toml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return g
}

const diffusion = "problem = 'diffusion'\n[grid]\n"

// valuesOf expands one axis of the user's own.
func valuesOf(t *testing.T, axis string) []float64 {
	t.Helper()
	var values []float64
	for j := range mustParse(t, "[problem]\ninitial = 'a'\n[grid]\nbeta = 1.5\ncells = 8\na = "+axis).Jobs() {
		values = append(values, j.Own[0])
	}
	return values
}

func TestAxisForms(t *testing.T) {
	for axis, want := range map[string][]float64{
		`0.5`:                                 {0.5},
		`2`:                                   {2},
		`"1/8"`:                               {0.125},
		`["1/8", "pi/4", 0.01, 1e3]`:          {0.125, math.Pi / 4, 0.01, 1000},
		`[1_000, 0x10, +1, -2,]`:              {1000, 16, 1, -2},
		`[1,2,3]`:                             {1, 2, 3},
		`"beta - 1"`:                          {0.5},
		`["h", "h^2", "cells", 3]`:            {0.125, 1.0 / 64, 8, 3},
		`{from=0.1, to=0.3, step=0.1}`:        {0.1, 0.2, 0.3},
		`{from=0.1, to=0.35, step=0.1}`:       {0.1, 0.2, 0.3},
		`{from=0.3, to=-0.3, step=-0.1}`:      {0.3, 0.2, 0.1, 0, -0.1, -0.2, -0.3},
		`{from=1, to=1, step=1}`:              {1},
		`{from=1, to=2, step=5}`:              {1},
		`{from=0, to=1, step="1/3"}`:          {0, 1.0 / 3, 2.0 / 3, 1},
		`{from=0, to="pi", step="pi/2"}`:      {0, math.Pi / 2, math.Pi},
		`{from="1/8", to="1/32", factor=0.5}`: {0.125, 0.0625, 0.03125},
		`{from=0.1, to=1e-5, factor=0.1}`:     {0.1, 0.01, 0.001, 1e-4, 1e-5},
		`{from=1, to="1/27", factor="1/3"}`:   {1, 1.0 / 3, 1.0 / 9, 1.0 / 27},
		`{from=-1, to=-10, factor=2}`:         {-1, -2, -4, -8},
		`{from=1.1, to=1.5, count=5}`:         {1.1, 1.2, 1.3, 1.4, 1.5},
		`{from=1, to=0, count=3e0}`:           {1, 0.5, 0},
		`{from=2, to=2, count=1}`:             {2},
	} {
		if got := valuesOf(t, axis); !slices.Equal(got, want) {
			t.Errorf("%s gives %v, want %v", axis, got, want)
		}
	}
}

func TestRangesAreDecimalExact(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for round := range 300 {
		from, step, count, exponent := random.IntN(2000)-1000, 1+random.IntN(300), 2+random.IntN(60), random.IntN(9)
		if round == 0 {
			count = 40_000 // past the values that are computed in advance
		}
		decimal := func(i int) string { return fmt.Sprintf("%de-%d", from+i*step, exponent) }
		want := make([]float64, count)
		for i := range want {
			want[i], _ = strconv.ParseFloat(decimal(i), 64)
		}
		for _, last := range []string{fmt.Sprintf("step = %de-%d", step, exponent), fmt.Sprint("count = ", count)} {
			axis := fmt.Sprintf("{ from = %s, to = %s, %s }", decimal(0), decimal(count-1), last)
			if got := valuesOf(t, axis); !slices.Equal(got, want) {
				t.Fatalf("%s gives %v, want %v", axis, got[:min(len(got), 70)], want[:min(count, 70)])
			}
		}
	}
}

func TestDefaults(t *testing.T) {
	for problem, want := range map[string]schema.Job{
		"problem = 'diffusion'":                      {KBeta: 1, Length: 1, TEnd: 1, Cells: 10, Steps: 10},
		"problem = 'advection-dispersion'":           {KAlpha: 2, KBeta: 2, Length: 1, TEnd: 1, Cells: 10, Steps: 10},
		"problem = 'free-decay'":                     {KAlpha: 0.15, KBeta: 0.15, Length: math.Pi, TEnd: 0.4, Cells: 31, Steps: 4},
		"[problem]\ninitial = 'x'":                   {KBeta: 1, Length: 1, TEnd: 1, Cells: 10, Steps: 10},
		"[problem]\ninitial = 'h'\nlength = 'pi'":    {KBeta: 1, Length: math.Pi, TEnd: 1, Cells: 31, Steps: 10, TypedH: 0.1},
		"problem = { initial = 'tau', length = 0.5}": {KBeta: 1, Length: 0.5, TEnd: 1, Cells: 5, Steps: 10, TypedTau: 0.1},
	} {
		g := mustParse(t, problem+"\n[grid]\nalpha = 0.5\nbeta = 1.5\nh = 0.1")
		want.Scheme, want.Alpha, want.Beta = "wsgd", 0.5, 1.5
		if got := slices.Collect(g.Jobs()); fmt.Sprint(got) != fmt.Sprint([]schema.Job{want}) {
			t.Errorf("%s gives %+v, want %+v", problem, got, want)
		}
		if g.Name != "grid" || g.Method != solver.Auto || !g.Study.Richardson || g.Study.Profile || (g.Study.Problem == "custom") != (g.Study.Formulas != nil) {
			t.Errorf("%s gives %+v", problem, g)
		}
	}
}

func TestStudyOfAnOwnProblem(t *testing.T) {
	g := mustParse(t, `richardson = false
profile = true
method = "march"
[problem]
name = "pulse"
length = "L"
initial = "x * (L - x)"
source = "a * sin(ω*t)"
[grid]
ω = 3
a = 2
L = 1
n = 4
beta = 2
cells = "2^n"`)
	want := schema.Study{Problem: "pulse", Formulas: &schema.Formulas{Length: "L", Initial: "x * (L - x)", Source: "a * sin(ω*t)"},
		OwnAxes: []string{"L", "a", "n", "ω"}, Profile: true}
	if difference := want.Difference(g.Study); difference != "" || *g.Study.Formulas != *want.Formulas || g.Method != solver.March {
		t.Errorf("got %+v: %s", g.Study, difference)
	}
	if got := fmt.Sprint(slices.Collect(g.Jobs())[0].Own, g.Study.ProblemAxes()); got != "[1 2 4 3] [L a ω]" {
		t.Errorf("got the values and the problem's axes %s", got)
	}
}

func TestExpansion(t *testing.T) {
	for _, c := range []struct{ where, axes, want string }{
		{"", "h = [0.5, 0.25]\nbeta = [1.2, 1.5]", "0 1.2 2 2|0 1.2 4 4|0 1.5 2 2|0 1.5 4 4"},
		{"", "beta = 2\nh = [0.5, 0.25]\ntau = ['h', 'h^2']", "0 2 2 2|0 2 2 4|0 2 4 4|0 2 4 16"},
		{"", "beta = 2\nh = 'sqrt(tau)'\ntau = [0.01, 0.04]", "0 2 10 100|0 2 5 25"},
		{"", "beta = 2\ncells = [4, 1e3]\nsteps = '2*cells'", "0 2 4 8|0 2 1000 2000"},
		{"", "beta = '1 + alpha'\nalpha = [0.25, 0.5]\ncells = 4", "0.25 1.25 4 4|0.5 1.5 4 4"},
		{"", "beta = 2\nh = 5\nt_end = 0.1", "0 2 2 1"},
		{"", "beta = 2\nh = 0.3\ntau = 'h/10'", "0 2 3 33"}, // tau follows h as typed
		{"beta - alpha > 1", "alpha = [0.25, 0.75]\nbeta = [1.5, 2]\ncells = 4", "0.25 1.5 4 4|0.25 2 4 4|0.75 2 4 4"},
		{"alpha > 0 and alpha < 1", "alpha = { from = 0, to = 1, step = 0.5 }\nbeta = 2\ncells = 4", "0.5 2 4 4"},
		{"tau <= h", "beta = 2\nh = [0.5, 0.25]\ntau = [0.5, 0.25]", "0 2 2 2|0 2 2 4|0 2 4 4"},
		{"scheme == 'centred' or cells == 2", "beta = 2\ncells = [2, 4]\nscheme = ['wsgd', 'centred']", "0 2 2 2|0 2 2 2|0 2 4 4"},
		{"cells < 100", "beta = 2\ncells = [4, 1e9]", "0 2 4 4"},
	} {
		text := diffusion + c.axes
		if c.where != "" {
			text = fmt.Sprintf("where = %q\n%s", c.where, text)
		}
		var got []string
		for j := range mustParse(t, text).Jobs() {
			got = append(got, fmt.Sprint(j.Alpha, j.Beta, j.Cells, j.Steps))
		}
		if strings.Join(got, "|") != c.want {
			t.Errorf("%s\ngives %s, want %s", text, strings.Join(got, "|"), c.want)
		}
	}
}

func TestPointsThatRoundAlikeAreOneJob(t *testing.T) {
	g := mustParse(t, diffusion+"beta = 2\nh = [0.1, 0.1001, 0.2]")
	ids := map[schema.JobID]bool{}
	for j := range g.Jobs() {
		ids[g.Study.Identifier().ID(j)] = true
	}
	if len(ids) != 2 {
		t.Errorf("got %d ids, want 2", len(ids))
	}
}

func TestNotices(t *testing.T) {
	for axes, want := range map[string][]string{
		"h = [0.1, '1/3', 0.001]\nt_end = 3": nil,
		"h = [0.5, 0.3, 0.15]\nsteps = 4":    {"h = 0.3 becomes 0.333333, with length = 1 and cells = 3"},
		"h = 0.5\ntau = 0.3":                 {"tau = 0.3 becomes 0.333333"},
		"h = 0.3":                            {"moved h", "moved tau"},
		"cells = '10/3'":                     {"cells = 3.33333 becomes 3"},
		"h = 0.5\nk_beta = { from = 0.001, to = 0.1, factor = 'sqrt(10)' }": nil,
		"h = 0.5\nk_beta = { from = 0.001, to = 0.1, factor = 'cbrt(10)' }": {"has 0.00999999999997, which a condition does not take for 0.01"},
		"h = 0.5\nk_beta = { from = 1, to = 10, factor = 3.1623 }":          {"ends at 3.1623, as its next value, 10.00014129, is just past to"},
		"h = 0.5\nk_beta = { from = 1, to = 2, step = 0.16667 }":            {"ends at 1.83335"},
		"h = 0.5\nalpha = 0.5": {"k_alpha is 0"},
	} {
		got := mustParse(t, diffusion+"beta = 2\n"+axes).Notices()
		if !slices.EqualFunc(got, want, strings.Contains) {
			t.Errorf("%s\ngives %q, want %q", axes, got, want)
		}
	}
}

func TestConditionOnARoundedStepGetsANotice(t *testing.T) {
	got := mustParse(t, "where = 'h > 0.2'\n"+diffusion+"beta = 2\nh = 0.3\nsteps = 4").Notices()
	if !slices.EqualFunc(got, []string{"moved h", "where sees h as typed"}, strings.Contains) {
		t.Errorf("notices %q", got)
	}
}

const hundredMillion = `problem = "advection-dispersion"
[grid]
alpha = { from = 0.01, to = 0.99, count = 5000 }
beta = { from = 1.01, to = 2, count = 5000 }
h = { from = "1/8", to = "1/64", factor = 0.5 }
`

func TestExpansionIsLazy(t *testing.T) {
	g, count := mustParse(t, hundredMillion), 0
	allocations := testing.AllocsPerRun(1, func() {
		count = 0
		for range g.Jobs() {
			if count++; count == 100_000 {
				break
			}
		}
	})
	// A job.Slab allocates the numbers of 64 jobs at a time.
	if count != 100_000 || allocations > float64(20+count/64) {
		t.Errorf("%d jobs took %v allocations", count, allocations)
	}
}

func BenchmarkJobs(b *testing.B) {
	for name, top := range map[string]string{"plain": "", "where": "where = 'beta - alpha > 0 and h < 1'\n"} {
		b.Run(name, func(b *testing.B) {
			g, jobs := mustParse(b, top+hundredMillion), 0
			for b.Loop() {
				for range g.File().Jobs {
					if jobs++; jobs%1_000_000 == 0 {
						break
					}
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(jobs), "ns/job")
		})
	}
}

func TestReadGrid(t *testing.T) {
	path, text := filepath.Join(t.TempDir(), "my.study.toml"), "\ufeff"+diffusion+"beta = 2\nh = 0.5"
	if _, err := schema.ReadGrid(path); !errors.Is(err, fs.ErrNotExist) || !strings.Contains(err.Error(), "give the path of a grid file") {
		t.Errorf("a missing file gives %v", err)
	}
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	if g, err := schema.ReadGrid(path); err != nil || g.Name != "my.study" || string(g.Source) != text {
		t.Errorf("got %+v and %v", g, err)
	}
	if _, err := schema.ReadGrid(filepath.Dir(path)); !errors.As(err, new(*schema.GridError)) {
		t.Errorf("a folder gives %v", err)
	}
}
