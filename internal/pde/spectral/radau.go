package spectral

import (
	"math"
	"math/cmplx"
	"sync"

	"gonum.org/v1/gonum/mat"
)

// stages is the number of stages of the Radau IIA method. It has order 9, and damps stiff modes fully.
const stages = 5

// radau is the Radau IIA method, written in the eigenvectors of the inverse of its Butcher matrix. In that basis each
// stage can be solved on its own.
type radau struct {
	// nodes are the times of the stages, as shares of a step. The last is 1.
	nodes [stages]float64
	// modes has one mode of each conjugate pair.
	modes []mode
}

// mode is an eigenvalue of the inverse Butcher matrix. The field "from" is its left eigenvector, and "to" its right
// one. They are scaled so that any real vector v is the real part of to·(from·v), summed over the modes.
type mode struct {
	eigenvalue complex128
	from, to   [stages]complex128
}

var radauIIA = sync.OnceValue(func() (r radau) {
	inner, _ := gaussJacobi(stages-1, 1, 0)
	for i, xi := range append(inner, 1) {
		r.nodes[i] = (xi + 1) / 2
	}
	// The inverse of the Butcher matrix is a differentiation matrix. It maps the values at the nodes of a polynomial
	// that vanishes at 0 to that polynomial's derivatives there.
	var barycentric [stages]float64
	for i, c := range r.nodes {
		barycentric[i] = c
		for k, other := range r.nodes {
			if k != i {
				barycentric[i] *= c - other
			}
		}
	}
	derivative := mat.NewDense(stages, stages, nil)
	for i, c := range r.nodes {
		diagonal := 1 / c
		for k, other := range r.nodes {
			if k != i {
				derivative.Set(i, k, barycentric[i]/barycentric[k]/(c-other))
				diagonal += 1 / (c - other)
			}
		}
		derivative.Set(i, i, diagonal)
	}
	var eigen mat.Eigen
	var left, right mat.CDense
	eigen.Factorize(derivative, mat.EigenBoth)
	eigen.LeftVectorsTo(&left)
	eigen.VectorsTo(&right)
	for k, eigenvalue := range eigen.Values(nil) {
		if imag(eigenvalue) < 0 {
			continue
		}
		m, overlap := mode{eigenvalue: eigenvalue}, 0i
		for i := range stages {
			m.from[i], m.to[i] = cmplx.Conj(left.At(i, k)), right.At(i, k)
			overlap += m.from[i] * m.to[i]
		}
		if imag(eigenvalue) > 0 { // The mode also stands for its conjugate.
			overlap /= 2
		}
		for i := range stages {
			m.to[i] /= overlap
		}
		r.modes = append(r.modes, m)
	}
	return r
})

// shifted is the LU factorisation of z·H + I, for a Hessenberg matrix H.
type shifted struct {
	// upper holds the rows of U, each from its diagonal on.
	upper [][]complex128
	// Step k of the elimination swaps rows k and k+1 if swapped[k] is set, and then subtracts
	// multipliers[k] times the first from the second.
	multipliers []complex128
	swapped     []bool
}

func newShifted(n int) *shifted {
	f := &shifted{make([][]complex128, n), make([]complex128, n), make([]bool, n)}
	for k := range f.upper {
		f.upper[k] = make([]complex128, n-k)
	}
	return f
}

func (f *shifted) factor(h *mat.Dense, z complex128) {
	scaled := func(v float64) complex128 { return complex(real(z)*v, imag(z)*v) }
	size := func(v complex128) float64 { return math.Abs(real(v)) + math.Abs(imag(v)) }
	for j, v := range h.RawRowView(0) {
		f.upper[0][j] = scaled(v)
	}
	f.upper[0][0]++
	for k := range len(f.upper) - 1 {
		row, next, entries := f.upper[k], f.upper[k+1], h.RawRowView(k + 1)[k:]
		for j, v := range entries[1:] {
			next[j] = scaled(v)
		}
		next[0]++
		below, rest := scaled(entries[0]), row[1:]
		if f.swapped[k] = size(below) > size(row[0]); f.swapped[k] {
			row[0], below = below, row[0]
			for j := range rest {
				rest[j], next[j] = next[j], rest[j]
			}
		}
		multiplier := below / row[0]
		for j, v := range rest {
			next[j] -= multiplier * v
		}
		f.multipliers[k] = multiplier
	}
}

// solve overwrites a right-hand side with the solution.
func (f *shifted) solve(x []complex128) {
	for k := range len(x) - 1 {
		if f.swapped[k] {
			x[k], x[k+1] = x[k+1], x[k]
		}
		x[k+1] -= f.multipliers[k] * x[k]
	}
	for k := len(x) - 1; k >= 0; k-- {
		sum, known := x[k], x[k+1:]
		for j, v := range f.upper[k][1:] {
			sum -= v * known[j]
		}
		x[k] = sum / f.upper[k][0]
	}
}
