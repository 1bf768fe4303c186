package convergence

import "math"

const (
	epsilon = 0x1p-52
	// underflow is the size below which a float64 loses digits.
	underflow = 0x1p-1022
	// sourceAccuracy is the relative accuracy of a source term that was computed by quadrature or an alternating sum.
	sourceAccuracy = 1e-10
)

// stalled is the order below which an error is taken to have stopped falling.
const stalled = 0.3

// order is the order of cell i, or NaN if it has none or there is no such cell.
func (a *assessment) order(i int) float64 {
	if i < 1 {
		return math.NaN()
	}
	return a.cells[i].Order
}

// isSteady reports whether cell i goes on converging as the one before it did.
func (a *assessment) isSteady(i int) bool {
	return a.order(i) > 0.5 && math.Abs(a.order(i)-a.order(i-1)) < 0.1
}

// lastUsable returns the index of the finest cell that is in the fit, or -1.
func (a *assessment) lastUsable() int {
	i := len(a.cells) - 1
	for i >= 0 && a.cells[i].Note.ExcludesFromFit() {
		i--
	}
	return i
}

// noise estimates the round-off in a sample. The typical value comes mostly from rounding the matrix. The
// worst case also allows for the accuracy of the source, and for rounding errors of the same sign in every
// time step.
func (a *assessment) noise(s Sample) (typical, worst float64) {
	steps := float64(a.Refinement) * s.Steps
	relative := epsilon * (8 + math.Sqrt(steps) + s.Stiffness)
	return relative * a.scale(s), max(100*relative, epsilon*steps, sourceAccuracy) * a.scale(s)
}

// scale is the size of the numbers whose rounding errors a sample contains.
func (a *assessment) scale(s Sample) float64 {
	if math.IsNaN(s.Scale) {
		return a.largest
	}
	return s.Scale
}

// markRoundOff marks the errors that are only round-off. An error is marked if it is far below the typical
// noise, whatever its order; if it is within the typical noise and its order is not steady or as expected;
// or if it is within the worst noise and has stopped falling.
func (a *assessment) markRoundOff() {
	reached := false
	for i, s := range a.samples {
		typical, worst := a.noise(s)
		size, order := math.Abs(s.Measure), a.order(i)
		isSound := a.isSteady(i) || math.Abs(order-a.expected) < 0.1
		stopped := reached || order < stalled || order < a.order(i-1)/2
		switch {
		case s.Measure == 0:
			a.cells[i].Note = Zero
		case size <= max(typical/100, underflow), size <= typical && !isSound, size <= worst && stopped && !a.isLevel(i):
			a.cells[i].Note, reached = RoundOff, true
		case s.Measure < 0:
			a.cells[i].Note = NegativeSigned
		}
	}
}

// markNearExactError removes the errors that may be those of the exact solution, and the orders that rest on them.
func (a *assessment) markNearExactError() {
	for i, s := range a.samples {
		if math.Abs(s.Measure) < s.Least {
			a.cells[i] = Verdict{Error: math.NaN(), Order: math.NaN(), Note: NearExactError}
			if i+1 < len(a.cells) {
				a.cells[i+1].Order = math.NaN()
			}
		}
	}
}

// isLevel reports whether cell i is one of three in a row with the same error, above the source's
// accuracy. Such an error is real, since round-off would differ from one h to the next.
func (a *assessment) isLevel(i int) bool {
	isFlat := func(i int) bool { return i < len(a.cells) && math.Abs(a.order(i)) < 0.1 }
	if s := a.samples[i]; a.series.By == ByTau || math.Abs(s.Measure) <= sourceAccuracy*a.scale(s) {
		return false
	}
	return (isFlat(i) && (isFlat(i-1) || isFlat(i+1))) || (isFlat(i+1) && isFlat(i+2))
}

// diverges reports whether the second halving of the finest usable row's steps
// changes its solution more than the first, and more than round-off can.
func (a *assessment) diverges() bool {
	last := a.lastUsable()
	if last < 0 {
		return false
	}
	s := a.samples[last]
	_, worst := a.noise(s)
	return s.Diff2 > s.Diff1 && s.Diff2 > worst
}

// markSlow marks growing errors, and low orders that last to the fine end. A low
// order that recovers on finer grids needs no warning.
func (a *assessment) markSlow() {
	for i, s := range a.samples {
		switch grows := a.cells[i].Note == NoNote && a.order(i) < 0; {
		case grows && s.isUnresolved():
			a.cells[i].Note = GrowsUnresolved
		case grows:
			a.cells[i].Note = Grows
		}
	}
	last := a.lastUsable()
	if !a.isLow(a.order(last)) {
		return
	}
	cause := a.slowCause(last)
	for i := last; a.isLow(a.order(i)) && !a.cells[i].Note.ExcludesFromFit(); i-- {
		if a.cells[i].Note == NoNote || cause == SlowMismatch {
			a.cells[i].Note = cause
		}
	}
}

func (a *assessment) isLow(order float64) bool { return order < a.expected-a.margin() }

// fewSteps is the largest number of time steps that is too few to show an order.
const fewSteps = 7

// fewCells is the largest number of cells at which two similar orders may be a coincidence.
const fewCells = 31

// slowCause returns the best supported reason for the low order of the finest usable cell.
func (a *assessment) slowCause(last int) Note {
	order, before, s := a.order(last), a.order(last-1), a.samples[last]
	refinesTau, blamesEnds := a.series.By == ByTau || a.series.By == ByBoth, a.series.By != ByTau && a.KeepsEndTerm && order < 1.5
	// The order that the error in time alone would show, with τ as it was rounded.
	inTime := a.TimeOrder * math.Log(s.Steps/a.samples[last-1].Steps) / math.Log(a.ratio(last))
	switch {
	case a.Source == WrongSource, a.Source == UnknownSource && s.isMismatch() && !a.isRising(last):
		return SlowMismatch
	case s.isUnresolved() && !a.isRising(last):
		return SlowUnresolved
	case a.fixedStepBends(last):
		return SlowFixedStep
	case refinesTau && s.Steps <= fewSteps:
		return SlowFewSteps
	case a.series.By == ByBoth && !a.series.Irregular && a.isLow(inTime) && order > inTime-a.margin() && !a.isSteady(last):
		return SlowRounding
	case refinesTau && a.Switches:
		return SlowSwitch
	case refinesTau && a.IsDamped:
		return SlowDamped
	case a.isRising(last):
		return SlowCoarse
	case math.IsNaN(before):
		return SlowTwoGrids
	case a.suspectedFloor(last) > 0 && math.IsNaN(a.fixedStepError(last, 0)):
		return SlowUnmeasured
	case blamesEnds && a.Estimated && order > 0.5 && order < before && before < a.order(last-2):
		return SlowEnds // A term of lower order is taking over.
	case s.isMismatch() || order < stalled/3 || order < before/2 || math.Abs(order-before) > 0.3:
		return SlowUnexplained
	case a.series.By != ByTau && a.series.By != ByStep && s.Cells <= fewCells:
		return SlowFewCells
	case a.series.By != ByTau && a.Ceiling > 0 && order > a.Ceiling-0.2:
		return SlowCeiling
	case blamesEnds:
		return SlowEnds
	}
	return SlowRough
}

// isRising reports whether the order at cell i is on its way up, and not just
// creeping towards a low limit.
func (a *assessment) isRising(i int) bool {
	gain, earlierGain := a.order(i)-a.order(i-1), a.order(i-1)-a.order(i-2)
	if gain < earlierGain {
		// Gains that go on shrinking at this rate add up to a geometric series.
		return gain > 0 && (gain > 0.1 || !a.isLow(a.order(i)+gain*gain/(earlierGain-gain)))
	}
	return gain > min(0.05, a.order(i)/20) && gain > 0.001
}
