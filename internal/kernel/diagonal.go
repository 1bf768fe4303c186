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

// smallestNormal is the smallest positive float64 that is not subnormal.
const smallestNormal = 0x1p-1022

// Divide sets u[i] = keep·u[i] + v[i]/(a + b·d[i]). It flushes subnormal results to 0, because a decaying mode
// would otherwise stay subnormal, and subnormal arithmetic would slow every later time step.
func Divide(u []float64, keep float64, v []float64, a, b float64, d []float64) {
	v, d = v[:len(u)], d[:len(u)]
	i := vectorPart(len(u))
	if i > 0 {
		divideAVX2(u[:i], keep, v, a, b, d, smallestNormal)
	}
	for ; i < len(u); i++ {
		if u[i] = keep*u[i] + v[i]/(a+b*d[i]); math.Abs(u[i]) < smallestNormal {
			u[i] = 0
		}
	}
}
