package solver

import (
	"math"
	"testing"
)

// The preconditioner is at its worst in long steps where the dispersion vanishes.
func TestMarchMatchesDenseWhereTheDispersionVanishes(t *testing.T) {
	alongX := func(f plainFunc) *Coefficient { return plainTerm{f, AlongX}.coefficient() }
	quartic := alongX(func(x, _ float64) float64 { return math.Pow(x, 4) })
	inwards := alongX(func(x, _ float64) float64 { return 20 * (0.5 - x) })
	for name, p := range map[string]Problem{
		"beside a term of order alpha": {Alpha: 0.2, KAlpha: 0.3, Beta: 2, KBeta: 1, Transport: Transport{Right: quartic}},
		"beside a velocity":            {Beta: 1.1, KBeta: 30, Transport: Transport{Riesz: quartic, Velocity: inwards}},
	} {
		p.Length, p.TEnd, p.Initial = 1, 0.5, box(0, 0.3123)
		o := Options{Cells: 700, Steps: 2, Profile: true, Method: Dense}
		want := mustSolve(t, p, o).Profile.CN
		o.Method = March
		if got := mustSolve(t, p, o).Profile.CN; !(distance(got, want) <= 2e-11*maxAbs(want)) {
			t.Errorf("%s: march is off by %g, where max|u| is %g", name, distance(got, want), maxAbs(want))
		}
	}
}
