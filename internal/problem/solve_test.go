package problem

import (
	"math"
	"testing"

	"github.com/fracsweep/sweep/solver"
)

func solve(t *testing.T, p solver.Problem, o solver.Options) solver.Result {
	t.Helper()
	result, err := solver.Solve(t.Context(), p, o)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestShortInjectionsKeepTheirMass(t *testing.T) {
	for _, source := range []string{
		"dirac(2*x - 0.13) * (abs(t - 0.31) < 1e-5)*1e5",
		"dirac(x) * exp(-((t - 0.55)/1e-5)^2)/sqrt(pi)*1e5",
		"dirac(x - 1) * (mod(t, 0.25) < 1e-4)*2500",
		"dirac(x) * max(0, 1 - abs(t - 0.7)*1e4)*1e4",
		"exp(-x^2 - ((t - 0.55)/1e-5)^2)/pi*1e5",
		"exp(-(x - t)^2 - ((t - 0.55)/1e-5)^2)/pi*1e5",
	} {
		template, err := Compile(Text{"source": source}, nil)
		if err != nil {
			t.Fatal(err)
		}
		p, err := template.WithBreaks().Bind(solver.Problem{Beta: 2, KBeta: 0.1, Origin: -10, Length: 20, TEnd: 1}, nil)
		if err != nil {
			t.Fatal(err)
		}
		for _, steps := range []int{1, 7, 40} {
			if mass := solve(t, p, solver.Options{Cells: 100, Steps: steps, TimeRule: solver.Mean}).Mass; math.Abs(mass-1) > 1e-9 {
				t.Errorf("%s in %d steps leaves the mass %.12g, want 1", source, steps, mass)
			}
		}
	}
}
