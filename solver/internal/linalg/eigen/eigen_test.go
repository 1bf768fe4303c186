package eigen

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/fracsweep/sweep/solver/internal/linalg/parallel"
)

func TestEigenMatchesGonum(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var e Symmetric
	for _, m := range []int{1, 2, 3, 4, 17, 60, 5} {
		for _, band := range []int{0, 1, m} {
			h, v := mat.NewSymDense(m, nil), make([]float64, m)
			var lower []float64
			for i := range m {
				v[i] = random.NormFloat64()
				for j := range i + 1 {
					if i-j <= band {
						h.SetSym(i, j, random.NormFloat64()/float64(m))
					}
					lower = append(lower, h.At(i, j))
				}
			}
			var reference mat.EigenSym
			if !e.Decompose(nil, lower, m) || !reference.Factorize(h, false) {
				t.Fatalf("order %d: no convergence", m)
			}
			if got := slices.Sorted(slices.Values(e.Values)); !floats.EqualApprox(got, reference.Values(nil), 1e-14) {
				t.Errorf("order %d, band %d: eigenvalues %g, want %g", m, band, got, reference.Values(nil))
			}
			var want mat.VecDense
			want.MulVec(h, mat.NewVecDense(m, v))
			e.Analyse(v)
			floats.Mul(v, e.Values)
			e.Synthesise(v)
			if !floats.EqualApprox(v, want.RawVector().Data, 1e-14) {
				t.Errorf("order %d, band %d: YΘYᵀv is not Hv", m, band)
			}
		}
	}
	if e.Decompose(nil, []float64{1, math.NaN(), 1}, 2) {
		t.Error("a NaN converged")
	}
}

func TestVectorsAreTheRowsOfTheAnalysis(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for _, m := range []int{1, 2, 7, 16, 67} {
		lower := make([]float64, m*(m+1)/2)
		for i := range lower {
			lower[i] = r.NormFloat64() / float64(m)
		}
		var e Symmetric
		if !e.Decompose(nil, lower, m) {
			t.Fatalf("order %d: no convergence", m)
		}
		vectors, err := e.Vectors(t.Context(), parallel.Spare(2))
		if err != nil {
			t.Fatal(err)
		}
		for j := range m {
			unit := make([]float64, m)
			unit[j] = 1
			e.Analyse(unit)
			for i, want := range unit {
				if got := vectors.At(i, j); !(math.Abs(got-want) < 1e-14) {
					t.Fatalf("order %d: entry (%d, %d) is %g, want %g", m, i, j, got, want)
				}
			}
		}
	}
}
