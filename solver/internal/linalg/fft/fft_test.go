package fft

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/fracsweep/sweep/internal/kernel"
)

func TestForwardEvaluatesAtEveryRootAndInverseUndoesIt(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for n := MinSize; n <= 16*cachedSize; n *= 2 {
		turn := random.Float64()
		plan, roots, coefficients := NewPlan(n, turn), make([]float64, 2*n), make([]float64, 2*n)
		for i := range coefficients {
			coefficients[i] = random.NormFloat64()
		}
		values := slices.Clone(coefficients)
		plan.Forward(values)
		kernel.Set(roots, 1, 1) // the polynomial z shows the order of the roots
		plan.Forward(roots)

		seen := make([]bool, n)
		for k := range n {
			s := kernel.At(roots, k)
			index := math.Round(cmplx.Phase(s)/(2*math.Pi)*float64(n) - turn)
			if want := cmplx.Rect(1, 2*math.Pi*(index+turn)/float64(n)); !(cmplx.Abs(s-want) < 1e-14) {
				t.Fatalf("size %d: %v is not a root", n, s)
			}
			seen[(int(index)+n)%n] = true
			if k%(1+n/50) != 0 {
				continue
			}
			var want complex128
			for i := n - 1; i >= 0; i-- {
				want = want*s + kernel.At(coefficients, i)
			}
			// Horner's rule raises the root's rounding error to the nth power.
			if got := kernel.At(values, k); !(cmplx.Abs(got-want) < 2e-15*math.Pow(float64(n), 1.5)) {
				t.Fatalf("size %d: value %d is %v, want %v", n, k, got, want)
			}
		}
		if slices.Contains(seen, false) {
			t.Errorf("size %d: a root is missing", n)
		}

		plan.Inverse(values)
		for i, want := range coefficients {
			if got := values[i] / float64(n); !(math.Abs(got-want) < 1e-14) {
				t.Fatalf("size %d: entry %d came back as %g, want %g", n, i, got, want)
			}
		}
	}
}
