package convergence

import "math"

// The notes on a series of values. They are numbered apart from the notes on errors.
const (
	Oscillates Note = 128 + iota
	NoConvergence
	Unconfirmed
	ChangesByRoundOff
	TooFewValues
	NoValue
	Drifts
)

var valueWording = map[Note]string{
	Oscillates:        "the value oscillates: its last two changes have opposite signs, so they give no order and no limit",
	NoConvergence:     "the value diverges or stalls: its changes do not shrink with the step, so they give no order and no limit",
	Unconfirmed:       "the value oscillated or diverged on coarser grids, and no second order confirms that it now converges: add a finer grid, or leave out the coarse ones",
	ChangesByRoundOff: "round-off floor reached: the value changes by no more than rounding errors can, so it has no order",
	TooFewValues:      "an order without a known limit needs three grids: add another",
	NoValue:           "the row has no finite value, and is passed over",
	Drifts:            "the order has not settled, so the extrapolated value and the GCI are uncertain: add finer grids",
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
	last, hasFaults := -1, false
	for i := range values {
		cells[i], limits[i] = Verdict{Error: none, Order: none}, none
		if i < 2 {
			continue
		}
		cells[i], limits[i] = extrapolate([3]Value(values[i-2:]), cells[i-1])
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
	if finest.Note != NoNote {
		for i := range cells {
			cells[i].Error, cells[i].Order, limits[i] = none, none, none
		}
		return cells, limits, summary
	}
	if change > 2*margin {
		finest.Note = Drifts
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
