package convergence

import "github.com/fracsweep/sweep/internal/text/decimal"

// Note is a warning on one cell of a table.
type Note uint8

// The notes. Those from SlowRough on mark an order that stays below the expected one, and name its likely cause.
// A remedy that a note suggests needs a case in TestRemediesWork, in package report.
const (
	NoNote Note = iota
	RoundOff
	Zero
	NegativeSigned
	NearExactError
	FixedStep
	Grows
	GrowsUnresolved
	Diverges
	Unmeasured
	Falling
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
	SlowDamped
	SlowUnmeasured
	SlowUnexplained
)

// UnsettledText warns that a series' fitted order is far from its last orders; see Summary.Unsettled.
const UnsettledText = "the order has not settled, so this fit is only an average: read the orders of the finest grids, or add finer ones"

// ExcludesFromFit reports whether a cell with this note is left out of the fit.
func (n Note) ExcludesFromFit() bool {
	return (n >= RoundOff && n <= FixedStep) || (n.isOnValue() && n != Drifts && n != FewDigits)
}

const unresolved = "about as large as the solution, so the grids are too coarse or it has decayed into round-off"

var withFixedTau, withFixedH = generalWording("τ"), generalWording("h")

// generalWording returns the text of each note, given the symbol of the step that is not refined. Notes that arise only
// from what a presenter knows have no entry: its Cause supplies their text.
func generalWording(fixed string) []string {
	return []string{
		RoundOff:        "round-off floor reached: rounding errors can be this large, so this order means nothing",
		Zero:            "round-off floor reached: the error is exactly 0, so it has no order",
		NearExactError:  "left out, as the error is not well above exact_error: it may be that of the computed exact solution, and not the scheme's",
		FixedStep:       "the fixed step's error dominates, so this order means nothing: take a smaller " + fixed,
		Grows:           "the error grows under refinement: the grids may be too coarse, or errors of opposite sign cancelled on the one before",
		GrowsUnresolved: "the error grows under refinement: it is " + unresolved,
		Unmeasured:      "the fixed step's error may bend this order and the fit, but was not measured: add rows with a smaller " + fixed + ", or select fewer series",
		Falling:         "the finer meshes of these jobs converge more slowly, so this estimated order may be too high: add finer grids",
		SlowRough:       "the solution is probably not smooth enough",
		SlowCoarse:      "it is still rising, so the grids are too coarse to tell: add finer ones",
		SlowFixedStep:   "the error of the fixed " + fixed + " is probably starting to show",
		SlowRounding:    "τ shrank less than its rule asks, as it is rounded to a whole number of steps",
		SlowUnresolved:  "the error is " + unresolved,
		SlowTwoGrids:    "two grids are too few or too coarse to tell why: add finer ones",
		SlowFewSteps:    "there are only a few time steps, which is too coarse to tell, as τ is rounded to a whole number of steps: take more",
		SlowFewCells:    "there are only a few cells, which is too coarse to tell why: add finer grids",
		SlowUnmeasured:  "nothing shows whether the fixed " + fixed + " is the cause: add rows with a smaller " + fixed,
		SlowUnexplained: "it has stalled or is still falling, and the grids are too coarse to tell why: add finer ones",
	}
}

// Cause lets a kind of job explain a note in its own terms. It returns "" to keep
// the general wording. For a low order, it gives only the part after the colon.
type Cause func(Note, Direction) string

// Text returns the note's text, for a series that should show the expected order. The Cause may be nil.
func (n Note) Text(by Direction, expected float64, own Cause) (text string) {
	if n == NoNote { // Most cells have no note, and need no text built.
		return ""
	}
	if n.isOnValue() {
		return valueWording[n]
	}
	if own != nil {
		text = own(n, by)
	}
	if text == "" {
		if text = withFixedTau[n]; by == ByTau {
			text = withFixedH[n]
		}
	}
	if n >= SlowRough {
		return "the order stays below the scheme's " + decimal.General(expected, 3) + ": " + text
	}
	return text
}
