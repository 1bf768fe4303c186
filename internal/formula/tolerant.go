package formula

import (
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/text/decimal"
)

// This file evaluates a Condition as decimal arithmetic would, so that round-off cannot decide it.

// marginShare decides when a term of a sum is a margin that the user added to allow for round-off. The term must be at
// most this fraction of the other term.
const marginShare = 1e-11

// quantity is the value of one step of a condition.
type quantity struct {
	value float64
	// hasMargin says that the value comes from a sum such as 1.2 - 1e-13. The user has then allowed for round-off, and
	// our own tolerance would undo that margin. So such a value is compared exactly.
	hasMargin bool
}

func evalTolerant(steps []step, values []float64) float64 {
	var small [24]quantity
	results := small[:]
	if len(steps) > len(small) {
		results = make([]quantity, len(steps))
	}
	for i := range steps {
		s := &steps[i]
		a, b, c := results[s.a], results[s.b], results[s.c]
		v, hasMargin := s.evalPortable(a.value, b.value, c.value, values), false
		switch s.op {
		case opNumber, opVariable, opAnd, opOr, opNot:
		case opChoose:
			hasMargin = (a.value != 0 && b.hasMargin) || (a.value == 0 && c.hasMargin)
		case opAdd, opSub:
			lesser, greater := min(math.Abs(a.value), math.Abs(b.value)), max(math.Abs(a.value), math.Abs(b.value))
			if hasMargin = a.hasMargin || b.hasMargin || (lesser > 0 && lesser <= marginShare*greater && !math.IsInf(greater, 0)); !hasMargin {
				v = decimal.Difference(v, greater)
			}
		case opNeg:
			hasMargin = a.hasMargin
		case opCall:
			if hasMargin = a.hasMargin; !hasMargin && slices.Contains([]string{"floor", "ceil", "round"}, s.function.name) {
				if half := math.Round(2*a.value) / 2; decimal.Alike(a.value, half) {
					v = s.function.portable(half)
				}
			}
		case opLess, opLessOrEqual, opEqual, opNotEqual:
			if !a.hasMargin && !b.hasMargin && countAsEqual(s.op, a.value, b.value) {
				v = s.apply(b.value, b.value, 0)
			}
		default:
			hasMargin = a.hasMargin || b.hasMargin
		}
		results[i] = quantity{v, hasMargin}
	}
	return results[len(steps)-1].value
}

// countAsEqual lets ==, <= and >= match a value that was copied from a table, which shows 12 digits. The operators <
// and > ignore only round-off, so that beta < 2 keeps a point with a beta of 2 - 1e-13.
func countAsEqual(comparison op, a, b float64) bool {
	if comparison == opLess {
		return decimal.WithinRoundOff(a, b)
	}
	return decimal.Alike(a, b)
}
