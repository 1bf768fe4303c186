package search

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

const epsilon = 0x1p-52

// The weights of the last two changes that give the last error exactly, if the error
// is any sum of terms in √h and h².
const (
	lastWeight    = (12 - (2 - math.Sqrt2)) / (12*(math.Sqrt2-1) - 3*(2-math.Sqrt2))
	earlierWeight = (1 - 3*lastWeight) / 12
)

// estimateError bounds the largest error of the last of three sets of values, each
// from half the steps of the one before. It is infinite if they do not settle. size
// is that of the solution, and condition is how much a solve may magnify round-off.
func estimateError(values [3][]float64, size, condition float64) (estimate float64, isRoundOff bool) {
	earlier, last := distance(values[1], values[0]), distance(values[2], values[1])
	floor, noise := 64*epsilon*size, size*(1e-12+epsilon*condition)
	switch {
	case last <= noise && (earlier < 1.2*last || (last <= floor && earlier <= noise)):
		return max(5*max(earlier, last), floor), true
	case earlier <= last:
		return math.Inf(1), false
	}
	// This sums the changes to come, if they go on shrinking at the same rate. It
	// trusts no rate above that of order ½, at which the sum is 2.41 times the last.
	estimate = max(last*max(1.5*last/(earlier-last), 2.5), floor)
	// Two terms of the error can cancel in one change, but not in both.
	for i, v := range values[2] {
		twoTerms := lastWeight*(v-values[1][i]) + earlierWeight*(values[1][i]-values[0][i])
		estimate = max(estimate, 1.1*math.Abs(twoTerms))
	}
	return estimate, false
}

// mostToCome bounds the sum of a point's changes to come, in units of its last. One
// whose changes do not shrink has usually just crossed zero.
const mostToCome = 10

// slowestPoint sums the changes to come at each point by itself, since those that
// converge may otherwise hide one that does not.
func slowestPoint(values [3][]float64) (estimate float64) {
	for i, v := range values[2] {
		earlier, last := math.Abs(values[1][i]-values[0][i]), math.Abs(v-values[1][i])
		if earlier <= last {
			estimate = max(estimate, mostToCome*last)
		} else {
			estimate = max(estimate, last*min(1.5*last/(earlier-last), mostToCome))
		}
	}
	return estimate
}

func distance(a, b []float64) float64 { return floats.Distance(a, b, math.Inf(1)) }
