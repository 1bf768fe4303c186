// Package kernel holds the inner loops of the solver and of formulas. Each has a
// version in AVX2 with FMA, chosen at run time, and a plain Go twin for other
// processors and for builds with the tag purego. The two agree up to round-off.
// Some also have a version in AVX-512, which gives the same bits as that in AVX2.
//
// Complex vectors are slices of float64 in groups of eight: the real parts of
// four numbers, then their imaginary parts.
package kernel

//go:generate go -C ../../tools/kernelgen run . -out ../../internal/kernel/kernels_amd64.s -stubs ../../internal/kernel/kernels_amd64.go -pkg kernel

// Vectorised says that the assembly is in use. Only tests may change it.
var Vectorised = hasAVX2()

// Wide says that the assembly, if in use, may use AVX-512. Only tests may change it.
var Wide = hasAVX512()

// Lanes is the number of values in an AVX2 register.
const Lanes = 4

// Padded rounds n up to a multiple of Lanes.
func Padded(n int) int { return (n + Lanes - 1) &^ (Lanes - 1) }

// vectorPart is how many of n values the assembly takes; the twin does the rest.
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

// Axpby sets dst = a·x + b·y. Either of x and y may be dst, or start later in it.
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

// CombinePart is Combine for a part of columns that start stride apart.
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

// Mix applies m to each pair (x[i], y[i]), and puts the two results in p[i] and
// q[i]. These may be x and y.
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
