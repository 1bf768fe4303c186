package search

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// The weights of the last two changes that give the last error exactly, if the error
// is any sum of terms in √h and h². They overstate one of any order between.
const (
	lastWeight    = (12 - (2 - math.Sqrt2)) / (12*(math.Sqrt2-1) - 3*(2-math.Sqrt2))
	earlierWeight = (1 - 3*lastWeight) / 12
)

// estimateError bounds the largest error of the last of three sets of values, each
// from half the steps of the one before. It is infinite if they do not settle. size
// is that of the solution, and condition is how much a solve may magnify round-off.
//
// It trusts no order that the changes do not show, and none above one. Two terms
// of the error can cancel in one change but not in both, so it also takes the error
// that two terms would leave at each point.
func estimateError(values [3][]float64, size, condition float64) (estimate float64, isRoundOff bool) {
	const epsilon = 0x1p-52
	earlier, last := floats.Distance(values[1], values[0], math.Inf(1)), floats.Distance(values[2], values[1], math.Inf(1))
	floor, noise := 64*epsilon*size, size*(1e-12+epsilon*condition)
	if last <= floor && earlier <= noise || last <= noise && earlier < 1.2*last {
		return max(5*max(earlier, last), floor), true
	}
	if earlier <= last {
		return math.Inf(1), false
	}
	estimate = max(1.5*last/(min(earlier/last, 2)-1), floor)
	for i, v := range values[2] {
		twoTerms := lastWeight*(v-values[1][i]) + earlierWeight*(values[1][i]-values[0][i])
		estimate = max(estimate, 1.1*math.Abs(twoTerms))
	}
	return estimate, false
}
