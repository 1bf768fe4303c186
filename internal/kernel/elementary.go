package kernel

import "math"

// In this file, len(dst) must be a multiple of Lanes, and dst must not overlap the other arguments.
// The same input gives the same bits at every index. The assembly for Exp and Log returns false if an
// input is outside its range, and package math then recomputes only those entries.

// largestExponent bounds |a·x| in the assembly, so that the powers of two it builds are normal numbers.
const largestExponent = 700

// Exp sets dst[i] = exp(a·x[i]). The error is at most 1 ulp, apart from the rounding of a·x[i].
func Exp(dst []float64, a float64, x []float64) { exponential(dst, a, x, 0, math.Exp) }

// Expm1 sets dst[i] = exp(a·x[i]) − 1. The error is at most 2 ulp, even where the result is near 0.
func Expm1(dst []float64, a float64, x []float64) { exponential(dst, a, x, 1, math.Expm1) }

func exponential(dst []float64, a float64, x []float64, less float64, scalar func(float64) float64) {
	x = x[:len(dst)]
	vectorised := Vectorised
	if vectorised && expAVX2(dst, a, x, less, largestExponent) {
		return
	}
	for i, v := range x {
		if !vectorised || !(math.Abs(a*v) <= largestExponent) {
			dst[i] = scalar(a * v)
		}
	}
}

// Log sets dst[i] to the logarithm of x[i], within 1 ulp.
func Log(dst, x []float64) {
	x = x[:len(dst)]
	vectorised := Vectorised
	if vectorised && logAVX2(dst, x) {
		return
	}
	for i, v := range x {
		if !vectorised || !(v >= smallestNormal && v <= math.MaxFloat64) {
			dst[i] = math.Log(v)
		}
	}
}

// Homogeneous evaluates a homogeneous polynomial in two variables. It sets dst[i] = Σ c[j]·x[i]ʲ·y[i]ⁿ⁻ʲ, where n is
// the last index of c.
func Homogeneous(dst, c, x, y []float64) {
	x, y = x[:len(dst)], y[:len(dst)]
	if Vectorised {
		homogeneousAVX2(dst, c, x, y)
		return
	}
	for i := range dst {
		sum, power := 0.0, 1.0
		for _, coefficient := range c {
			sum = sum*y[i] + coefficient*power
			power *= x[i]
		}
		dst[i] = sum
	}
}
