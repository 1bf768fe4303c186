package solver

import (
	"math"
	"testing"

	"pgregory.net/rapid"
)

func evaluate(t tester, f Func, x float64) float64 {
	value := []float64{0}
	if err := f(value, []float64{x}); err != nil {
		t.Fatal(err)
	}
	return value[0]
}

// powerRule is the left Riemann-Liouville derivative of Σ cₚxᵖ.
func powerRule(c []float64, gamma, x float64) (sum float64) {
	for i, coefficient := range c {
		p := float64(i)
		sum += coefficient * math.Gamma(p+1) / math.Gamma(p+1-gamma) * math.Pow(x, p-gamma)
	}
	return sum
}

func TestRieszPolynomialFollowsThePowerRule(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := rapid.SliceOfN(rapid.Float64Range(-1, 1), 0, 7).Draw(t, "coefficients")
		length, gamma := evenly(t, "length", 0.5, 2), evenly(t, "order", 0.02, 0.98)+float64(rapid.IntRange(0, 1).Draw(t, "whole"))
		x := length * evenly(t, "x", 0.05, 0.95)
		mirrored := make([]float64, len(c)) // in powers of length − x, by Horner's rule
		for p := len(c) - 1; p >= 0; p-- {
			for j := len(c) - 1; j > 0; j-- {
				mirrored[j] = length*mirrored[j] - mirrored[j-1]
			}
			mirrored[0] = length*mirrored[0] + c[p]
		}
		want := -(powerRule(c, gamma, x) + powerRule(mirrored, gamma, length-x)) / (2 * math.Cos(math.Pi*gamma/2))
		if got := evaluate(t, RieszPolynomial(c, length, gamma), x); !within(got, want, 1e-10*(1+math.Abs(want))) {
			t.Fatalf("got %.15g, want %.15g", got, want)
		}
	})
}

func TestRieszPolynomialAtTheLimits(t *testing.T) {
	const x = 0.3
	parabola := []float64{0, 1, -1}
	hilbert := -(2 + (1-2*x)*math.Log(x/(1-x))) / math.Pi // of the slope, negated
	for order, want := range map[float64]float64{2: -2, 1 - 1e-13: hilbert, 1 + 1e-13: hilbert} {
		if got := evaluate(t, RieszPolynomial(parabola, 1, order), x); !within(got, want, 1e-12) {
			t.Errorf("order %.13f: got %.15g, want %.15g", order, got, want)
		}
	}
	for _, order := range []float64{0, 1, 2.1, math.NaN()} {
		if RieszPolynomial(parabola, 1, order)(nil, nil) == nil {
			t.Errorf("order %g is accepted", order)
		}
	}
}
