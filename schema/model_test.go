package schema

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/fracsweep/sweep/solver"
)

func mustParse(t testing.TB, text string) *Grid {
	t.Helper()
	g, err := ParseGrid("grid.toml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func mustCompile(t testing.TB, g *Grid) *Model {
	t.Helper()
	m, err := g.Study.Compile()
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func solveJob(t testing.TB, g *Grid, m *Model, j Job) (solver.Result, error) {
	p, err := m.Problem(j)
	if err != nil {
		return solver.Result{}, err
	}
	return solver.Solve(t.Context(), p, g.Study.Options(j, g.Method))
}

// solveGrid returns the jobs of a grid file with their results.
func solveGrid(t *testing.T, text string) ([]Job, []solver.Result) {
	t.Helper()
	g := mustParse(t, text)
	m, jobs := mustCompile(t, g), slices.Collect(g.Jobs())
	results := make([]solver.Result, len(jobs))
	for i, j := range jobs {
		var err error
		if results[i], err = solveJob(t, g, m, j); err != nil {
			t.Fatalf("%s: %v", g.Study.Describe(j), err)
		}
	}
	return jobs, results
}

const (
	secondExact   = `exact = "t^beta * exp(alpha*t) * x^6 * (1-x)^6"` + "\n"
	secondDerived = "[problem]\n" + secondExact + `source = "auto"` + "\n"
	secondBuiltin = `problem = "advection-dispersion"` + "\n"
	secondAxes    = "[grid]\nk_alpha = 2\nk_beta = 2\n"
	table2Axes    = secondAxes + "alpha = [0.1, 0.5, 0.9]\nbeta = [1.2, 1.5, 1.8]\ncells = [8, 16, 32, 64, 128]\n"
)

// secondTypedOut is the paper's second example with its source as printed: 28
// fractional powers and as many Gamma functions.
func secondTypedOut() string {
	var source strings.Builder
	for _, order := range []string{"alpha", "beta"} {
		fmt.Fprintf(&source, "t^beta*exp(alpha*t)/cos(%s*pi/2) * (", order)
		for i, binomial := range []int{1, -6, 15, -20, 15, -6, 1} {
			fmt.Fprintf(&source, "\n%+d*gamma(%d)*(x^(%d-%s) + (1-x)^(%[3]d-%[4]s))/gamma(%[2]d-%[4]s)", binomial, 7+i, 6+i, order)
		}
		source.WriteString(") +\n")
	}
	source.WriteString("t^(beta-1)*exp(alpha*t)*(beta + alpha*t)*x^6*(1-x)^6")
	return "[problem]\ninitial = 0\n" + secondExact + `source = """` + source.String() + `"""` + "\n"
}

func TestFormulasGiveTables2And3(t *testing.T) {
	file, err := os.Open("../solver/testdata/paper-tables.csv")
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	records, err := csv.NewReader(file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for name, problem := range map[string]string{"derived": secondDerived, "typed out": secondTypedOut()} {
		jobs, results := solveGrid(t, problem+table2Axes)
		compared := 0
		for _, r := range records {
			i := slices.IndexFunc(jobs, func(j Job) bool { return fmt.Sprint(j.Alpha, j.Beta, j.Cells) == strings.Join(r[2:5], " ") })
			if i < 0 {
				continue
			}
			compared++
			got := map[string]float64{"cn_err_max": results[i].CN.Max, "rem2_err_signed": results[i].Rem2.Signed}[r[5]]
			if want, _ := strconv.ParseFloat(r[6], 64); !(math.Abs(got-want) <= 1e-4*want+5e-14) {
				t.Errorf("%s: got %.4e for %v", name, got, r)
			}
		}
		if compared != 45+12 {
			t.Errorf("%s: compared %d entries, want 57", name, compared)
		}
		if shape := mustCompile(t, mustParse(t, problem+table2Axes)).Shape(); shape.Terms != 2 || shape.General {
			t.Errorf("%s: got %+v, want two terms, as the built-in has", name, shape)
		}
	}
}

// BenchmarkTypedOut solves the paper's second example from its typed-out source
// and as the built-in, in turns. The metric times-builtin is the ratio of the
// sums of each job's median time, including that to set its problem up.
func BenchmarkTypedOut(b *testing.B) {
	for _, size := range []struct{ name, top, axes string }{
		{"table2", "", table2Axes},
		{"cells=1024", "", secondAxes + "alpha = 0.5\nbeta = 1.8\ncells = 1024"},
		{"cells=8192", "richardson = false\n", secondAxes + "alpha = 0.5\nbeta = 1.8\ncells = 8192"},
	} {
		b.Run(size.name, func(b *testing.B) {
			grids := [2]*Grid{mustParse(b, size.top+secondTypedOut()+size.axes), mustParse(b, size.top+secondBuiltin+size.axes)}
			models := [2]*Model{mustCompile(b, grids[0]), mustCompile(b, grids[1])}
			jobs := slices.Collect(grids[0].Jobs())
			seconds := make([][2][]float64, len(jobs))
			for b.Loop() {
				for k, j := range jobs {
					for i, g := range grids {
						start := time.Now()
						if _, err := solveJob(b, g, models[i], j); err != nil {
							b.Fatal(err)
						}
						seconds[k][i] = append(seconds[k][i], time.Since(start).Seconds())
					}
				}
			}
			var total [2]float64
			for _, job := range seconds {
				for i, times := range job {
					total[i] += slices.Sorted(slices.Values(times))[len(times)/2]
				}
			}
			b.ReportMetric(total[0]/total[1], "times-builtin")
		})
	}
}

// expectOrder checks the last halving of each series of three jobs.
func expectOrder(t *testing.T, text string, want, tolerance float64) {
	t.Helper()
	jobs, results := solveGrid(t, "richardson = false\n"+text+"\ncells = [64, 128, 256]")
	for i := 2; i < len(jobs); i += 3 {
		if order := math.Log2(results[i-1].CN.Max / results[i].CN.Max); !(math.Abs(order-want) <= tolerance) {
			t.Errorf("%s\nhas order %.3f at %+v, want %v", text, order, jobs[i], want)
		}
	}
}

func TestDerivedSourcesGiveOrderTwo(t *testing.T) {
	for _, exact := range []string{
		"exp(-t) * sin(pi*x)^4",
		"sin(pi*x)^4",
		"cos(3*t)*(x*(1-x))^4.5 + t^2*x^4*(1-x)^5*exp(x)",
		"sin(2*pi*x - 3*t) * (x*(1-x))^4",
		"exp(x - t) * (x*(1-x))^9 * 1e5",
		"(1 + t) * max(0, 1 - ((x - 0.45)/0.3)^2)^6",
		"(t > 0.5 ? (t - 0.5)^4 : 0) * (x*(1-x))^4",
	} {
		expectOrder(t, fmt.Sprintf("[problem]\nexact = %q\nsource = 'auto'\n[grid]\nalpha = 0.5\nk_alpha = 0.7\nk_beta = 1.3\nbeta = [1.2, 1.8, 2]", exact), 2, 0.06)
	}
	expectOrder(t, "[problem]\nlength = 'L'\nexact = 'exp(-t)*(x*(L-x))^4'\nsource = 'auto'\n[grid]\nL = ['pi', 0.1]\nbeta = 1.5\nt_end = 'L'", 2, 0.06)
}

func TestClassicalHeatEquation(t *testing.T) {
	expectOrder(t, "[problem]\ninitial = 'sin(pi*x)'\nexact = 'exp(-pi^2*k_beta*t)*sin(pi*x)'\n[grid]\nbeta = 2\nk_beta = [0.1, 0.3]", 2, 0.01)
}

func TestSourceOfTheConstantDerivative(t *testing.T) {
	g := mustParse(t, "[problem]\nexact = '(x*(1-x))^(beta/2)'\nsource = 'auto'\n[grid]\nbeta = [1.01, 1.5, 1.8, 2]\ncells = 4096")
	for j := range g.Jobs() {
		p, err := mustCompile(t, g).Problem(j)
		if err != nil || len(p.Terms) != 1 {
			t.Fatalf("got %d terms and %v", len(p.Terms), err)
		}
		x, got := make([]float64, j.Cells-1), make([]float64, j.Cells-1)
		for i := range x {
			x[i] = float64(i+1) * j.H()
		}
		if err := p.Terms[0].Space(got, x); err != nil {
			t.Fatal(err)
		}
		if want := math.Gamma(j.Beta + 1); !(slices.Max(got)-want < 1e-9 && want-slices.Min(got) < 1e-9) {
			t.Errorf("beta = %v: the source spans %v to %v, want %v", j.Beta, slices.Min(got), slices.Max(got), want)
		}
	}
}

func TestAnySourceGivesWhatItsProductsGive(t *testing.T) {
	const grid = "[problem]\ninitial = 'x*(1-x)'\nsource = %q\n[grid]\nbeta = 1.6\ncells = 100\nsteps = 64"
	const source = "sin(5*x - t) + (t < 0.5 ? x^2 : 0)"
	_, products := solveGrid(t, fmt.Sprintf(grid, source))
	general := fmt.Sprintf(grid, "min("+source+", 100 + x*t)")
	if !mustCompile(t, mustParse(t, general)).Shape().General {
		t.Fatal("the source was separated after all")
	}
	_, whole := solveGrid(t, general)
	if a, b := products[0], whole[0]; math.Abs(a.Mass/b.Mass-1) > 1e-10 || math.Abs(a.Diff1.Max/b.Diff1.Max-1) > 1e-7 {
		t.Errorf("as products %+v, as a whole %+v", a, b)
	}
}

func TestNonFiniteValueFailsItsJobAlone(t *testing.T) {
	for formulas, want := range map[string]string{
		"initial = '1/(x - a)'":                   `initial = "1/(x - a)" is +Inf at x = 0.5, t = 0,`,
		"initial = 0\nsource = 't/(x - a)'":       `source = "t/(x - a)" is +Inf at x = 0.5, t = 0.5,`,
		"initial = 0\nsource = 'x/(t - a)'":       `source = "x/(t - a)" is +Inf at x = 0.5, t = 0.5,`,
		"initial = 0\nsource = '1/(x*t - a)'":     `source = "1/(x*t - a)" is +Inf at x = 0.`,
		"initial = 0\nsource = 'sqrt(a - x - t)'": `source = "sqrt(a - x - t)" is NaN at x = 0.`,
		"exact = 'x*(1 - x)/(a - 0.5)'":           `exact = "x*(1 - x)/(a - 0.5)" is +Inf at x = 0.125, t = 0,`,
	} {
		g := mustParse(t, "[problem]\n"+formulas+"\n[grid]\nbeta = 1.5\ncells = 8\na = [3, 0.5, 4]")
		for j := range g.Jobs() {
			_, err := solveJob(t, g, mustCompile(t, g), j)
			if (err != nil) != (j.Own[0] == 0.5) || err != nil && !strings.Contains(err.Error(), want) {
				t.Errorf("%s at a = %v: got %v, want %q at 0.5 only", formulas, j.Own[0], err, want)
			}
		}
	}
}

func TestSameProblem(t *testing.T) {
	for text, want := range map[string]int{
		"problem = 'diffusion'\n[grid]\nn = [8, 16]":                     1,
		"[problem]\ninitial = 'x'\n[grid]\nn = [8, 16]":                  1,
		"[problem]\ninitial = 'x*n'\n[grid]\nn = [8, 16]":                2,
		"[problem]\ninitial = 'x*h'\n[grid]\nn = [8, 16]":                2,
		"[problem]\ninitial = 'x*steps'\n[grid]\nn = [8, 16]":            2,
		"[problem]\ninitial = 'a'\n[grid]\nn = [8, 16]\na = [1, 2, 3]":   3,
		"problem = 'diffusion'\n[grid]\nn = [8, 16]\nt_end = [1, 2]":     2,
		"problem = 'diffusion'\n[grid]\nn = [8, 16]\ntau = ['h', 'h/2']": 1,
	} {
		g := mustParse(t, text+"\nbeta = 1.5\ncells = 'n'")
		m := mustCompile(t, g)
		if got := len(slices.CompactFunc(slices.Collect(g.Jobs()), m.SameProblem)); got != want {
			t.Errorf("%s\nhas %d runs of one problem, want %d", text, got, want)
		}
	}
}

func TestStudiesAndJobsFromMessagesAreChecked(t *testing.T) {
	for want, s := range map[string]Study{
		"unknown problem":   {Problem: "none"},
		"neither initial":   {Formulas: &Formulas{}},
		"unknown name b":    {Formulas: &Formulas{Initial: "b"}},
		"length: unknown":   {Formulas: &Formulas{Initial: "1", Length: "x"}},
		"is a variable":     {Formulas: &Formulas{Initial: "x"}, OwnAxes: []string{"x"}},
		"two axes named":    {Formulas: &Formulas{Initial: "a"}, OwnAxes: []string{"A", "a"}},
		"over the limit of": {Problem: "diffusion", OwnAxes: make([]string, 65)},
	} {
		if _, err := s.Compile(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	g := mustParse(t, "[problem]\ninitial = 'a*h'\n[grid]\nbeta = 1.5\ncells = 8\na = 1")
	for want, spoil := range map[string]func(*Job){
		"beta is NaN":    func(j *Job) { j.Beta = math.NaN() },
		"alpha is 0":     func(j *Job) { j.KAlpha = 1 },
		"h is 0":         func(j *Job) { j.TypedH = 0 },
		"cells is":       func(j *Job) { j.Cells = 1 << 21 },
		"steps is 0":     func(j *Job) { j.Steps = 0 },
		"unknown scheme": func(j *Job) { j.Scheme = "x" },
		"has 0 values":   func(j *Job) { j.Own = nil },
		"not finite":     func(j *Job) { j.Own = []float64{math.Inf(1)} },
	} {
		j := slices.Collect(g.Jobs())[0]
		spoil(&j)
		if _, err := mustCompile(t, g).Problem(j); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
