package solver

import (
	"math"
	"testing"
)

func TestBuiltinSourcesFollowTheCoefficients(t *testing.T) {
	for _, name := range []string{"diffusion", "advection-dispersion"} {
		for _, beta := range []float64{1.4, 2} {
			p, err := Builtin(name, 0.7, beta, 0.3, 5, 2)
			if err != nil {
				t.Fatal(err)
			}
			if r := mustSolve(t, p, Options{Cells: 1000, Steps: 1000}); !(r.CN.Max < 1e-4*r.UMax) {
				t.Errorf("%s, beta %g: the error is %g of %g", name, beta, r.CN.Max, r.UMax)
			}
		}
	}
}

func TestSineSeriesSolvesOnlyTheHeatEquation(t *testing.T) {
	gap := func(beta, kAlpha float64, cells int) float64 {
		p, err := Builtin("free-decay", 0.4, beta, kAlpha, 0.15, 0.4)
		if err != nil {
			t.Fatal(err)
		}
		profile := mustSolve(t, p, Options{Cells: cells, Steps: cells, Profile: true}).Profile
		return distance(profile.CN, profile.Series)
	}
	if order := math.Log2(gap(2, 0, 80) / gap(2, 0, 160)); !within(order, 2, 0.05) {
		t.Errorf("at beta = 2 the gap closes at order %g", order)
	}
	for _, cells := range []int{80, 640} {
		if got := gap(1.8, 0.15, cells); !within(got, 0.129, 0.002) {
			t.Errorf("at beta = 1.8 and %d cells the gap is %g", cells, got)
		}
	}
}

func TestBuiltinRefusesWhatItDoesNotKnow(t *testing.T) {
	if _, err := Builtin("wave", 0.5, 1.5, 1, 1, 1); err == nil {
		t.Error("an unknown name is accepted")
	}
	if _, err := Builtin("diffusion", 1.5, 0.5, 1, 1, 1); err == nil {
		t.Error("swapped orders are accepted")
	}
}
