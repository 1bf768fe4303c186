package convergence

import (
	"math"

	"gonum.org/v1/gonum/stat"
)

// Setting is what the rows of a series share, and what is measured on them.
type Setting struct {
	// Order and TimeOrder are the orders in h and in τ that the measure should have.
	// One is infinite if the measure holds no error of that step.
	// With only one step, Order is its order, or NaN if that is unknown.
	Order, TimeOrder float64
	// Ceiling, if not 0, is a lower order that the measure tends to on fine meshes, however smooth the solution is.
	Ceiling float64
	// Refinement is the factor by which the finest mesh used for the measure is finer than the row's own mesh.
	Refinement int
	// Estimated says that there is no exact solution, so the measure is the difference between the solutions
	// on the row's mesh and on one twice as fine.
	Estimated bool
	// IsCoarse says that the measure is of the row's own solution at its end time, without extrapolation, and
	// so can be compared with Sample.Diff1 and Diff2.
	IsCoarse bool
	// Finer returns the measure of sample i with the fixed step divided by at least factor, and the actual
	// divisor. The measure is NaN if it is not available.
	Finer func(i, factor int) (measure, divisor float64)

	Source Source
	// Switches says that the source jumps in time, and the time rule does not resolve the jump.
	Switches bool
	// IsDamped says that many time steps of the finest row, but not all, are of a lower order.
	IsDamped bool
	// KeepsEndTerm says that the ends of the domain may add a term of order h to the error, which the study's settings do
	// not remove but other settings would.
	KeepsEndTerm bool
}

// Source says whether the source term is known to be consistent with the exact solution.
type Source uint8

// These say what is known about the consistency of a source term with the exact solution.
const (
	UnknownSource Source = iota
	RightSource
	WrongSource
)

// Sample is what one row measured.
type Sample struct {
	Point
	// Measure is the error or the difference. It is NaN if there is neither.
	Measure float64
	// Next is, for an Estimated measure, the difference that one more halving gives. It is 0 or NaN if unknown.
	Next float64
	// Scale is the size of the solution in the measure's norm, or NaN if that is unknown.
	Scale float64
	// Least is the smallest error that can be distinguished from the exact solution's own error. It is 0
	// unless that solution was computed.
	Least float64
	// Stiffness is the factor by which the solver magnifies rounding errors in its matrix.
	Stiffness float64
	// Diff1 and Diff2 are the changes in the solution from halving both steps once and then again. CoarseError
	// is the error without extrapolation. All are in the max norm, and NaN if unknown.
	Diff1, Diff2, CoarseError float64
}

// isMismatch reports whether halving both steps hardly changes the row's error.
func (s Sample) isMismatch() bool { return s.Diff1 < s.CoarseError/20 }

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
	// Fit is the least-squares order of the cells whose note does not exclude them.
	Fit float64
	// Unsettled says that Fit is far from the last orders, and so is an average
	// over grids that do not share one order.
	Unsettled bool
	// Diverges says that halving the finest row's steps a second time changes its solution more than the first time.
	Diverges bool
	// InDoubt says that the order of estimated errors may not be that of the true ones, because the finer
	// meshes of the last two usable rows do not repeat it. NextOrder is then the order that those meshes show.
	InDoubt   bool
	NextOrder float64
	// Safety is the factor in the series' error estimates.
	Safety float64
}

// assessment is the work on one series.
type assessment struct {
	Setting
	series   Series
	samples  []Sample
	cells    []Verdict
	expected float64
	// largest is the largest measure, which stands in for an unknown Scale.
	largest float64
	// measured holds the measurements so far, from Setting.Finer, of the error due to the step that is not refined.
	// measuredAt is the cell at which they were made.
	measured   []float64
	measuredAt int
	// isUnmeasured says that the step which is not refined is suspected of dominating the error, but that its error
	// could not be measured.
	isUnmeasured bool
}

// Assess fills cells with the verdicts on samples, which go from coarse to fine.
// A row that is in no series is assessed alone, with the zero Series.
func Assess(setting Setting, series Series, samples []Sample, cells []Verdict) Summary {
	a := assessment{Setting: setting, series: series, samples: samples, cells: cells, expected: setting.expected(series)}
	for i, s := range samples {
		cells[i] = Verdict{Error: s.Measure, Order: math.NaN()}
		if s.Measure > a.largest {
			a.largest = s.Measure
		}
		if i > 0 && s.Measure > 0 && samples[i-1].Measure > 0 {
			cells[i].Order = (math.Log2(samples[i-1].Measure) - math.Log2(s.Measure)) / math.Log2(a.ratio(i))
		}
	}
	a.markRoundOff()
	a.markNearExactError()
	diverges := a.diverges()
	if !diverges {
		a.markFixedStep()
	}
	a.markSlow()
	fit, last := a.fit(), a.lastUsable()
	summary := Summary{
		Expected: a.expected, Fit: fit, Safety: math.NaN(), Diverges: diverges,
		Unsettled: math.Abs(a.order(last)-fit) > a.margin() || math.Abs(a.order(last-1)-fit) > 2*a.margin(),
	}
	if diverges && cells[last].Note == NoNote {
		cells[last].Note = Diverges
	}
	if a.isUnmeasured && cells[last].Note == NoNote {
		cells[last].Note = Unmeasured
	}
	if setting.Estimated {
		summary.Safety = a.estimateErrors(fit, a.order(last), diverges)
		summary.NextOrder, summary.InDoubt = a.lookAhead(last)
	}
	return summary
}

func (s Setting) expected(l Series) float64 {
	switch l.By {
	case ByH, ByStep:
		return s.Order
	case ByTau:
		return s.TimeOrder
	case ByBoth:
		return min(s.Order, l.Power*s.TimeOrder)
	}
	return math.NaN()
}

// margin is how far apart two orders must be to count as different.
func (a *assessment) margin() float64 {
	if a.expected > 2 { // It is NaN if no order is expected.
		return a.expected / 10
	}
	return 0.2
}

// ratio is the step of cell i-1 over the step of cell i.
func (a *assessment) ratio(i int) float64 {
	return a.series.Refined(a.samples[i].Point) / a.series.Refined(a.samples[i-1].Point)
}

func (a *assessment) fit() float64 {
	if len(a.samples) < 2 {
		return math.NaN()
	}
	x, y := make([]float64, 0, len(a.samples)), make([]float64, 0, len(a.samples))
	for i, s := range a.samples {
		if s.Measure > 0 && !a.cells[i].Note.ExcludesFromFit() {
			x, y = append(x, -math.Log(a.series.Refined(s.Point))), append(y, math.Log(s.Measure))
		}
	}
	if len(x) < 2 {
		return math.NaN()
	}
	_, slope := stat.LinearRegression(x, y, nil, false)
	return slope
}

// lookAhead returns the order between cell i and the one before it, when both rows have their steps halved
// once more. It also reports whether the order of cell i is in doubt, and marks the cell if it is too high.
//
// An error term of low order is a smaller share of a difference than of the error itself. So the order of
// the differences lags behind the true order, by about one halving.
func (a *assessment) lookAhead(i int) (next float64, inDoubt bool) {
	// agreement is how close the orders of a series are once one error term dominates.
	const agreement, fall = 0.05, 0.3
	if i < 1 {
		return math.NaN(), false
	}
	s, order := a.samples[i], a.order(i)
	if noise, _ := a.noise(s); !(s.Next > noise && a.samples[i-1].Next > noise) {
		return math.NaN(), false
	}
	next = math.Log(a.samples[i-1].Next/s.Next) / math.Log(a.ratio(i))
	if a.cells[i].Note == NoNote && next < order-fall && a.isLow(next) {
		a.cells[i].Note = Falling
	}
	return next, math.Abs(next-order) > agreement || math.Abs(math.Log2(s.Measure/s.Next)-order) > agreement
}

// Roache's safety factors (Verification and Validation in Computational Science
// and Engineering, 1998), for an order that was observed and one that is assumed.
const (
	observedSafety = 1.25
	assumedSafety  = 3
)

// leastOrder is the order below which differences are not taken to converge.
const leastOrder = 0.1

// estimateErrors turns each difference d into the grid convergence index of the coarser solution,
// safety·d/(1 − 2⁻ᵖ). The whole series uses one order p, so the estimates converge as the differences do.
// If the finest order is below the fitted one, it is used instead (but no lower than 0.5), since that
// gives the safer estimate.
func (a *assessment) estimateErrors(fit, finest float64, diverges bool) (safety float64) {
	nominal := a.Order
	if a.series.By != ByStep && a.TimeOrder > 0 {
		nominal = min(nominal, a.TimeOrder)
	}
	if math.IsInf(a.Order, 1) && a.series.By == ByBoth { // Only τ is halved, and the orders are against h.
		fit, finest = fit/a.series.Power, finest/a.series.Power
	}
	safety, order := observedSafety, min(fit, nominal)
	if finest < order {
		order = min(order, max(finest, 0.5))
	}
	switch {
	case diverges || fit < leastOrder:
		safety = math.NaN()
	case math.IsNaN(fit):
		safety, order = assumedSafety, nominal
	}
	for i := range a.cells {
		a.cells[i].Error *= safety / (1 - math.Exp2(-order))
	}
	return safety
}
