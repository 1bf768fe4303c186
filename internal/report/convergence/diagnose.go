package convergence

import "math"

const (
	epsilon = 0x1p-52
	// underflow is the size below which a float64 loses digits.
	underflow = 0x1p-1022
)

// An order below stalled has stopped gaining.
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

// lastUsable is the finest cell that no note spoils, or -1.
func (a *assessment) lastUsable() int {
	i := len(a.cells) - 1
	for i >= 0 && a.cells[i].Note.Spoils() {
		i--
	}
	return i
}

// noise estimates the round-off in a sample, mostly from rounding the matrix.
// The worst case adds a rounding error of one sign in every time step, and the
// accuracy of a source term that came from quadrature or an alternating sum.
func (a *assessment) noise(s Sample) (typical, worst float64) {
	steps := float64(a.Refinement) * float64(s.Steps)
	relative := epsilon * (8 + math.Sqrt(steps) + s.Stiffness)
	return relative * s.Scale, max(100*relative, epsilon*steps, 1e-10) * s.Scale
}

// markRoundOff marks errors within the typical noise, unless their order shows
// that they are sound, and those within the worst once they have stopped gaining.
// Far below the typical noise, even a good order is taken for luck.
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
		case size <= max(typical/100, underflow), size <= typical && !isSound, size <= worst && stopped:
			a.cells[i].Note, reached = RoundOff, true
		case s.Measure < 0:
			a.cells[i].Note = NegativeSigned
		}
	}
}

// markFixedStep marks the fine end of a series in one step, where the other
// step's error shows. Within five times that error, it bends an order by 0.2.
func (a *assessment) markFixedStep() {
	last := a.lastUsable()
	if a.ladder.By == ByBoth || last < 1 || a.samples[last].Mismatch {
		return
	}
	floor := a.fixedStepError(last)
	for i := last; i >= 0 && a.samples[i].Measure < 5*floor && (i == last || !a.isSteady(i)); i-- {
		if a.cells[i].Note == NoNote {
			a.cells[i].Note = FixedStep
		}
	}
}

// fixedStepError estimates the fixed step's error if it dominates cell i, and
// is 0 otherwise. A low order alone is no evidence, for a rough solution gives
// one too; but then the order settles, where here it runs away.
func (a *assessment) fixedStepError(i int) float64 {
	order, before, here := a.order(i), a.order(i-1), a.samples[i].Measure
	switch {
	case order > stalled/3 && order < stalled && order > before/2:
		return 0 // very low, but not on its way to 0
	case order < stalled && a.canBlameFixedStep(i, 2):
		return here
	case i < 2 || !a.canBlameFixedStep(i, a.timeOrder()):
		return 0
	case order < before/2:
		return here
	case order > a.expected+0.4 && order > before+0.15:
		return here // the two steps' errors are about to cancel
	}
	// If the error is floor + C·step^expected, the floor drops out of its
	// differences, and they still shrink at the expected order.
	drop, earlierDrop := a.samples[i-1].Measure-here, a.samples[i-2].Measure-a.samples[i-1].Measure
	least := 0.85 * a.expected
	leastShrinkage := (math.Pow(a.ratio(i-1), least) - 1) / (1 - math.Pow(a.ratio(i), -least))
	floor := here - drop/(math.Pow(a.ratio(i), a.expected)-1)
	if earlierDrop >= leastShrinkage*drop && floor >= 0.4*here {
		return floor
	}
	return 0
}

// canBlameFixedStep rules out a τ far too small to cause the error of cell i at
// the given order. No h is ruled out, as the order in space can be very low.
func (a *assessment) canBlameFixedStep(i int, order float64) bool {
	s := a.samples[i]
	return a.ladder.By == ByTau || s.Measure <= 1e4*s.Scale*math.Pow(float64(s.Steps), -order)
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
	for i := last; a.isLow(a.order(i)) && !a.cells[i].Note.Spoils(); i-- {
		if a.cells[i].Note == NoNote || cause == SlowMismatch {
			a.cells[i].Note = cause
		}
	}
}

func (a *assessment) isLow(order float64) bool { return order < a.expected-a.margin() }

// slowCause guesses why the finest usable cell has a low order.
func (a *assessment) slowCause(last int) Note {
	order, before, s := a.order(last), a.order(last-1), a.samples[last]
	// The order that the error in time alone would show, with τ as it was rounded.
	inTime := a.timeOrder() * math.Log(float64(s.Steps)/float64(a.samples[last-1].Steps)) / math.Log(a.ratio(last))
	switch {
	case s.Mismatch:
		return SlowMismatch
	case s.isUnresolved():
		return SlowUnresolved
	case a.ladder.By == ByBoth && !a.ladder.Irregular && a.isLow(inTime) && order > inTime-a.margin() && !a.isSteady(last):
		return SlowRounding
	case order-before > (a.expected-before)/4 && order > before:
		return SlowCoarse
	case a.ladder.By != ByBoth && !a.isLow(before) && a.canBlameFixedStep(last, a.timeOrder()):
		return SlowFixedStep
	case a.ladder.By != ByTau && a.Ceiling > 0 && order > a.Ceiling-0.2:
		return SlowCeiling
	}
	return SlowRough
}
