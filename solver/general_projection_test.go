package solver

import (
	"math"
	"testing"

	"pgregory.net/rapid"
)

// drawSteadyLine draws a linear problem on a line whose operator does not depend on t. Its flow may
// cross the line and far outweigh the dispersion, and its data may be point masses.
func drawSteadyLine(t *rapid.T, cells, steps [2]float64) (Problem, Options) {
	p := drawEquation(t)
	o := Options{
		Cells: int(logEvenly(t, "cells", cells[0], cells[1])), Steps: int(logEvenly(t, "steps", steps[0], steps[1])),
		Scheme: rapid.SampledFrom(allSchemes).Draw(t, "scheme"), Profile: true,
		TimeRule: []TimeRule{Trapezoid, Trapezoid, Midpoint, Mean, Euler}[int(evenly(t, "rule", 0, 5))],
	}
	p.TEnd = logEvenly(t, "spreading", 1e-4, 0.5) * math.Pow(p.Length, p.Beta) / p.KBeta
	p.KAlpha = min(p.KAlpha, p.KBeta)
	most := []Coordinates{0, AlongX}[int(evenly(t, "varies", 0, 2))]
	speed := logEvenly(t, "crossings", 0.02, 1.5) * p.Length / p.TEnd
	p.Velocity = drawPlainTerm(t, most, -speed/2, speed).coefficient()
	if o.Scheme != Centred {
		p.Left, p.Right = drawPlainTerm(t, most, 0, 2).coefficient(), drawPlainTerm(t, most, 0, 2).coefficient()
	}
	if chance(t, "reaction", 0.5) {
		rate, offset := drawPlainTerm(t, most, -8, 6), plainTerm{}
		if chance(t, "offset", 0.3) {
			offset = drawPlainTerm(t, most, -1, 1)
		}
		p.Reaction = reactionOf(func(u, x, _ float64) (value, slope float64) {
			return (rate.value(x, 0)*u + offset.value(x, 0)) / p.TEnd, rate.value(x, 0) / p.TEnd
		})
		p.Reaction.Linear, p.Reaction.Varies = true, rate.varies|offset.varies
	}
	if chance(t, "source", 0.3) {
		p.Terms = []Term{{drawSignal(t, p.TEnd), drawShape(t, p.Length)}}
	}
	switch {
	case chance(t, "point", 0.4):
		p.Start, o.DampedSteps = pointAt(evenly(t, "release", 0.1, 0.9)*p.Length), 2
	case p.Terms == nil || chance(t, "initial", 0.5):
		p.Initial, o.DampedSteps = drawShape(t, p.Length), int(evenly(t, "damped", 0, 3))
	}
	if chance(t, "observed", 0.5) {
		o.Observe = &Observations{X: []float64{p.Length / 3, p.Length / 2}, T: []float64{0, p.TEnd}, TEnd: p.TEnd}
		for earliest, i := logEvenly(t, "earliest", 1e-3, 1), 0; i < 8; i++ {
			o.Observe.X = append(o.Observe.X, evenly(t, "x", 0, p.Length))
			o.Observe.T = append(o.Observe.T, logEvenly(t, "t", earliest, 1)*p.TEnd)
		}
	}
	return p, o
}

func TestProjectionMatchesMarchOnAnyOperator(t *testing.T) {
	drawn, projected, worst := 0, 0, 0.0
	rapid.Check(t, func(t *rapid.T) {
		p, o := drawSteadyLine(t, [2]float64{8, 600}, [2]float64{8, 600})
		o.Method = March
		want := mustSolve(t, p, o)
		o.Method = Projection
		got := mustSolve(t, p, o)
		off := distance(got.Profile.CN, want.Profile.CN) / max(want.UMax, 1e-300)
		if o.Observe != nil {
			off = max(off, distance(got.Probes.CN, want.Probes.CN)/max(want.UMax, maxAbs(want.Probes.CN), 1e-300))
		}
		if worst = max(worst, off); !(off <= 1e-10) {
			t.Fatalf("%+v on %+v ran %s, and is off by %.1e of max|u| = %.1e", o, p, got.Method, off, want.UMax)
		}
		if drawn++; got.Method == string(Projection) {
			projected++
		}
	})
	// A projection that always gave way would pass the comparison.
	if t.Logf("%d of %d were projected, to %.1e of max|u|", projected, drawn, worst); 4*projected < 3*drawn {
		t.Error("too few projections were verified")
	}
}

// decaying adds the reaction rate·u to a problem.
func decaying(p Problem, rate float64) Problem {
	p.Reaction = &Reaction{Linear: true, Eval: func(dst, slope, u []float64, _ Nodes, _ float64) error {
		for i := range dst {
			if dst[i] = rate * u[i]; slope != nil {
				slope[i] = rate
			}
		}
		return nil
	}}
	return p
}

func TestADecayIsProjectedAsAShift(t *testing.T) {
	for _, c := range []struct {
		p         Problem
		o         Options
		projected bool
	}{
		{decaying(roughProblem(), -3), Options{Cells: 200, Steps: 50}, true},
		{decaying(roughProblem(), -300), Options{Cells: 200, Steps: 50, DampedSteps: 2, TimeRule: Midpoint}, true},
		{decaying(smoothBox(2), -3), Options{Cells: 24, Steps: 20, DampedSteps: 1}, true},
		{decaying(smoothBox(2), 0), Options{Cells: 24, Steps: 20, Splitting: ADI}, true},
		{decaying(smoothBox(2), -3), Options{Cells: 24, Steps: 20, Splitting: ADI}, false},
		{decaying(smoothBox(2), 3), Options{Cells: 24, Steps: 20}, false},
	} {
		c.o.Method, c.o.Profile = March, true
		want := mustSolve(t, c.p, c.o)
		c.o.Method = Projection
		got := mustSolve(t, c.p, c.o)
		if off := distance(got.Profile.CN, want.Profile.CN); (got.Method == string(Projection)) != c.projected || !(off <= 1e-10*want.UMax) {
			t.Errorf("%+v ran %s, and is off by %.1e where max|u| is %.1e", c.o, got.Method, off, want.UMax)
		}
	}
}

// river is a point release that the flow carries over the given distance, at a Péclet number of 500
// for the whole line.
func river(beta, distance float64) Problem {
	return Problem{Beta: beta, KBeta: 0.002, Length: 1, TEnd: distance, Start: pointAt(0.1), Transport: Transport{Velocity: &Coefficient{Value: 1}}}
}

func TestProjectionGivesWayWhereRoundOffWouldShow(t *testing.T) {
	hidden := Problem{Beta: 1.3, KBeta: 1, Length: 1, TEnd: 1, Transport: Transport{Velocity: &Coefficient{Value: 0.1}}}
	hidden.Initial = pointwise(func(x float64) float64 { return math.Sin(300*x)*math.Exp(-300*(x-0.5)*(x-0.5)) + 1e-7*x*(1-x) })
	for name, c := range map[string]struct {
		p         Problem
		projected bool
	}{
		"a plume on its way":        {river(2, 0.6), true},
		"a plume that has left":     {river(2, 1.5), false},
		"growth behind a plume":     {decaying(river(2, 1.5), 6), false},
		"strong growth":             {decaying(river(1.7, 0.6), 40), false},
		"a trace beneath a ripple":  {hidden, false},
		"a strong decay, all alike": {decaying(river(2, 0.3), -60), true},
	} {
		o := Options{Cells: 400, Steps: 1000, DampedSteps: 2, Method: March}
		want, _ := interior(t, c.p, o)
		o.Method = Projection
		got, ran := interior(t, c.p, o)
		if off := distance(got, want) / maxAbs(want); (ran == Projection) != c.projected || !(off <= 1e-10) {
			t.Errorf("%s: ran %s, and is off by %.1e of max|u| = %.1e", name, ran, off, maxAbs(want))
		}
	}
}

func TestEstimateBoundsTheMemoryOfAGeneralProjection(t *testing.T) {
	fed, watched := river(1.8, 0.6), &Observations{TEnd: 0.6}
	fed.Terms = []Term{{cosine(5), box(0.2, 0.3)}}
	for i := range 300 {
		watched.X, watched.T = append(watched.X, 0.4), append(watched.T, 0.6*float64(i)/300)
	}
	for _, o := range []Options{{Cells: 8, Steps: 3}, {Cells: 40, Steps: 50_000}, {Cells: 1000, Steps: 1000}, {Cells: 300, Steps: 2000, Observe: watched}} {
		o.Method, o.DampedSteps = Projection, 2
		if used, bound := allocatedBytes(t, fed, o), Estimate(o, fed.Shape()).Bytes; used > bound {
			t.Errorf("%+v: allocated %d bytes, estimated %d", o, used, bound)
		}
	}
}
