package solver

import (
	"math"
	"testing"
)

// logarithm is a model with a floor far below round-off.
var logarithm = &ObservationModel{Eval: func(s Sample) float64 { return math.Log(max(math.Abs(s.U), 1e-200)) }}

func TestAModelDoesNotSeeRoundOff(t *testing.T) {
	// With a left derivative alone, the solution falls faster than exponentially below the release.
	p := Problem{Beta: 1.5, KBeta: 0.01, Length: 1, TEnd: 1, Start: pointAt(0.7), Model: logarithm}
	p.Left, p.Right = &Coefficient{Value: 1}, &Coefficient{Value: 0}
	points := &Observations{X: []float64{0.1, 0.2, 0.1, 0.9, 0.9}, T: []float64{0.1, 0.333, 1, 0.1, 1}, TEnd: 1}
	const inTail = 3
	var first []float64
	for _, method := range []Method{Dense, March, Projection} {
		r := mustSolve(t, p, Options{Cells: 100, Steps: 100, DampedSteps: 2, Method: method, Observe: points, Richardson: true})
		if r.Method != string(method) {
			t.Errorf("%s ran in place of %s", r.Method, method)
		}
		for _, readings := range [][]float64{r.Probes.CN, r.Probes.Rem2} {
			for i, reading := range readings {
				if isZero := reading == math.Log(1e-200); isZero != (i < inTail) {
					t.Errorf("%s reads %g at x = %g, t = %g", method, reading, points.X[i], points.T[i])
				}
			}
		}
		if first == nil {
			first = r.Probes.CN
		} else if off := distance(r.Probes.CN, first); !(off <= 1e-8) {
			t.Errorf("%s differs from dense by %.1e", method, off)
		}
	}
}

func TestAModelSeesTheFarTailOfAClassicalPlume(t *testing.T) {
	p := Problem{Beta: 2, KBeta: 0.001, Length: 1, TEnd: 1, Start: pointAt(0.25), Model: logarithm}
	want := -0.5*0.5/(4*p.KBeta) - math.Log(4*math.Pi*p.KBeta)/2 // about −60
	for _, method := range []Method{Dense, March, Projection} {
		o := Options{Cells: 1000, Steps: 1000, DampedSteps: 2, Method: method, Observe: &Observations{X: []float64{0.75}, T: []float64{1}}}
		if got := mustSolve(t, p, o).Probes.CN[0]; !(math.Abs(got-want) <= 1) {
			t.Errorf("%s: log u is %g, want %g", method, got, want)
		}
	}
}

func TestAModelDoesNotSeeRoundOffInTheFluxOrTheImmobileValue(t *testing.T) {
	p := Problem{Beta: 1.5, KBeta: 0.01, Length: 1, TEnd: 1, Start: pointAt(0.7), Ends: &[2]End{}, Immobile: &Immobile{Capacity: 1, Rate: 1}}
	p.Left, p.Right = &Coefficient{Value: 1}, &Coefficient{Value: 0}
	points := &Observations{X: []float64{0.1, 0.2, 0.1, 0.9, 0.9}, T: []float64{0.1, 0.333, 1, 0.1, 1}, TEnd: 1}
	const inTail = 3
	for name, model := range map[string]*ObservationModel{"flux": fluxModel, "immobile": immobileModel} {
		p.Model = model
		for _, method := range []Method{Dense, March} {
			r := mustSolve(t, p, Options{Cells: 100, Steps: 50, DampedSteps: 2, Method: method, Observe: points, Richardson: true})
			for _, readings := range [][]float64{r.Probes.CN, r.Probes.Rem2} {
				for i, reading := range readings {
					if (reading == 0) != (i < inTail) {
						t.Errorf("%s: %s is %g at x = %g, t = %g", method, name, reading, points.X[i], points.T[i])
					}
				}
			}
		}
	}
}
