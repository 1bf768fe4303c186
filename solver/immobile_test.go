package solver

import (
	"math"
	"testing"
)

var immobileModel = &ObservationModel{Immobile: true, Eval: func(s Sample) float64 { return s.Immobile }}

func TestTheImmobileValueAtAnEndFollowsTheGivenValue(t *testing.T) {
	const at, until = 2.9, 1.3
	integral := func(t float64) float64 { return math.Pow(t, 0.6) / math.Gamma(1.6) }
	ofRate, ofOrder := math.Exp(-0.7*(at-until))-math.Exp(-0.7*at), integral(at)-integral(at-until)
	for zone, want := range map[Immobile]float64{
		{Capacity: 2, Rate: 0.7}:                ofRate,
		{Capacity: 2, Rate: 0.7, Filled: true}:  ofRate + 3*math.Exp(-0.7*at),
		{Capacity: 2, Order: 0.4}:               ofOrder,
		{Capacity: 2, Order: 0.4, Filled: true}: ofOrder - 3*integral(at),
	} {
		withEnds := column(pulseEnd(ValueEnd, 1, 0, until))
		withEnds.Immobile, withEnds.Model, withEnds.Initial = &zone, immobileModel, pointwise(func(x float64) float64 { return 3 + x })
		withBoundary := withEnds
		withBoundary.Ends, withBoundary.Switches = nil, []float64{until}
		withBoundary.Boundary = func(dst, _ []float64, t float64) error { return withEnds.Ends[0].Func(dst, []float64{t, until}) }
		withEnds.Beta = 1.4 // u then has an infinite slope at the end.
		o := Options{Cells: 8, Steps: 8, DampedSteps: 2, Observe: &Observations{X: []float64{0}, T: []float64{at}}}
		for _, p := range []Problem{withEnds, withBoundary} {
			if got := mustSolve(t, p, o).Probes.CN[0]; !within(got, want, 1e-9) {
				t.Errorf("%+v at beta %g holds %.12g, want %.12g", zone, p.Beta, got, want)
			}
		}
	}
}

// A zone that does not exchange keeps its initial value, also next to a side where u is 0.
func TestAFilledZoneReachesTheSidesOfABox(t *testing.T) {
	p, o := sineMode(2, 0.5, 0.5, 0.5)
	p.Immobile, p.Model, p.Initial = &Immobile{Capacity: 1, Filled: true}, immobileModel, nil
	p.Start = Data{Products: []Product{{X: Factor{Func: pointwise(math.Exp)}, Y: Factor{Func: pointwise(math.Cos)}}}}
	o.Observe.X, o.Observe.Y = []float64{0, 0.4, 0.99 * p.Length}, []float64{0.3, 0.01, p.Y.Length}
	for i, got := range mustSolve(t, p, o).Probes.CN {
		if want := math.Exp(o.Observe.X[i]) * math.Cos(o.Observe.Y[i]); !within(got, want, 1e-9) {
			t.Errorf("observation %d is %.12g, want %.12g", i+1, got, want)
		}
	}
}
