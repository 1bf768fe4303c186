package problem

import (
	"errors"
	"math"

	"github.com/fracsweep/sweep/solver"
)

// negligible is the share of the exact solution's size up to which it may miss
// the boundary and initial values. Rounding in a formula can come near it.
const negligible = 1e-10

// checkTimes are the shares of t_end at which the exact solution is checked.
var checkTimes = [...]float64{0, 0.2137, 0.618, 1}

// size estimates the field's greatest magnitude from n points in x.
func (f *boundField) size(n int) float64 {
	x, values, most := probes(n, f.length), make([]float64, n), 0.0
	for _, share := range checkTimes {
		f.bound.Eval(values, x, share*f.tEnd)
		most = max(most, largest(values))
	}
	return most
}

// isNegligible reports whether v is negligible beside the field. It samples
// more finely before it says no, since a few points can miss a narrow pulse.
func (f *boundField) isNegligible(v float64) bool {
	v = math.Abs(v)
	return v == 0 || v <= negligible*f.size(8) || v <= negligible*f.size(4096)
}

// checkEnds refuses an exact solution that breaks the boundary conditions.
func (f *boundField) checkEnds() error {
	// Each end, the nearest point that rounding cannot move past it, and a point
	// a little further in.
	x := []float64{0, 1e-15, 1e-12, 1, 1 - 1e-15, 1 - 1e-12}
	for i := range x {
		x[i] *= f.length
	}
	u := make([]float64, len(x))
	for _, share := range checkTimes {
		t := share * f.tEnd
		f.bound.Eval(u, x, t)
		for end := 0; end < len(x); end += 3 {
			v := u[end]
			if math.IsNaN(v) { // For example, x·log(x) is NaN at 0.
				v = u[end+1]
			}
			// In float64, sqrt(sin(pi*x)) is 1e-8 at x = 1, but still falling fast.
			falling := math.Abs(v) < 0.9*math.Abs(u[end+2])
			switch {
			case !finite(u[end+2]):
				// That is no fault of the end, and fails only the jobs that meet it.
			case !falling && !f.isNegligible(v):
				return refuse("exact", "it is %.6g at x = %g, t = %.6g, but the equation has u = 0 at both ends; "+
					"check length, which is %g, or multiply by a factor such as x*(length - x)", v, x[end], t, f.length)
			}
		}
	}
	return nil
}

// agreeing returns the initial condition, which fails wherever it is not the
// exact solution at t = 0. It tries some points at once.
func agreeing(initial, exact *boundField) (solver.Func, error) {
	var wanted []float64
	checked := func(dst, x []float64) error {
		if err := initial.atStart(dst, x); err != nil {
			return err
		}
		wanted = append(wanted[:0], x...)
		exact.bound.Eval(wanted, x, 0)
		worst, gap := 0, 0.0
		for i := range x {
			// Where exact is NaN, as t·log(t) is, initial supplies the limit.
			if d := math.Abs(dst[i] - wanted[i]); d > gap {
				worst, gap = i, d
			}
		}
		if gap <= negligible*largest(wanted) || exact.isNegligible(gap) {
			return nil
		}
		return refuse("initial", "it is %.12g at x = %.6g, but exact is %.12g there at t = 0; "+
			"correct one of them, or leave initial out to have it follow from exact", dst[worst], x[worst], wanted[worst])
	}
	x := probes(32, exact.length)
	if err, ok := errors.AsType[*DefinitionError](checked(make([]float64, len(x)), x)); ok {
		return nil, err
	}
	return checked, nil
}
