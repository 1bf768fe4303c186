package kernel

import "math"

// Scale sets dst[i] = (a + b·d[i])·v[i].
func Scale(dst, v []float64, a, b float64, d []float64) {
	v, d = v[:len(dst)], d[:len(dst)]
	i := vectorPart(len(dst))
	if i > 0 {
		scaleAVX2(dst[:i], v, a, b, d)
	}
	for ; i < len(dst); i++ {
		dst[i] = (a + b*d[i]) * v[i]
	}
}

// leastNormal is the least float64 that has all its digits.
const leastNormal = 0x1p-1022

// Divide sets u[i] = keep·u[i] + v[i]/(a + b·d[i]). A subnormal result becomes
// 0: decaying modes would stay subnormal for ever, and slow every step.
func Divide(u []float64, keep float64, v []float64, a, b float64, d []float64) {
	v, d = v[:len(u)], d[:len(u)]
	i := vectorPart(len(u))
	if i > 0 {
		divideAVX2(u[:i], keep, v, a, b, d, leastNormal)
	}
	for ; i < len(u); i++ {
		if u[i] = keep*u[i] + v[i]/(a+b*d[i]); math.Abs(u[i]) < leastNormal {
			u[i] = 0
		}
	}
}
