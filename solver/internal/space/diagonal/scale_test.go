package diagonal

import (
	"math"
	"slices"
	"testing"

	"github.com/fracsweep/sweep/solver/internal/space/operator"
)

func TestEigenvaluesScaleWithTheMatrix(t *testing.T) {
	values := func(order, scale float64) []float64 {
		d := make(operator.Symmetric, 170)
		d.Add("wsgd", order, scale)
		b, err := newBasis(t.Context(), d, nil)
		if err != nil {
			t.Fatalf("order %g, scale %g: %v", order, scale, err)
		}
		return slices.Sorted(slices.Values(b.values))
	}
	for _, order := range []float64{1 + 1e-9, 1.5, 2} {
		want := values(order, 1)
		for _, scale := range []float64{0, 1e-320, 1e-305, 1e-200, 1e140} {
			for k, got := range values(order, scale) {
				if !(math.Abs(got-scale*want[k]) <= 1e-12*scale*want[k]+1e-304) {
					t.Fatalf("order %g: eigenvalue %d is %g, want %g", order, k, got, scale*want[k])
				}
			}
		}
	}
}
