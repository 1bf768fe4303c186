package problem

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/formula"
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

// The scheme knows nothing of how the source was derived, so any slip in a
// sign, a side or a direction leaves an error that does not shrink. Damped steps
// keep ringing from hiding the order on these coarse meshes.
func TestDerivedSourcesConvergeAtOrderTwo(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 9))
	pick := func(from ...string) string { return from[random.IntN(len(from))] }
	for _, dimensions := range []int{1, 1, 1, 1, 2, 2, 2, 3} {
		text := Text{"dimensions": fmt.Sprint(dimensions), "source": Auto, "reaction": pick("", "u*(1 - u)", "sin(u) - x*u")}
		text["exact"] = strings.Join([]string{
			pick("exp(-t)*sin(pi*x)^4*exp(x)", "(1 + t^2)*100*x^4*(1 - x)^3"), pick("(1 - y^2)^4*(2 + y)", "cos(pi*y/2)^4"), "sin(2*pi*z)",
		}[:dimensions], "*")
		last := formula.Space[dimensions-1].String()
		for d := range dimensions {
			for _, key := range kindKeys {
				text[keyAlong(d, key)] = pick("", "0.4", "1 + x*t", "2 + sin(x*t + "+last+"^2)")
			}
		}
		p, cells := bind(t, text, inBox(base, dimensions), 0), []int{32, 16, 8}[dimensions-1]
		errorOn := func(cells int) float64 {
			return solve(t, p, solver.Options{Cells: cells, Steps: cells / 2, DampedSteps: 2}).CN.Max
		}
		if order := math.Log2(errorOn(cells) / errorOn(2*cells)); order < 1.8 || order > 2.3 {
			t.Errorf("%v: the order is %.2f", text, order)
		}
	}
}
