package kernel

import (
	"math"
	"slices"
)

// Finite reports whether v is neither NaN nor infinite.
func Finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// FirstNonFinite returns the index of the first NaN or infinity, or -1.
func FirstNonFinite(values []float64) int {
	if Finite(Dot(values, values)) { // Fast path: a finite sum of squares has only finite terms.
		return -1
	}
	return slices.IndexFunc(values, func(v float64) bool { return !Finite(v) })
}

// MaxAbs returns the largest absolute value, ignoring NaNs.
func MaxAbs(values []float64) float64 {
	var largest float64
	if i := vectorPart(len(values)); i > 0 {
		largest, values = maxAbsAVX2(values[:i], math.Copysign(0, -1)), values[i:]
	}
	for _, v := range values {
		if a := math.Abs(v); a > largest {
			largest = a
		}
	}
	return largest
}
