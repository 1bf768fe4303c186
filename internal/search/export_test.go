package search

// EstimateError is the estimate without an exact solution, for values of size 1.
func EstimateError(values [3][]float64) float64 {
	estimate, _ := estimateError(values, 1, 1)
	return estimate
}

// FindingsOf returns what the source of a grid that searches has found so far.
func FindingsOf(source Source) Findings { return source.(*searches).findings() }

var SlowestPoint = slowestPoint
