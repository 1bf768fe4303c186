package convergence

import (
	"math"
	"strconv"
	"strings"
)

// The notes on a series of values. They are numbered apart from the notes on errors.
const (
	Oscillates Note = 128 + iota
	NoConvergence
	Unconfirmed
	ChangesByRoundOff
	TooFewValues
	NoValue
	Drifts
	FewDigits
)

var valueWording = map[Note]string{
	Oscillates:        "the value oscillates: its last two changes have opposite signs, so they give no order and no limit",
	NoConvergence:     "the value diverges or stalls: its changes do not shrink like a power of the step, so they give no order and no limit",
	Unconfirmed:       "the value oscillated or diverged on coarser grids, and no second order confirms that it now converges: add a finer grid, or leave out the coarse ones",
	ChangesByRoundOff: "round-off floor reached: the value changes by no more than rounding errors can, so it has no order",
	TooFewValues:      "an order without a known limit needs three grids: add another",
	NoValue:           "the row has no finite value, and is passed over",
	Drifts:            "the order has not settled, so the extrapolated value and the GCI are uncertain: add finer grids",
	FewDigits:         "the value changes only in its last digit, so the order and the limit are uncertain if it was rounded: print more digits",
}

// isOnValue reports whether a note is one of those on values.
func (n Note) isOnValue() bool { return n >= Oscillates }

// Value is what one row computed, at its step size.
type Value struct{ Step, Value float64 }

// Extrapolate assesses values that tend to an unknown limit. They go from coarse to fine, and none is NaN.
//
// Each three consecutive values are fitted by limit + c·stepᵖ, as in Celik et al., "Procedure for estimation
// and reporting of uncertainty due to discretization in CFD applications" (2008). The last of the three gets
// the order p and the limit, and as its error Roache's grid convergence index, in the units of the value.
// The series' order is that of its finest values. If it does not converge, none of its cells gets a number.
func Extrapolate(values []Value, expected float64) (cells []Verdict, limits []float64, summary Summary) {
	none := math.NaN()
	cells, limits = make([]Verdict, len(values)), make([]float64, len(values))
	summary = Summary{Expected: expected, Fit: none, Safety: none}
	last, hasFaults, unit := -1, false, lastDigit(values)
	for i := range values {
		cells[i], limits[i] = Verdict{Error: none, Order: none}, none
		if i < 2 {
			continue
		}
		cells[i], limits[i] = extrapolate([3]Value(values[i-2:]), cells[i-1])
		if isBlurred([3]Value(values[i-2:]), cells[i], cells[i-1], unit) {
			cells[i], limits[i] = Verdict{Error: none, Order: none, Note: ChangesByRoundOff}, none
		}
		if cells[i].Note != ChangesByRoundOff {
			last, hasFaults = i, hasFaults || cells[i].Note != NoNote
		}
	}
	if len(values) == 2 {
		cells[1].Note = TooFewValues
	}
	if last < 0 {
		return cells, limits, summary
	}
	finest := &cells[last]
	change := math.Abs(finest.Order - cells[last-1].Order)
	margin := max(0.2, finest.Order/10)
	if finest.Note == NoNote && hasFaults && !(change <= margin) {
		finest.Note = Unconfirmed // An erratic series has some monotone triples by chance.
	}
	// A value that diverges as slowly as log(log h) has small, falling orders, and an extrapolated limit that keeps
	// moving ahead of the values.
	advance := (limits[last] - limits[last-1]) / (values[last].Value - values[last-1].Value)
	if finest.Order < min(0.5, cells[last-1].Order) && advance > 0.5 {
		finest.Note = NoConvergence
	}
	if finest.Note != NoNote {
		for i := range cells {
			cells[i].Error, cells[i].Order, limits[i] = none, none, none
		}
		return cells, limits, summary
	}
	if change > 2*margin || math.Abs(advance) > 1 {
		finest.Note = Drifts
	} else if math.IsNaN(change) && math.Abs(values[last].Value-values[last-1].Value) < fewUnits*unit {
		finest.Note = FewDigits
	}
	summary.Fit, summary.Safety = finest.Order, observedSafety
	return cells, limits, summary
}

// extrapolate assesses the last of three values, given the verdict on the one before.
func extrapolate(v [3]Value, before Verdict) (cell Verdict, limit float64) {
	coarse, fine := v[1].Value-v[0].Value, v[2].Value-v[1].Value
	size := max(math.Abs(v[1].Value), math.Abs(v[2].Value))
	logCoarse, logFine := math.Log(v[0].Step/v[1].Step), math.Log(v[1].Step/v[2].Step)
	order := apparentOrder(coarse/fine, logCoarse, logFine)
	// Rounding errors are certainly a few units in the last place, and a long computation can have many more.
	stopped := !(order >= leastOrder) || order < before.Order/2 || before.Note == ChangesByRoundOff
	cell = Verdict{Error: math.NaN(), Order: math.NaN()}
	switch change := math.Abs(fine); {
	case change <= 32*epsilon*size, stopped && change <= sourceAccuracy*size:
		cell.Note = ChangesByRoundOff
	case coarse/fine < 0:
		cell.Note = Oscillates
	case !(order >= leastOrder):
		cell.Note = NoConvergence
	default:
		remainder := fine / math.Expm1(order*logFine)
		return Verdict{Error: observedSafety * math.Abs(remainder), Order: order}, v[2].Value + remainder
	}
	return cell, math.NaN()
}

// A change of under fewUnits in the last printed digit can leave an order wrong by more than 0.15.
const fewUnits = 9.5

// lastDigit returns the place value of the last digit with which the values were printed. It is 0 if
// all have under five digits, as those are more likely exact than rounded.
func lastDigit(values []Value) float64 {
	mostDigits, place := 0, math.MaxInt
	for _, v := range values {
		mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(math.Abs(v.Value), 'e', -1, 64), "e")
		power, _ := strconv.Atoi(exponent)
		digits := max(1, len(mantissa)-len("."))
		mostDigits, place = max(mostDigits, digits), min(place, power-digits+1)
	}
	if mostDigits < 5 {
		return 0
	}
	return math.Pow10(place)
}

// isBlurred reports whether rounding the values to a unit may be why the last of three values does not show the same
// order as the previous one.
func isBlurred(v [3]Value, cell, before Verdict, unit float64) bool {
	coarse, fine := v[1].Value-v[0].Value, v[2].Value-v[1].Value
	if before.Note == ChangesByRoundOff {
		return math.Abs(fine) < math.Abs(coarse)+2*unit && math.Abs(coarse) < 10*fewUnits*unit
	}
	// The change must be the one that the previous order predicts, apart from rounding.
	p := before.Order
	predicted := coarse * math.Expm1(p*math.Log(v[2].Step/v[1].Step)) / -math.Expm1(p*math.Log(v[0].Step/v[1].Step))
	return math.Abs(fine-predicted) < 2*unit && !(math.Abs(cell.Order-p) <= 0.05)
}

// apparentOrder returns the p > 0 at which two successive changes of stepᵖ have the given ratio, or NaN if
// there is none. The other arguments are the logarithms of the ratios of the steps.
func apparentOrder(ratio, logCoarse, logFine float64) float64 {
	// The ratio rises with p, from logCoarse/logFine at p = 0.
	if !(ratio > logCoarse/logFine) || math.IsInf(ratio, 0) {
		return math.NaN()
	}
	low, high := 0.0, math.Log1p(ratio)/logCoarse
	for range 64 {
		if p := (low + high) / 2; math.Expm1(p*logCoarse) < -ratio*math.Expm1(-p*logFine) {
			low = p
		} else {
			high = p
		}
	}
	return high
}
