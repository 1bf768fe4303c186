package convergence

import "github.com/fracsweep/sweep/internal/text/decimal"

// UnsettledFootnote warns, in wording for a paper, that a series' fitted order is far from its last orders.
const UnsettledFootnote = "The order has not settled, so the fit is only an average."

var footnotes = map[Note]string{
	RoundOff:          "The error is at the level of round-off, and is left out of the fit.",
	Zero:              "The error is zero, and is left out of the fit.",
	NegativeSigned:    "The signed error is negative, and is left out of the fit.",
	NearExactError:    "The error is not well above that of the reference solution, and is left out.",
	FixedStep:         "The error of the step that is not refined dominates, so this row is left out of the fit.",
	Grows:             "The error grows under refinement.",
	GrowsUnresolved:   "The error grows under refinement, and is about as large as the solution.",
	Diverges:          "The solutions on successive grids have not begun to converge.",
	Unmeasured:        "The error of the step that is not refined may affect this order.",
	Falling:           "Finer grids converge more slowly, so this estimated order may be too high.",
	SlowMismatch:      "The computed solutions do not tend to the given exact solution.",
	Oscillates:        "The value oscillates, so it has no order and no limit.",
	NoConvergence:     "The value does not converge, so it has no order and no limit.",
	Unconfirmed:       "The value has not been shown to converge.",
	ChangesByRoundOff: "The value changes only at the level of round-off.",
	TooFewValues:      "Two grids give no order.",
	NoValue:           "There is no finite value.",
	Drifts:            "The order has not settled.",
	FewDigits:         "The value has too few digits for an accurate order.",
}

// Footnote returns the note's text for the readers of a paper. Unlike Text, it states what was observed, and gives
// neither guesses at the cause nor advice.
func (n Note) Footnote(expected float64) string {
	switch text, isListed := footnotes[n]; {
	case isListed || n == NoNote:
		return text
	case n >= SlowRough:
		return "The order is below the expected order " + decimal.General(expected, 3) + "."
	}
	return "The grids are too coarse to confirm this order."
}
