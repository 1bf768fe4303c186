// Package eigen finds the eigenvalues and eigenvectors of symmetric matrices.
package eigen

import (
	"context"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/matrix"
	"github.com/fracsweep/sweep/solver/internal/linalg/parallel"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
)

// Symmetric is the eigendecomposition H = YΘYᵀ of a symmetric matrix H. The columns of Y are the eigenvectors, and the
// diagonal matrix Θ holds the eigenvalues. It is computed by Householder reduction and the implicit QR algorithm (Golub
// and Van Loan, Matrix Computations, section 8.3). Y is kept as a list of reflections and rotations. To multiply a few
// vectors, that is several times faster than forming Y. The zero Symmetric is ready to use.
type Symmetric struct {
	// Values holds the diagonal of Θ, in no order.
	Values []float64
	// reflectors is a square matrix. Row k holds, after the diagonal, the w of the reflection I − wwᵀ.
	reflectors  []float64
	rotations   []kernel.Rotation
	sweeps      []sweep
	offDiagonal []float64 // of the tridiagonal matrix
}

// sweep is one QR step: rotations[from:to] rotate the entries first and first + 1, then first + 1 and
// first + 2, and so on.
type sweep struct{ first, from, to int }

// Decompose takes the lower triangle of H row by row. H has order m and a norm of about 1. Decompose
// reports success, unless H holds a NaN or stop, which may be nil, is closed.
func (e *Symmetric) Decompose(stop <-chan struct{}, lower []float64, m int) bool {
	e.Values, e.offDiagonal, e.reflectors = vector.Resize(e.Values, m), vector.Resize(e.offDiagonal, m), vector.Resize(e.reflectors, m*m)
	for i := range m {
		for j, h := range lower[i*(i+1)/2:][:i+1] {
			e.reflectors[i*m+j], e.reflectors[j*m+i] = h, h
		}
	}
	return e.tridiagonalise(stop) && e.diagonalise()
}

func (e *Symmetric) reflector(k int) []float64 {
	m := len(e.Values)
	return e.reflectors[k*m+k+1 : (k+1)*m]
}

func (e *Symmetric) tridiagonalise(stop <-chan struct{}) bool {
	m := len(e.Values)
	for k := range m - 1 {
		select {
		case <-stop:
			return false
		default:
		}
		w := e.reflector(k)
		e.Values[k], e.offDiagonal[k] = e.reflectors[k*m+k], w[0]
		rest := kernel.Dot(w[1:], w[1:])
		if rest < tiny*tiny {
			clear(w)
			continue
		}
		norm := math.Copysign(math.Sqrt(w[0]*w[0]+rest), w[0])
		e.offDiagonal[k] = -norm
		w[0] += norm
		kernel.Axpby(w, 1/math.Sqrt(norm*w[0]), w, 0, w)

		p := e.Values[k+1:] // free until later rounds
		row := func(i int) []float64 { return e.reflectors[(k+1+i)*m+k+1:][:len(w)] }
		for i := range p {
			p[i] = kernel.Dot(row(i), w)
		}
		kernel.Axpby(p, -kernel.Dot(p, w)/2, w, 1, p)
		for i := range p {
			kernel.Axpby(row(i), -w[i], p, 1, row(i))
			kernel.Axpby(row(i), -p[i], w, 1, row(i))
		}
	}
	e.Values[m-1] = e.reflectors[m*m-1]
	return true
}

// tiny is negligible compared with 1, yet its square does not underflow.
const tiny = 1e-50

func (e *Symmetric) diagonalise() bool {
	d, b := e.Values, e.offDiagonal
	e.rotations = slices.Grow(e.rotations[:0], 3*len(d)*len(d)/2)
	e.sweeps = slices.Grow(e.sweeps[:0], 3*len(d))
	split := func(i int) bool { return math.Abs(b[i]) <= 0x1p-53*(math.Abs(d[i])+math.Abs(d[i+1]))+tiny }
	for last := len(d) - 1; last > 0; {
		if split(last - 1) {
			last--
			continue
		}
		if len(e.sweeps) >= 30*len(d) {
			return false
		}
		first := last - 1
		for first > 0 && !split(first-1) {
			first--
		}
		e.sweep(first, last)
	}
	return true
}

// sweep is one QR step with Wilkinson's shift on the rows from first to last.
func (e *Symmetric) sweep(first, last int) {
	d, b := e.Values, e.offDiagonal
	half, square := (d[last-1]-d[last])/2, b[last-1]*b[last-1]
	x := d[first] - d[last] + square/(half+math.Copysign(math.Sqrt(half*half+square), half))
	bulge := b[first]
	e.sweeps = append(e.sweeps, sweep{first, len(e.rotations), len(e.rotations) + last - first})
	for k := first; k < last; k++ {
		cos, sin, r := 1.0, 0.0, math.Sqrt(x*x+bulge*bulge)
		if r > tiny*tiny {
			cos, sin = x/r, bulge/r
		}
		if k > first {
			b[k-1] = r
		}
		t := sin*(d[k+1]-d[k]) + 2*cos*b[k]
		d[k], d[k+1] = d[k]+sin*t, d[k+1]-sin*t
		x = cos*t - b[k]
		b[k] = x
		if k+1 < last {
			bulge, b[k+1] = sin*b[k+1], cos*b[k+1]
		}
		e.rotations = append(e.rotations, kernel.Rotation{Cos: cos, Sin: sin})
	}
}

func (e *Symmetric) reflect(k int, v []float64) {
	if w, part := e.reflector(k), v[k+1:]; w[0] != 0 {
		kernel.Axpby(part, -kernel.Dot(w, part), w, 1, part)
	}
}

// Analyse replaces v by Yᵀv, its components along the eigenvectors.
func (e *Symmetric) Analyse(v []float64) {
	for k := range len(v) - 1 {
		e.reflect(k, v)
	}
	for _, s := range e.sweeps {
		w := v[s.first:]
		for k, r := range e.rotations[s.from:s.to] {
			w[k], w[k+1] = r.Cos*w[k]+r.Sin*w[k+1], r.Cos*w[k+1]-r.Sin*w[k]
		}
	}
}

// Synthesise undoes Analyse: it replaces v by Yv.
func (e *Symmetric) Synthesise(v []float64) {
	for _, s := range slices.Backward(e.sweeps) {
		w := v[s.first:]
		for k, r := range slices.Backward(e.rotations[s.from:s.to]) {
			w[k], w[k+1] = r.Cos*w[k]-r.Sin*w[k+1], r.Cos*w[k+1]+r.Sin*w[k]
		}
	}
	for k := len(v) - 2; k >= 0; k-- {
		e.reflect(k, v)
	}
}

// Vectors returns Yᵀ, whose row i is the eigenvector for Values[i]. It applies Analyse to the columns
// of the identity in narrow strips, each of which stays in the cache throughout.
func (e *Symmetric) Vectors(ctx context.Context, threads parallel.Lender) (matrix.Matrix, error) {
	const width = kernel.StripCols
	m := len(e.Values)
	vectors := matrix.New(m, m)
	var scratch [parallel.MaxThreads][]float64
	return vectors, parallel.For(threads, (m+width-1)/width, func(thread, part int) error {
		scratch[thread] = vector.Resize(scratch[thread], m*width)
		strip, first := scratch[thread], part*width
		cols := min(width, m-first)
		clear(strip)
		for j := range cols {
			strip[(first+j)*width+j] = 1
		}
		for k := range m - 1 {
			kernel.Reflect(strip[(k+1)*width:], e.reflector(k))
		}
		for _, s := range e.sweeps {
			kernel.Rotate(strip[s.first*width:], e.rotations[s.from:s.to])
		}
		for i := range m {
			copy(vectors.Row(i)[first:], strip[i*width:][:cols])
		}
		return ctx.Err()
	})
}
