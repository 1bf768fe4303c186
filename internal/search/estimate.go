package search

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

const epsilon = 0x1p-52

// If the error is a·√h + b·h² for any a and b, then the error on the finest mesh equals lastWeight
// times the last change between meshes, plus earlierWeight times the change before it.
const (
	lastWeight    = (12 - (2 - math.Sqrt2)) / (12*(math.Sqrt2-1) - 3*(2-math.Sqrt2))
	earlierWeight = (1 - 3*lastWeight) / 12
)

// estimateError estimates the largest error in the last of three solutions, each of which has half the
// steps of the one before. It returns infinity if the changes between them do not shrink. size is the
// solution's magnitude, and condition the factor by which a solve may magnify round-off.
func estimateError(values [3][]float64, size, condition float64) (estimate float64, isRoundOff bool) {
	earlier, last := distance(values[1], values[0]), distance(values[2], values[1])
	floor, noise := 64*epsilon*size, size*(1e-12+epsilon*condition)
	switch {
	case last <= noise && (earlier < 1.2*last || (last <= floor && earlier <= noise)):
		return max(5*max(earlier, last), floor), true
	case earlier <= last:
		return math.Inf(1), false
	}
	// Sum the future changes as a geometric series, with a safety factor. Assume convergence no faster
	// than order ½, for which the sum is 2.41 times the last change.
	estimate = max(last*max(1.5*last/(earlier-last), 2.5), floor)
	// Two error terms of opposite sign can cancel in one change and hide the error, but not in both
	// changes.
	for i, v := range values[2] {
		twoTerms := lastWeight*(v-values[1][i]) + earlierWeight*(values[1][i]-values[0][i])
		estimate = max(estimate, 1.1*math.Abs(twoTerms))
	}
	return estimate, false
}

// mostToCome limits the estimated sum of a point's future changes, as a multiple of its last change.
// Without a limit the sum would be infinite for a point whose changes do not shrink, which usually
// means only that its error has just changed sign.
const mostToCome = 10

// slowestPoint estimates the error at each point separately, and returns the largest. In a norm,
// points that converge quickly can hide one that does not.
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
