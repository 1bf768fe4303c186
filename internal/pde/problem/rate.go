package problem

import (
	"fmt"
	"math"

	"github.com/fracsweep/sweep/internal/pde/problem/riesz"
	"github.com/fracsweep/sweep/solver"
)

// boundRate returns g′.
func (p *derivedProduct) boundRate(exact *boundField) (solver.Func, error) {
	if p.timeMayJump {
		switch at, found, err := riesz.FindJump(along(p.time, exact.values), 0, exact.tEnd); {
		case err != nil:
			return nil, cannotDerive(fmt.Errorf("in t, %w", err), "choose a smoother solution")
		case found:
			return nil, cannotDerive(fmt.Errorf("it jumps at t = %.6g, which takes an infinite source", at), "make it continuous")
		}
	}
	eval := along(p.rate, exact.values)
	first := limit(eval, exact.tEnd, 0, 1e-150, 1e-75)
	last := limit(eval, exact.tEnd, 1, 1-1e-15, 1-4e-15)
	rate := func(dst, t []float64) error {
		eval(dst, t)
		for i := range t {
			if t[i] == 0 {
				dst[i] = first
			} else if t[i] > exact.tEnd*(1-5e-16) {
				dst[i] = last
			}
		}
		if i := firstNonFinite(dst[:len(t)]); i >= 0 {
			return cannotDerive(fmt.Errorf("the time derivative of %s is %g at t = %g, for every x, and the scheme needs the source there",
				quote(exact.text), dst[i], t[i]), "choose a solution with a finite one")
		}
		return nil
	}
	return rate, rate(make([]float64, 2), []float64{0, exact.tEnd})
}

// limit returns f at an end of (0, span) as seen from inside, where it settles.
// The formula of a derivative can be wrong at just that point: at t = 0 that of
// t·√t is 0·∞, and that of max(0, t) takes the other branch. The end and two
// points near it are given as shares of the span.
func limit(f riesz.Func, span, end, nearest, near float64) float64 {
	at := append([]float64{end * span, nearest * span, near * span}, probes(8, span)...)
	v := make([]float64, len(at))
	f(v, at)
	if slack := 1e-12 * largest(v[3:]); math.Abs(v[1]-v[2]) <= slack && !(math.Abs(v[0]-v[1]) <= slack) {
		return v[1]
	}
	return v[0]
}
