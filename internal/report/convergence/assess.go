package convergence

import (
	"math"

	"gonum.org/v1/gonum/stat"
)

// Setting is what the rows of a series share, and what is measured on them.
type Setting struct {
	// Order is the scheme's order in h at the measured stage.
	Order int
	// Ceiling, if not 0, is a lower order at which the stage ends up on fine
	// grids, however smooth the solution is.
	Ceiling float64
	// Refinement is how many times finer than the row's own grid the finest
	// grid behind the measure is: 1, 2 or 4.
	Refinement int
	// Estimated says that the measure is the difference between the solutions on
	// the row's grid and on one twice as fine, for want of an exact solution.
	Estimated bool
}

// Sample is what one row measured.
type Sample struct {
	Point
	// Measure is the error or the difference. It is NaN if there is neither.
	Measure float64
	// Scale is the size of the solution in the measure's norm.
	Scale float64
	// Stiffness is the factor by which the solve behind the measure magnifies a
	// rounding of its matrix.
	Stiffness float64
	// Mismatch says that halving both steps hardly changes the row's error.
	Mismatch bool
}

func (s Sample) isUnresolved() bool { return s.Measure > s.Scale/2 }

// Verdict is one cell of a table. A number that does not exist is NaN.
type Verdict struct {
	Error, Order float64
	Note         Note
}

// Summary describes a whole series. A number that does not exist is NaN.
type Summary struct {
	// Expected is the order of the scheme along the series, for a smooth solution.
	Expected float64
	// Fit is the least-squares order of the cells that no note spoils.
	Fit float64
	// Unsettled says that Fit is far from the last orders, and so is an average
	// over grids that do not share one order.
	Unsettled bool
	// Safety is the factor in the series' error estimates.
	Safety float64
}

// assessment is the work on one series.
type assessment struct {
	Setting
	ladder   Ladder
	samples  []Sample
	cells    []Verdict
	expected float64
}

// Assess fills cells with the verdicts on samples, which go from coarse to fine.
// A row that is in no series is assessed alone, with the zero Ladder.
func Assess(setting Setting, ladder Ladder, samples []Sample, cells []Verdict) Summary {
	a := assessment{setting, ladder, samples, cells, setting.expected(ladder)}
	for i, s := range samples {
		cells[i] = Verdict{Error: s.Measure, Order: math.NaN()}
		if i > 0 && s.Measure > 0 && samples[i-1].Measure > 0 {
			cells[i].Order = (math.Log2(samples[i-1].Measure) - math.Log2(s.Measure)) / math.Log2(a.ratio(i))
		}
	}
	a.markRoundOff()
	a.markFixedStep()
	a.markSlow()
	fit, last := a.fit(), a.lastUsable()
	summary := Summary{
		Expected: a.expected, Fit: fit, Safety: math.NaN(),
		Unsettled: math.Abs(a.order(last)-fit) > a.margin() || math.Abs(a.order(last-1)-fit) > 2*a.margin(),
	}
	if setting.Estimated {
		summary.Safety = a.estimateErrors(fit, a.order(last))
	}
	return summary
}

// timeOrder is the stage's order in τ. The error of Crank-Nicolson has even
// powers of τ only, and extrapolation removes those below Order.
func (s Setting) timeOrder() float64 { return float64(s.Order + s.Order%2) }

func (s Setting) expected(l Ladder) float64 {
	switch l.By {
	case ByH:
		return float64(s.Order)
	case ByTau:
		return s.timeOrder()
	case ByBoth:
		return min(float64(s.Order), l.Power*s.timeOrder())
	}
	return math.NaN()
}

// margin is the distance at which two orders differ.
func (a *assessment) margin() float64 { return max(0.2, a.expected/10) }

// ratio is the step of cell i-1 over the step of cell i.
func (a *assessment) ratio(i int) float64 {
	return float64(a.ladder.Refined(a.samples[i].Point)) / float64(a.ladder.Refined(a.samples[i-1].Point))
}

func (a *assessment) fit() float64 {
	var x, y []float64
	for i, s := range a.samples {
		if len(a.samples) > 1 && s.Measure > 0 && !a.cells[i].Note.Spoils() {
			x, y = append(x, -math.Log(float64(a.ladder.Refined(s.Point)))), append(y, math.Log(s.Measure))
		}
	}
	if len(x) < 2 {
		return math.NaN()
	}
	_, slope := stat.LinearRegression(x, y, nil, false)
	return slope
}

// Roache's safety factors (Verification and Validation in Computational Science
// and Engineering, 1998), for an order that was observed and one that is assumed.
const (
	observedSafety = 1.25
	assumedSafety  = 3
)

// leastOrder is the order below which differences are not taken to converge.
const leastOrder = 0.1

// estimateErrors turns each difference d into the grid convergence index of the
// coarser solution, safety·d/(1 − 2⁻ᵖ). One p serves the whole series, so the
// estimates have the orders of the differences. A lower p gives the larger
// estimate, so an order that falls on the finest grid counts, down to 0.5.
func (a *assessment) estimateErrors(fit, finest float64) (safety float64) {
	safety, order := observedSafety, min(fit, float64(a.Order))
	if finest < order {
		order = min(order, max(finest, 0.5))
	}
	switch {
	case math.IsNaN(fit):
		safety, order = assumedSafety, float64(a.Order)
	case fit < leastOrder:
		safety = math.NaN()
	}
	for i := range a.cells {
		a.cells[i].Error *= safety / (1 - math.Exp2(-order))
	}
	return safety
}
