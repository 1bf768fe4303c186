package solver

import (
	"context"
	"flag"
	"log"
	"math"
	"os"
	"testing"

	"pgregory.net/rapid"

	"github.com/fracsweep/sweep/internal/kernel"
)

// TestMain fixes the seed of the property tests. The flags -rapid.seed=0 and
// -rapid.checks=N search further.
func TestMain(m *testing.M) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			log.Fatal(err)
		}
	}
	os.Exit(m.Run())
}

// tester is what testing.TB and rapid.T have in common.
type tester interface {
	rapid.TB
	Context() context.Context
}

var (
	allMethods = []Method{Auto, March, Dense, Projection}
	allSchemes = []Scheme{WSGD, Grunwald, Centred}
	maxAbs     = kernel.MaxAbs
)

func builtin(t tester, name string, alpha, beta float64) Problem {
	t.Helper()
	d, _ := BuiltinDefaults(name)
	p, err := Builtin(name, alpha, beta, d.KAlpha, d.KBeta, d.TEnd)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func mustSolve(t tester, p Problem, o Options) Result {
	t.Helper()
	r, err := Solve(t.Context(), p, o)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// interior returns the solution on the interior nodes, and the method that ran.
func interior(t tester, p Problem, o Options) ([]float64, Method) {
	t.Helper()
	o.Profile = true
	r := mustSolve(t, p, o)
	return r.Profile.CN[1:o.Cells], Method(r.Method)
}

// within is false for a NaN.
func within(got, want, tolerance float64) bool { return math.Abs(got-want) <= tolerance }

// distance is max|a − b|, or NaN if either holds one.
func distance(a, b []float64) float64 {
	var largest float64
	for i := range a {
		largest = max(largest, math.Abs(a[i]-b[i]))
	}
	return largest
}

func pointwise(f func(float64) float64) Func {
	return func(dst, at []float64) error {
		for i, v := range at {
			dst[i] = f(v)
		}
		return nil
	}
}

// box is 1 between from and to, and 0 elsewhere.
func box(from, to float64) Func {
	return pointwise(func(v float64) float64 {
		if from <= v && v <= to {
			return 1
		}
		return 0
	})
}

func cosine(omega float64) Func {
	return pointwise(func(v float64) float64 { return math.Cos(omega * v) })
}

// roughProblem needs every shift of a projection on all but the coarsest meshes.
func roughProblem() Problem {
	return Problem{
		Alpha: 0.5, Beta: 2, KAlpha: 1, KBeta: 1, Length: 1, TEnd: 1,
		Initial: box(0.3, 0.55), Terms: []Term{{cosine(40), box(0.1, 0.4)}},
	}
}

// evenly draws from an interval without rapid's liking for small numbers.
func evenly(t *rapid.T, label string, from, to float64) float64 {
	const goldenRatio = 0x9e3779b97f4a7c15
	fraction := float64((rapid.Uint64().Draw(t, label)*goldenRatio)>>11) / (1 << 53)
	return from + (to-from)*fraction
}

func logEvenly(t *rapid.T, label string, from, to float64) float64 {
	return from * math.Pow(to/from, evenly(t, label, 0, 1))
}

// drawEquation draws a Problem without data. One in four has β = 2.
func drawEquation(t *rapid.T) Problem {
	p := Problem{
		Beta: min(2, evenly(t, "beta", 1.01, 2.33)), KBeta: logEvenly(t, "k_beta", 0.01, 10),
		Length: logEvenly(t, "length", 0.5, 5), TEnd: logEvenly(t, "t_end", 1e-3, 100),
	}
	if rapid.Bool().Draw(t, "advection") {
		p.Alpha, p.KAlpha = evenly(t, "alpha", 0.01, 0.99), logEvenly(t, "k_alpha", 0.01, 10)
	}
	return p
}

// drawShape draws a function of x with values in [−1, 1].
func drawShape(t *rapid.T, length float64) Func {
	place, wave := evenly(t, "place", 0, 0.7)*length, math.Pi/length*math.Floor(logEvenly(t, "wave", 1, 300))
	switch int(evenly(t, "shape", 0, 5)) {
	case 0:
		return pointwise(func(x float64) float64 { return math.Pow(math.Sin(math.Pi*x/length), 4) })
	case 1:
		return pointwise(func(x float64) float64 { return math.Sin(wave * x) })
	case 2:
		return pointwise(func(x float64) float64 { return math.Exp(-wave * wave * (x - place) * (x - place)) })
	case 3: // as good as noise
		return pointwise(func(x float64) float64 { return math.Sin(1e6 * x * x) })
	}
	return box(place, place+0.3*length)
}

// drawSignal draws a function of t with values in [−1, 1].
func drawSignal(t *rapid.T, tEnd float64) Func {
	moment := tEnd * logEvenly(t, "moment", 1e-3, 1)
	switch int(evenly(t, "signal", 0, 4)) {
	case 0:
		return pointwise(func(t float64) float64 { return math.Sqrt(t / tEnd) })
	case 1:
		return box(0, moment)
	case 2:
		return box(tEnd-moment, tEnd)
	}
	return cosine(logEvenly(t, "omega", 1, 1e4) / tEnd)
}

// drawProblem draws a Problem with an initial value, or Terms, or both.
func drawProblem(t *rapid.T) Problem {
	p := drawEquation(t)
	for range rapid.IntRange(0, 2).Draw(t, "terms") {
		p.Terms = append(p.Terms, Term{drawSignal(t, p.TEnd), drawShape(t, p.Length)})
	}
	if len(p.Terms) == 0 || rapid.Bool().Draw(t, "initial") {
		p.Initial = drawShape(t, p.Length)
	}
	return p
}

func drawOptions(t *rapid.T, cells, steps float64) Options {
	return Options{
		Cells: int(logEvenly(t, "cells", 2, cells)), Steps: int(logEvenly(t, "steps", 1, steps)),
		Scheme: rapid.SampledFrom(allSchemes).Draw(t, "scheme"),
	}
}

// roundOff is how far sound methods may differ on a drawn problem: a little of
// the solution u, and far less of the data, whose rounding errors can outlast it.
func roundOff(p Problem, u []float64) float64 {
	data := float64(len(p.Terms)) * p.TEnd
	if p.Initial != nil {
		data++
	}
	return 1e-10*maxAbs(u) + 1e-13*data
}
