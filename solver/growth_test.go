package solver

import (
	"fmt"
	"math"
	"testing"
)

// fisher is a front that spreads at speed 2 from x < 10 into the unstable state u = 0.
func fisher(length, end float64) Problem {
	logistic := func(dst, slope, u []float64, _ Nodes, _ float64) error {
		for i, v := range u {
			if dst[i] = v * (1 - v); slope != nil {
				slope[i] = 1 - 2*v
			}
		}
		return nil
	}
	return Problem{Beta: 2, KBeta: 1, Length: length, TEnd: end, Reaction: &Reaction{Eval: logistic},
		Start: Data{Products: []Product{{X: Factor{Func: box(0, 9.9)}}}}}
}

func TestRoundOffDoesNotGrowAheadOfAFront(t *testing.T) {
	p := fisher(200, 32)
	p.Boundary = func(dst, x []float64, _ float64) error { return box(0, 9.9)(dst, x) }
	at := &Observations{X: []float64{60, 100, 150}, T: []float64{32, 32, 32}}
	for _, method := range allMethods {
		got := mustSolve(t, p, Options{Cells: 400, Steps: 640, Method: method, Observe: at}).Probes.CN
		// These are from Newton's method with SciPy's solve_banded in every step. Our iteration stops
		// by the maximum norm, which leaves a tail about seven digits.
		if !within(got[0], 0.954388605, 1e-9) || !within(got[1]/3.67033660e-15, 1, 1e-6) || !within(got[2]/5.57141113e-50, 1, 1e-6) {
			t.Errorf("%s gives %g", method, got)
		}
	}
}

func TestTailsKeepTheirDigitsWithEveryKindOfCoefficient(t *testing.T) {
	varying := &Coefficient{Varies: AlongX | AlongT, Func: func(dst []float64, at Nodes, t float64) error {
		for i := range dst {
			dst[i] = 1 + 0.1*math.Sin(at.X[i%len(at.X)]+t)
		}
		return nil
	}}
	for name, transport := range map[string]Transport{"constant": {}, "flow": {Velocity: &Coefficient{Value: 0.1}}, "varying": {Riesz: varying}} {
		for _, c := range []struct {
			cells     int
			betaY     float64
			splitting Splitting
		}{{120, 0, ""}, {120, 2, Unsplit}, {300, 2, Unsplit}, {120, 2, ADI}, {300, 1.5, ADI}} {
			t.Run(fmt.Sprint(name, c), func(t *testing.T) {
				p, at := fisher(150, 16), &Observations{X: []float64{20, 140}, T: []float64{16, 16}}
				if p.Transport = transport; c.betaY != 0 {
					p.Y, at.Y = &Direction{Beta: c.betaY, KBeta: 1, Length: 40}, []float64{20, 20}
				}
				got := mustSolve(t, p, Options{Cells: c.cells, CellsY: 6, Steps: 64, Splitting: c.splitting, Observe: at}).Probes.CN
				if !(got[0] > 0.9 && got[1] > 0 && got[1] < 1e-50) {
					t.Errorf("u is %g behind the front and %g far ahead of it", got[0], got[1])
				}
			})
		}
	}
}

func TestRipplesInABoxKeepTheFastMethodAndAFrontDoesNot(t *testing.T) {
	ripples := Factor{Func: func(dst, x []float64) error {
		for i := range dst {
			dst[i] = 0.2 + 0.1*math.Sin(x[i])
		}
		return nil
	}}
	p := fisher(100, 30)
	p.Y = &Direction{Beta: 2, KBeta: 1, Length: 100}
	for want, x := range map[Method]Factor{Dense: ripples, March: {Func: box(0, 9.9)}} {
		p.Start.Products = []Product{{X: x, Y: ripples}}
		if got := mustSolve(t, p, Options{Cells: 24, Steps: 100, Method: Dense}).Method; Method(got) != want {
			t.Errorf("the method is %s, want %s", got, want)
		}
	}
}
