package equations

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/sweeptest"
	"github.com/fracsweep/sweep/schema"
)

func TestASteadyStateMatchesTheSpectralSolution(t *testing.T) {
	dir := run(t, "steady = true\nrichardson = [1, 2]\n[problem]\nsource = '1 + x'\nvelocity = 0.5\n[observe]\nx = [0.25, 0.5, 0.75]\n[grid]\nbeta = 1.5\ncells = 256\n")
	_, probes := readTable(t, dir, "probes")
	// These are from a Petrov-Galerkin method with weighted Jacobi polynomials.
	for i, want := range []float64{2.61041698900e-01, 3.80587573491e-01, 3.59774732901e-01} {
		if got := probes[i].number(t, "rem2"); !(math.Abs(got-want) <= 4e-7) || probes[i]["t"] != "" {
			t.Errorf("u is %v, want %v, in %v", got, want, probes[i])
		}
	}
	if _, rows := readTable(t, dir, "runs"); rows[0]["t_end"]+rows[0]["tau"]+rows[0]["steps"] != "" {
		t.Errorf("the columns of time are not null in %v", rows[0])
	}
}

func TestSteadyStatesHaveOrderTwo(t *testing.T) {
	const line, square = "exact = '256*x^4*(1 - x)^4'\n", "dimensions = 2\nexact = '(16*x*(1 - x)*y*(1 - y))^4'\n"
	for name, problem := range map[string]string{
		"plain":        line,
		"ends":         "exact = 'x^4'\nleft = '1 + x'\nvelocity = 1\nreaction = '-u^2'\n",
		"growth":       line + "reaction = '9*u'\n",
		"partly stiff": line + "reaction = '-1e6*max(x - 0.7, 0)^2*u'\nvelocity = 1\n",
		"square":       square + "reaction = 'u - 50*u^3'\n",
		"drifting":     square + "velocity = '1 + y'\n",
		"cube":         "dimensions = 3\nexact = '(64*x*(1 - x)*y*(1 - y)*z*(1 - z))^4'\nreaction = '-exp(u)'\n",
	} {
		for _, method := range []string{"march", "dense"} {
			cells := map[bool]string{true: "[12, 24]", false: "[32, 64]"}[name == "cube"]
			grid := fmt.Sprintf("steady = true\nrichardson = false\nmethod = %q\n[problem]\nsource = 'auto'\ninitial = 0\n%s[grid]\nbeta = [1.6, 2]\ncells = %s\n", method, problem, cells)
			records := reported(t, run(t, grid))
			if len(records) != 4 {
				t.Fatalf("%s has %d records", name, len(records))
			}
			for _, r := range records {
				if order := r.number(t, "fitted_order"); !(math.Abs(order-2) < 0.2) {
					t.Errorf("%s by %s has order %.2f at beta = %s", name, method, order, r["beta"])
				}
			}
		}
	}
}

// Bratu's problem has two steady states for λ below 3.5138, and none above.
func TestTheFirstGuessChoosesAmongSteadyStates(t *testing.T) {
	dir := run(t, "steady = true\n[problem]\nreaction = 'exp(u)'\ninitial = 'a*sin(pi*x)'\n[observe]\nx = 0.5\n[grid]\nbeta = 2\ncells = 64\na = [0, 4]\n")
	_, probes := readTable(t, dir, "probes")
	if len(probes) != 2 || math.Abs(probes[0].number(t, "rem2")-probes[1].number(t, "rem2")) < 3 {
		t.Fatalf("the guesses give %v", probes)
	}
	for _, p := range probes {
		// The middle value is 2·log(cosh(θ/4)), where θ = √2·cosh(θ/4).
		c := math.Exp(p.number(t, "rem2") / 2)
		if miss := 4*math.Acosh(c) - math.Sqrt2*c; !(math.Abs(miss) < 1e-6) {
			t.Errorf("u = %s misses Bratu's condition by %g", p["rem2"], miss)
		}
	}
}

func TestAProblemWithoutASteadyStateFails(t *testing.T) {
	for problem, cause := range map[string]string{
		"reaction = '3.6*exp(u)'":               "no steady state was found",
		"reaction = 'pi^2*u'\nsource = 1":       "as the mesh is refined",
		"riesz = 'x < 0.5 ? 1 : 0'\nsource = 1": "singular",
		"reaction = 'log(u)'":                   "the first guess is u = 0",
	} {
		failures := sweeptest.Failures(t, sweeptest.Run(t, "steady = true\n[problem]\n"+problem+"\n[grid]\nbeta = 2\ncells = 16\n"))
		if len(failures) != 1 || !strings.Contains(failures[0].Reason, cause) {
			t.Errorf("%s gives the failures %v", problem, failures)
		}
	}
}

func TestOneMeshIsEnoughToFindAResonance(t *testing.T) {
	// The least eigenvalue is π² at β = 2, and 4.51842 at β = 1.5.
	for grid, want := range map[string]int{"beta = 2\nk = 'pi^2'": 2, "beta = 1.5\nk = 4.51842": 2, "beta = [1.2, 2]\nk = [1, 9, 15]": 0} {
		failures := sweeptest.Failures(t, sweeptest.Run(t, "steady = true\nrichardson = false\n[problem]\nsource = 1\nreaction = 'k*u'\n[grid]\ncells = [128, 250]\n"+grid))
		if len(failures) != want || want > 0 && !strings.Contains(failures[0].Reason, "as the mesh is refined") {
			t.Errorf("%s gives the failures %v", grid, failures)
		}
	}
}

func TestTheNotesOnASteadyStateMentionNoTime(t *testing.T) {
	records := reported(t, run(t, "steady = true\n[problem]\nsource = 1\n[grid]\nbeta = 1.5\ncells = [32, 64, 128, 256]"))
	if text := fmt.Sprint(records); !strings.Contains(text, "at the ends of the interval") || strings.Contains(text, "t = 0") {
		t.Errorf("the report has %s", text)
	}
}

func TestSteadyMeasurementsNeedNoTimes(t *testing.T) {
	dir := t.TempDir()
	check(t, os.WriteFile(filepath.Join(dir, "data.csv"), []byte("x,u\n0.5,1\n"), 0o666))
	for top, want := range map[string]bool{"steady = true": false, "steady = false": true} {
		g, err := schema.ParseGrid(filepath.Join(dir, "grid.toml"), []byte(top+"\n[problem]\nsource = 1\n[observe]\nfile = 'data.csv'\n[grid]\nbeta = 2\ncells = 8"))
		check(t, err)
		if notices := g.File().Notices; strings.Contains(fmt.Sprint(notices), "no column t") != want {
			t.Errorf("%s gives the notices %q", top, notices)
		}
	}
}

func TestKeysOfTimeAreCheckedAndSetTheFormat(t *testing.T) {
	parse := func(top, problem, axes string) (*schema.Grid, error) {
		return schema.ParseGrid("grid.toml", fmt.Appendf(nil, "%s\n[problem]\ninitial = 'x'\n%s\n[grid]\nbeta = 2\ncells = 8\n%s\n", top, problem, axes))
	}
	for top, format := range map[string]int{
		"steady = true": 3, "halve = 'h'": 3, "time_rule = 'euler'": 3, "time_rule = 'mean'": 2, "steady = false\nhalve = 'both'": 1,
	} {
		g, err := parse(top, "", "")
		if check(t, err); g.Study.Format() != format {
			t.Errorf("%s gives format %d", top, g.Study.Format())
		}
	}
	for _, c := range [][4]string{
		{"steady = true", "", "t_end = 2", "gives t_end"},
		{"steady = true\nwhere = 'steps > 0'", "", "", "uses steps"},
		{"steady = true", "source = 'exp(-t)'", "", "uses t,"},
		{"steady = true", "[observe]\nx = 0.5\nt = 1", "", "have a time t"},
		{"steady = true\nhalve = 'tau'", "", "", "halve is about time steps"},
		{"richardson = false\nhalve = 'h'", "", "", "only one mesh"},
		{"time_rule = 'euler'\ndamped_steps = 2", "", "", "takes no others"},
	} {
		if _, err := parse(c[0], c[1], c[2]); err == nil || !strings.Contains(err.Error(), c[3]) {
			t.Errorf("%q gives %v", c, err)
		}
	}
}
