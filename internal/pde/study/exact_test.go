package study_test

import (
	"context"
	"math"
	"testing"

	"github.com/fracsweep/sweep/internal/pde/gridfile"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/solver"
)

// problemOf returns the first problem of a grid, with its exact solution.
func problemOf(t *testing.T, text string) solver.Problem {
	t.Helper()
	g, s, err := gridfile.Parse("grid.toml", []byte(text), nil)
	if err != nil {
		t.Fatal(err)
	}
	m, err := s.Compile()
	if err != nil {
		t.Fatal(err)
	}
	for j := range g.Jobs {
		p, err := m.ProblemWithExact(t.Context(), study.JobFrom(j))
		if err != nil {
			t.Fatal(err)
		}
		return p
	}
	t.Fatal("the grid has no job")
	return solver.Problem{}
}

// wantExact checks that the exact solution is within its own estimate of the values, and that this is below most.
func wantExact(t *testing.T, p solver.Problem, most float64, values map[float64]float64) {
	t.Helper()
	for x, want := range values {
		got := []float64{0}
		if err := p.Exact(got, []float64{x}, p.TEnd); err != nil || !(math.Abs(got[0]-want) <= p.ExactError && p.ExactError < most) {
			t.Errorf("u(%v) = %.12g ± %.1e with the error %v, want %.12g", x, got[0], p.ExactError, err, want)
		}
	}
}

// The values come from a separate implementation of the spectral method in NumPy, and are good to 4e-8.
func TestExactSolutionOfThePapersThirdExample(t *testing.T) {
	p := problemOf(t, "[problem]\nlength = 'pi'\ninitial = 'x^2*(pi - x)'\nexact = 'auto'\n"+
		"[grid]\nalpha = 0.4\nk_alpha = 0.15\nbeta = 1.5\nk_beta = 0.15\nt_end = 0.4\ncells = 8")
	wantExact(t, p, 1e-6, map[float64]float64{0.05: 0.104820143772, 1: 2.04846869593, 2: 4.04045105029, 3.1: 0.473332486954})
}

// With a source of 1, the steady state is (x(1 − x))^(β/2)/Γ(β + 1) (Getoor, 1961).
func TestExactSteadyState(t *testing.T) {
	p := problemOf(t, "steady = true\n[problem]\nsource = 1\nexact = 'auto'\n[grid]\nbeta = 1.2\ncells = 8")
	u := func(x float64) float64 { return math.Pow(x*(1-x), 0.6) / math.Gamma(2.2) }
	wantExact(t, p, 1e-10, map[float64]float64{0: 0, 0.01: u(0.01), 0.5: u(0.5), 1: 0})
}

// No node or time level would meet these pulses, unless the formulas gave their edges.
func TestExactSolutionFindsNarrowPulses(t *testing.T) {
	p := problemOf(t, "[problem]\ninitial = '1e4*(0.3 < x < 0.3001)'\nsource = '1e8*(0.7 < x < 0.7001)*(0.05 < t < 0.0501)'\n"+
		"reaction = '-u'\nexact = 'auto'\n[grid]\nbeta = 2\nt_end = 0.1\ncells = 8")
	sum := 0.0
	for n := 1.0; n < 20; n++ {
		k := n * math.Pi
		rate := k*k + 1
		mean := func(from float64) float64 { return 2e4 * math.Sin(k*(from+5e-5)) * math.Sin(k*5e-5) / k }
		sum += 2 * math.Sin(k*0.4) * (mean(0.3)*math.Exp(-rate*0.1) + mean(0.7)*math.Exp(-rate*0.05)*1e4*math.Expm1(rate*1e-4)/rate)
	}
	wantExact(t, p, 1e-8, map[float64]float64{0.4: sum})
}

func TestTheExactSolutionIsComputedOnceForASeries(t *testing.T) {
	g, s, err := gridfile.Parse("grid.toml", []byte("steady = true\n[problem]\nsource = 1\nexact = 'auto'\n"+
		"[grid]\nbeta = [1.5, 1.8]\nscheme = ['wsgd', 'centred']\ncells = [8, 16, 32]"), nil)
	if err != nil {
		t.Fatal(err)
	}
	m, err := s.Compile()
	if err != nil {
		t.Fatal(err)
	}
	computed := 0
	for j := range g.Jobs {
		ctx := &watched{Context: t.Context()}
		if _, err := m.ProblemWithExact(ctx, study.JobFrom(j)); err != nil {
			t.Fatal(err)
		}
		if ctx.wasAsked {
			computed++
		}
	}
	if computed != 2 {
		t.Errorf("two problems took %d computations", computed)
	}
}

// watched notes whether anything asked if it was cancelled, as a long computation does.
type watched struct {
	context.Context
	wasAsked bool
}

func (w *watched) Err() error {
	w.wasAsked = true
	return w.Context.Err()
}
