package observe

import (
	"math"
	"testing"
)

func TestMisfitIsTheWeightedRootMeanSquareAtAnyScale(t *testing.T) {
	for _, scale := range []float64{1, 1e-200, 1e200} {
		s := Set{Measured: []float64{scale, 2 * scale, 0}, Weights: []float64{3 * scale, scale, 0}}
		got := s.Misfit([]float64{3 * scale, -2 * scale, 50 * scale})
		if want := scale * math.Sqrt((3*4+16)/4.0); !(math.Abs(got/want-1) < 1e-15) {
			t.Errorf("got %v, want %v", got, want)
		}
		if got := s.Misfit(s.Measured); got != 0 {
			t.Errorf("a perfect model has the misfit %v", got)
		}
	}
}
