package kernel

import "math"

// The functions in this file take lengths that are multiples of Lanes, and dst
// must not overlap their other arguments. A value does not depend on its place.

// largestExponent keeps the assembly's powers of two normal numbers.
const largestExponent = 700

// Exp sets dst[i] to the exponential of a·x[i], within 1 ulp of that of the rounded product.
func Exp(dst []float64, a float64, x []float64) { exponential(dst, a, x, 0, math.Exp) }

// Expm1 is Exp less 1, within 2 ulp also where that is small.
func Expm1(dst []float64, a float64, x []float64) { exponential(dst, a, x, 1, math.Expm1) }

func exponential(dst []float64, a float64, x []float64, less float64, twin func(float64) float64) {
	x = x[:len(dst)]
	vectorised := Vectorised
	if vectorised && expAVX2(dst, a, x, less, largestExponent) {
		return
	}
	for i, v := range x {
		if !vectorised || !(math.Abs(a*v) <= largestExponent) {
			dst[i] = twin(a * v)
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
		if !vectorised || !(v >= leastNormal && v <= math.MaxFloat64) {
			dst[i] = math.Log(v)
		}
	}
}

// Homogeneous sets dst[i] = Σ c[j]·x[i]ʲ·y[i]ⁿ⁻ʲ, where n is the last index of c.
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
