// Package kernel holds the inner loops of the solver and of formulas. Each exported function chooses at run time
// between AVX2 assembly, which tools/kernelgen generates, and a plain Go version for other processors and for
// builds with the tag purego. The two agree up to round-off. Tile also has an AVX-512 version, which gives the
// same bits as AVX2. Dot and Axpby are the simplest examples of the pattern.
//
// A complex vector is a []float64 made of groups of eight values: the real parts of four numbers, then their
// imaginary parts. At and Set access its elements.
package kernel

import (
	"math"
	"slices"
)

//go:generate go -C ../../tools/kernelgen run . -out ../../internal/kernel/kernels_amd64.s -stubs ../../internal/kernel/kernels_amd64.go -pkg kernel

// Vectorised reports whether the assembly is used. Only tests may change it.
var Vectorised = hasAVX2()

// Wide reports whether the assembly may use AVX-512. Only tests may change it.
var Wide = hasAVX512()

// Lanes is the number of values in an AVX2 register.
const Lanes = 4

// Padded rounds n up to a multiple of Lanes.
func Padded(n int) int { return (n + Lanes - 1) &^ (Lanes - 1) }

// vectorPart returns how many of n values the assembly handles. The caller's Go loop handles the rest.
func vectorPart(n int) int {
	if Vectorised {
		return n &^ (Lanes - 1)
	}
	return 0
}

// Dot returns Σ x[i]·y[i].
func Dot(x, y []float64) float64 {
	y = y[:len(x)]
	var sum float64
	if i := vectorPart(len(x)); i > 0 {
		sum, x, y = dotAVX2(x[:i], y), x[i:], y[i:]
	}
	for ; len(x) >= 4 && len(y) >= 4; x, y = x[4:], y[4:] {
		sum += (x[0]*y[0] + x[1]*y[1]) + (x[2]*y[2] + x[3]*y[3])
	}
	for i := range x {
		sum += x[i] * y[i]
	}
	return sum
}

// Axpby sets dst = a·x + b·y. The slices x and y may overlap dst if they start at or after dst[0].
func Axpby(dst []float64, a float64, x []float64, b float64, y []float64) {
	x, y = x[:len(dst)], y[:len(dst)]
	i := vectorPart(len(dst))
	if i > 0 {
		axpbyAVX2(dst[:i], a, x, b, y)
	}
	for ; i < len(dst); i++ {
		dst[i] = a*x[i] + b*y[i]
	}
}

// Combine sets dst = keep·dst + Σ weights[k]·(column k), where column k starts
// at columns[k·len(dst)]. The length of dst is a multiple of Lanes.
func Combine(dst []float64, keep float64, columns, weights []float64) {
	CombinePart(dst, keep, columns, len(dst), weights)
}

// CombinePart is like Combine, but column k starts at columns[k·stride], so dst can cover part of each column.
func CombinePart(dst []float64, keep float64, columns []float64, stride int, weights []float64) {
	n := len(dst)
	columns = columns[:max(0, stride*(len(weights)-1)+n)]
	if Vectorised {
		combineAVX2(dst, keep, columns, stride, weights)
		return
	}
	for i := 0; i < n; i += Lanes {
		var s0, s1, s2, s3 float64
		for k, w := range weights {
			c := (*[Lanes]float64)(columns[k*stride+i:])
			s0, s1, s2, s3 = s0+w*c[0], s1+w*c[1], s2+w*c[2], s3+w*c[3]
		}
		d := (*[Lanes]float64)(dst[i:])
		d[0], d[1], d[2], d[3] = keep*d[0]+s0, keep*d[1]+s1, keep*d[2]+s2, keep*d[3]+s3
	}
}

// Mix sets (p[i], q[i]) to m applied to (x[i], y[i]). It may work in place, with p and q the same as x and y.
func Mix(p, q, x, y []float64, m *Map) {
	q, x, y = q[:len(p)], x[:len(p)], y[:len(p)]
	i := vectorPart(len(p))
	if i > 0 {
		mixAVX2(p, q, Lanes, x, y, Lanes, i/Lanes, m)
	}
	for ; i < len(p); i++ {
		p[i], q[i] = m[0]*x[i]+m[1]*y[i], m[2]*x[i]+m[3]*y[i]
	}
}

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

// Fold splits v into its symmetric and antisymmetric parts. The lower half of dst gets v[i] + v[n−1−i], and the
// upper half v[i] − v[n−1−i]. If the length n is odd, the middle entry is copied.
func Fold(dst, v []float64) {
	n := len(v)
	sums, differences := dst[:n/2], dst[(n+1)/2:n]
	i := vectorPart(n / 2)
	if i > 0 {
		foldAVX2(sums[:i], differences, v)
	}
	for ; i < n/2; i++ {
		sums[i], differences[i] = v[i]+v[n-1-i], v[i]-v[n-1-i]
	}
	if n%2 == 1 {
		dst[n/2] = v[n/2]
	}
}

// Unfold is the transpose of Fold.
func Unfold(v, folded []float64) {
	n := len(v)
	sums, differences := folded[:n/2], folded[(n+1)/2:n]
	i := vectorPart(n / 2)
	if i > 0 {
		unfoldAVX2(sums[:i], differences, v)
	}
	for ; i < n/2; i++ {
		v[i], v[n-1-i] = sums[i]+differences[i], sums[i]-differences[i]
	}
	if n%2 == 1 {
		v[n/2] = folded[n/2]
	}
}
