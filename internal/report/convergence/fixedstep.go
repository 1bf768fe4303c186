package convergence

import (
	"math"
	"slices"
)

// markFixedStep marks the finest cells of a series if the error of the step that is not refined dominates
// them. That error is a floor below which the total cannot fall. It changes the order by about 0.2 once
// the total is within five times the floor.
func (a *assessment) markFixedStep() {
	last := a.lastUsable()
	if last < 1 {
		return
	}
	floor := a.suspectedFloor(last)
	needed := floor / 2
	if a.order(last) > a.expected+a.margin() {
		// A floor of the opposite sign raises the order instead. At this size it adds 0.4 to the order.
		needed = min(0.3*floor, -0.6*a.floorBehind(last))
	}
	if floor == 0 {
		return
	}
	measured := a.fixedStepError(last, needed)
	if !(measured >= needed) {
		a.isUnmeasured = slices.ContainsFunc(a.measured, math.IsNaN)
		return
	}
	floor = max(floor, measured) // It is the larger where the two steps' errors cancel.
	for i := last; i >= 0 && (i == last || a.isBentBy(floor, i)); i-- {
		if a.cells[i].Note == NoNote {
			a.cells[i].Note = FixedStep
		}
	}
}

// isBentBy reports whether a floor of this size distorts the order of cell i. If the order climbs past the
// expected one, the two errors have opposite signs and partly cancel, so the floor matters sooner.
func (a *assessment) isBentBy(floor float64, i int) bool {
	if a.order(i) > a.expected+a.margin() && a.order(i) > a.order(i-1) {
		return a.samples[i].Measure < 20*floor
	}
	return a.samples[i].Measure < 5*floor && (!a.isSteady(i) || a.order(i) > a.expected+a.margin())
}

// suspectedFloor returns the size of a constant error, if the orders up to cell i suggest that one
// dominates, and otherwise 0. A rough solution also gives a low order, but that order settles, whereas a
// floor makes it keep changing.
func (a *assessment) suspectedFloor(i int) float64 {
	order, before, here := a.order(i), a.order(i-1), a.samples[i].Measure
	switch {
	case !a.series.By.hasFixedStep():
		return 0
	case order > stalled/3 && order < stalled && order > before/2:
		return 0 // very low, but not on its way to 0
	case order < stalled:
		return here
	case i < 2:
		return 0
	case order < before/2:
		return here
	case order > a.expected+a.margin() && order > before+0.05, before > a.expected+0.4 && before > a.order(i-2)+0.15:
		return here // the two steps' errors are about to cancel, or just have
	}
	// If the error is floor + C·step^expected, the floor drops out of its
	// differences, and they still shrink at the expected order.
	drop, earlierDrop := a.samples[i-1].Measure-here, a.samples[i-2].Measure-a.samples[i-1].Measure
	least := 0.85 * a.expected
	leastShrinkage := (math.Pow(a.ratio(i-1), least) - 1) / (1 - math.Pow(a.ratio(i), -least))
	if floor := a.floorBehind(i); earlierDrop >= leastShrinkage*drop && floor >= 0.4*here {
		return floor
	}
	return 0
}

// floorBehind is the constant error that would account for the order of cell i.
func (a *assessment) floorBehind(i int) float64 {
	here := a.samples[i].Measure
	return here - (a.samples[i-1].Measure-here)/(math.Pow(a.ratio(i), a.expected)-1)
}

// fixedStepBends reports whether the fixed step's error accounts for the low order of cell i.
func (a *assessment) fixedStepBends(i int) bool {
	if !a.series.By.hasFixedStep() || math.Abs(a.order(i)-a.order(i-1)) < 0.1 {
		return false
	}
	needed := a.floorBehind(i) / 2
	return a.fixedStepError(i, needed) >= needed
}

// fixedStepError measures how much of cell i's error comes from the fixed step. It stops measuring once
// the result reaches enough. It is NaN if there is no way to tell.
func (a *assessment) fixedStepError(i int, enough float64) float64 {
	if a.measuredAt != i {
		a.measuredAt, a.measured = i, nil
	}
	if a.jointHalvingConverges(i) {
		return a.samples[i].Measure
	}
	order, most := a.fixedOrder(), math.NaN()
	// Errors of opposite sign can leave the size as it was after one halving.
	for k, factor := range [...]int{2, 4} {
		if k == len(a.measured) {
			finer, divisor := a.Finer(i, factor)
			a.measured = append(a.measured, math.Abs(a.samples[i].Measure-finer)/(1-math.Pow(divisor, -order)))
		}
		if k == 0 || a.measured[k] > most {
			most = a.measured[k]
		}
		if !(most < enough) {
			break
		}
	}
	return most
}

// jointHalvingConverges reports whether the error of cell i, which has stopped falling along the series, does fall at
// the expected order when both steps are halved. The fixed step must then be the cause. This can be seen only for the
// error without extrapolation (Setting.IsCoarse).
func (a *assessment) jointHalvingConverges(i int) bool {
	s := a.samples[i]
	if !a.IsCoarse || !(a.order(i) < a.expected/2) || math.Abs(math.Log2(s.Diff1/s.Diff2)-a.fixedOrder()) > 0.2 {
		return false
	}
	whole := s.Diff1 * s.Diff1 / (s.Diff1 - s.Diff2)
	return whole > 0 && (a.Estimated || math.Abs(whole-s.CoarseError) < 0.1*s.CoarseError)
}

// fixedOrder is the order in the step that the series does not refine.
func (a *assessment) fixedOrder() float64 {
	if a.series.By == ByTau {
		return a.Order
	}
	return a.TimeOrder
}
