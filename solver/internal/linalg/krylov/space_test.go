package krylov

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

const order = 200

func eigenvalue(i int) float64 { return 1 / (1 + 0.1*float64(i*i)) }

// diagonal returns f(S) for the diagonal matrix S of the tests.
func diagonal(f func(float64) float64) Operator {
	return func(dst, v []float64) {
		for i := range dst {
			dst[i] = f(eigenvalue(i)) * v[i]
		}
	}
}

func start(b []float64) *Space {
	floats.Scale(1/floats.Norm(b, 2), b)
	sp := NewSpace(order, nil)
	sp.Start(diagonal(func(mu float64) float64 { return mu }), b)
	sp.Extend()
	return sp
}

func TestTheErrorFormulaHoldsForAnyMixOfShifts(t *testing.T) {
	b := slices.Repeat([]float64{1}, order)
	sp, random := start(b), rand.New(rand.NewPCG(1, 2))
	for range 20 {
		if pole := []float64{0, -1e-3, 1.1}[random.IntN(3)]; pole == 0 {
			sp.Extend()
		} else {
			sp.ExtendBy(diagonal(func(mu float64) float64 { return 1 / (mu - pole) }))
		}
		modes, ok := sp.Modes()
		if !ok {
			t.Fatal("no modes")
		}
		got, want, amplitudes := make([]float64, order), make([]float64, order), slices.Clone(modes.Weights)
		diagonal(func(mu float64) (g float64) {
			for i, theta := range modes.Values {
				g += modes.Weights[i] * modes.Residuals[i] / (math.Sqrt(mu) + math.Sqrt(theta))
			}
			return g
		})(got, sp.q)
		for i, theta := range modes.Values {
			amplitudes[i] *= math.Sqrt(theta)
		}
		sp.AddModes(got, amplitudes)
		diagonal(math.Sqrt)(want, b)
		if !floats.EqualApprox(got, want, 1e-13) || sp.Defect() > 1e-13 {
			t.Fatalf("dimension %d: off by %g, with a defect of %g", sp.Dim(), floats.Distance(got, want, 2), sp.Defect())
		}
	}
}

func TestASolveAtOddsWithSShowsInTheDefect(t *testing.T) {
	sp := start(slices.Repeat([]float64{1}, order))
	sp.ExtendBy(diagonal(math.Sqrt))
	if sp.Defect() < 1e-3 {
		t.Errorf("the defect is only %g", sp.Defect())
	}
}

func TestAnInvariantSpaceStopsGrowing(t *testing.T) {
	b := make([]float64, order)
	b[0], b[3], b[7] = 1, 2, 3
	sp := start(b)
	for range 5 {
		sp.Extend()
	}
	if !sp.Complete() || sp.Dim() != 3 {
		t.Errorf("complete is %t at dimension %d", sp.Complete(), sp.Dim())
	}
}
