package formula

import (
	"math"
	"slices"
)

// interval bounds the values that a formula takes. Unlike in textbook interval arithmetic it is not
// rounded outwards, because it has to contain the computed values and not the exact ones.
type interval struct{ low, high float64 }

var wholeLine = interval{math.Inf(-1), math.Inf(1)}

// hull returns the least interval that holds the values.
func hull(values ...float64) interval {
	i := interval{slices.Min(values), slices.Max(values)}
	if math.IsNaN(i.low) {
		return wholeLine
	}
	return i
}

func (i interval) isPoint() bool { return i.low == i.high }

func (i interval) contains(v float64) bool { return i.low <= v && v <= i.high }

// containsPhase reports whether i contains phase plus some multiple of period.
func (i interval) containsPhase(phase, period float64) bool {
	return math.Ceil((i.low-phase)/period) <= (i.high-phase)/period
}

// truth bounds the interval as a condition: [0, 0] if surely false, [1, 1] if surely true, else [0,
// 1].
func (i interval) truth() interval {
	return interval{truth(!i.contains(0)), truth(i != interval{})}
}

// enclose bounds the operation's value, given bounds on its operands.
func (o *operation) enclose(a, b, c interval) interval {
	switch o.op {
	case opCall:
		return o.function.enclose(a)
	case opChoose:
		switch a = a.truth(); {
		case a.low == 1:
			return b
		case a.high == 0:
			return c
		}
		return hull(b.low, b.high, c.low, c.high)
	case opAnd, opOr, opNot:
		a, b = a.truth(), b.truth()
	case opEqual, opNotEqual:
		if overlap := a.low <= b.high && b.low <= a.high; overlap && (!a.isPoint() || !b.isPoint()) {
			return interval{0, 1}
		}
	case opDiv:
		if b.contains(0) {
			return wholeLine
		}
	}
	// The remaining operations are monotonic in each operand, except for a power of a base that may be
	// negative.
	corners := hull(o.apply(a.low, b.low, 0), o.apply(a.low, b.high, 0), o.apply(a.high, b.low, 0), o.apply(a.high, b.high, 0))
	switch {
	case o.op != opPow || a.low >= 0:
	case !b.isPoint() || b.low < 0 && a.contains(0):
		return wholeLine
	case a.contains(0):
		return hull(corners.low, corners.high, math.Pow(0, b.low))
	}
	return corners
}

func (f *function) enclose(a interval) interval {
	i := hull(f.eval(a.low), f.eval(a.high))
	reach := func(v float64, reached bool) {
		if reached {
			i = hull(i.low, i.high, v)
		}
	}
	switch f.name {
	case "sin":
		reach(1, a.containsPhase(math.Pi/2, 2*math.Pi))
		reach(-1, a.containsPhase(-math.Pi/2, 2*math.Pi))
	case "cos":
		reach(1, a.containsPhase(0, 2*math.Pi))
		reach(-1, a.containsPhase(math.Pi, 2*math.Pi))
	case "abs", "cosh", "sech":
		reach(f.eval(0), a.contains(0))
	case "tan":
		if a.containsPhase(math.Pi/2, math.Pi) {
			return wholeLine
		}
	case "gamma", "lgamma":
		const least = 1.4616321449683623 // where Γ has its minimum
		if a.low <= 0 && !a.isPoint() {
			return wholeLine
		}
		reach(f.eval(least), a.contains(least))
	}
	return i
}
