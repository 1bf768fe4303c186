package convergence

import "strconv"

// Note is a warning on one cell of a table.
type Note uint8

// The notes. Those from SlowRough on are an order that stays below the
// scheme's, each with its cause as far as that is shown.
const (
	NoNote Note = iota
	RoundOff
	Zero
	NegativeSigned
	FixedStep
	Grows
	GrowsUnresolved
	Diverges
	Unmeasured
	SlowRough
	SlowEnds
	SlowCoarse
	SlowFixedStep
	SlowRounding
	SlowMismatch
	SlowUnresolved
	SlowCeiling
	SlowTwoGrids
	SlowFewSteps
	SlowFewCells
	SlowSwitch
	SlowUnmeasured
	SlowUnexplained
)

// UnsettledText is the warning on the fit of a series that is Unsettled.
const UnsettledText = "the order has not settled, so this fit is only an average: read the orders of the finest grids, or add finer ones"

// Spoils reports whether a cell with this note stays out of the fit.
func (n Note) Spoils() bool { return n >= RoundOff && n <= FixedStep }

// Text puts the note in words, for a series that should show the expected order.
func (n Note) Text(by Direction, expected float64) string {
	if n == NoNote { // Most cells have none, and need no words built.
		return ""
	}
	const unresolved = "about as large as the solution, so the grids are too coarse or it has decayed into round-off"
	fixed := "τ"
	if by == ByTau {
		fixed = "h"
	}
	slow := "the order stays below the scheme's " + strconv.FormatFloat(expected, 'g', 3, 64) + ": "
	switch n {
	case RoundOff:
		return "round-off floor reached: rounding errors can be this large, so this order means nothing"
	case Zero:
		return "round-off floor reached: the error is exactly 0, so it has no order"
	case NegativeSigned:
		return "the signed error is not positive, so it has no order: use the max norm"
	case FixedStep:
		return "the fixed step's error dominates, so this order means nothing: take a smaller " + fixed
	case Grows:
		return "the error grows under refinement: the grids may be too coarse, or errors of opposite sign cancelled on the one before"
	case GrowsUnresolved:
		return "the error grows under refinement: it is " + unresolved
	case SlowRough:
		if by == ByTau {
			return slow + "the solution is probably not smooth in time, most often at t = 0, or the fixed h is too large"
		}
		return slow + "the solution is probably not smooth enough, most often at the ends of the interval or at t = 0"
	case SlowEnds:
		return SlowRough.Text(by, expected) + "; if it is the ends, extrapolate with richardson = [1, 2]"
	case Diverges:
		return "the second halving of this row's steps changes the solution more than the first (diff2 > diff1), so it has not begun to converge: add finer grids"
	case Unmeasured:
		return "the fixed step's error may bend this order and the fit, but was not measured: add rows with a smaller " + fixed + ", or select fewer series"
	case SlowCoarse:
		return slow + "it is still rising, so the grids are too coarse to tell: add finer ones"
	case SlowTwoGrids:
		return slow + "two grids are too few or too coarse to tell why: add finer ones"
	case SlowFewSteps:
		return slow + "there are only a few time steps, which is too coarse to tell, as τ is rounded to a whole number of steps: take more"
	case SlowFewCells:
		return slow + "there are only a few cells, which is too coarse to tell why: add finer grids"
	case SlowSwitch:
		return slow + `the source switches between time levels: write time_rule = "mean"`
	case SlowUnmeasured:
		return slow + "nothing shows whether the fixed " + fixed + " is the cause: add rows with a smaller " + fixed
	case SlowUnexplained:
		return slow + "it has stalled or is still falling, and the grids are too coarse to tell why: add finer ones"
	case SlowFixedStep:
		return slow + "the error of the fixed " + fixed + " is probably starting to show"
	case SlowRounding:
		return slow + "τ shrank less than its rule asks, as it is rounded to a whole number of steps"
	case SlowMismatch:
		return slow + "the computed solutions do not tend to the exact one, which probably does not solve this problem: check exact and source"
	case SlowCeiling:
		return slow + "extrapolating the centred scheme ends near order 2 + β/2 even on smooth solutions, as its error has a boundary layer"
	case SlowUnresolved:
		return slow + "the error is " + unresolved
	}
	return ""
}
