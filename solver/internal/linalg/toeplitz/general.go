package toeplitz

import (
	"context"
	"math/cmplx"
	"slices"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/gmres"
)

// Tails is a Toeplitz matrix that need not be symmetric, and whose infinite rows sum to 0. Its
// diagonal is Lower[0] + Upper[0], and the entries k places below and above it are Lower[k] −
// Lower[k−1] and Upper[k] − Upper[k−1]. Its products and inverse pad their vectors to TightSize.
type Tails struct{ Lower, Upper []float64 }

// NewTails returns the zero matrix of order n.
func NewTails(n int) Tails { return Tails{make([]float64, n), make([]float64, n)} }

// Transposed returns the transpose, in the same memory.
func (d Tails) Transposed() Tails { return Tails{d.Upper, d.Lower} }

// At returns the entry in row i and column j.
func (d Tails) At(i, j int) float64 {
	switch {
	case i > j:
		return d.Lower[i-j] - d.Lower[i-j-1]
	case i < j:
		return d.Upper[j-i] - d.Upper[j-i-1]
	}
	return d.Lower[0] + d.Upper[0]
}

// Products multiplies one vector by several matrices of one order, and transforms it only once. It is
// not safe for concurrent use.
type Products struct {
	matrix *Matrix
	fluxes []spectrum
	values spectrum
}

// NewProducts prepares products with the given matrices, of which there is at least one.
func NewProducts(matrices ...Tails) *Products {
	m := newTightMatrix(matrices[0].Lower)
	p := &Products{matrix: m, values: newSpectrum(m.size, nil)}
	for _, d := range matrices {
		p.fluxes = append(p.fluxes, m.generalFlux(d, p.values))
	}
	return p
}

// Take transforms v, of the padded size, for the following calls of Multiply.
func (p *Products) Take(v []float64) {
	for side, values := range p.values {
		p.matrix.sides.evaluate(side, values, v)
	}
}

// Multiply sets dst, of the padded size, to matrix k times the vector.
func (p *Products) Multiply(dst []float64, k int) {
	p.Convolve(dst, k)
	p.matrix.difference(dst)
}

// Convolve sets dst[i] to Σⱼ Upper[j]·v[i+j] − Lower[j]·v[i−1−j], for the tails of matrix k and for i
// from 0 to the order of the matrix. The rest of dst, of the padded size, is left undefined.
func (p *Products) Convolve(dst []float64, k int) {
	m := p.matrix
	for side, w := range m.work {
		kernel.Mul(w, p.values[side], p.fluxes[k][side])
		m.sides[side].Inverse(w)
	}
	m.gather(dst)
}

// generalFlux returns the Fourier symbol of the map from a vector to its fluxes, whose differences give the product
// with d. Matrix.prepare does the same for a symmetric matrix. It leaves the roots in m.work, and overwrites scratch.
func (m *Matrix) generalFlux(d Tails, scratch spectrum) spectrum {
	flux, padded, lower := newSpectrum(m.size, nil), scratch[0], scratch[1]
	scale := complex(1/float64(m.size), 0)
	for side, roots := range m.work {
		for _, pair := range [][2][]float64{{flux[side], d.Upper}, {lower, d.Lower}, {roots, {0, 1}}} {
			clear(padded[copy(padded, pair[1]):])
			m.sides.evaluate(side, pair[0], padded)
		}
		for k := range m.size / 2 {
			f := cmplx.Conj(kernel.At(flux[side], k)) - kernel.At(roots, k)*kernel.At(lower, k)
			kernel.Set(flux[side], k, scale*f)
		}
	}
	return flux
}

// Restart is the most vectors that GMRES keeps on a line.
const Restart = 40

// Inverse returns the inverse of σI + d, whose symmetric part must be positive definite.
//
// Without symmetry, the Gohberg-Semencul formula needs both the inverse's first column x and its first row. It divides
// by x₀ = xᵀ(σI + d)x ≥ σ|x|², so it stays accurate however far d is from symmetric.
func (d Tails) Inverse(ctx context.Context, sigma float64) (*Inverse, error) {
	m := newTightMatrix(d.Lower)
	inv := &Inverse{matrix: m, a: newSpectrum(m.size, nil), b: newSpectrum(m.size, nil)}
	m.flux = m.generalFlux(d, inv.a)
	preconditioner, scratch := inv.a, inv.b[0]
	for side, roots := range m.work {
		for k := range m.size / 2 {
			symbol := (1 - cmplx.Conj(kernel.At(roots, k))) * kernel.At(m.flux[side], k) * complex(float64(m.size), 0)
			shifted := complex(sigma+max(0, real(symbol)), imag(symbol))
			kernel.Set(preconditioner[side], k, complex(1/float64(m.size), 0)/shifted)
		}
	}

	n, solver := len(d.Lower), gmres.Solver{Restart: Restart}
	// A Toeplitz inverse's first row is its last column reversed.
	column, row := make([]float64, m.size), make([]float64, m.size)
	for last, x := range [][]float64{column, row} {
		system := func(dst, v []float64, sign, keep float64) error {
			m.multiply(scratch, v)
			kernel.Axpby(scratch, sign, scratch, sign*sigma, v)
			scratch[last*(n-1)] += keep
			m.convolve(dst, preconditioner, scratch)
			clear(dst[n:])
			return nil
		}
		// The second solve starts from a recomputed residual, and removes the round-off of the first.
		for _, tolerance := range []float64{1e-9, 1e-16} {
			if err := solver.Solve(ctx, x, system, tolerance, 0); err != nil {
				return nil, err
			}
		}
	}
	slices.Reverse(row[:n])
	inv.setGenerators(column, row)
	return inv, nil
}

// fork returns the same matrix with scratch space of its own.
func (m *Matrix) fork() *Matrix {
	return &Matrix{tails: m.tails, size: m.size, sides: m.sides, work: newSpectrum(m.size, nil), symbol: m.symbol, flux: m.flux}
}

// Fork returns the same inverse, for use on another thread.
func (inv *Inverse) Fork() *Inverse { return &Inverse{matrix: inv.matrix.fork(), a: inv.a, b: inv.b} }

// Fork returns the same products, for use on another thread.
func (p *Products) Fork() *Products {
	return &Products{matrix: p.matrix.fork(), fluxes: p.fluxes, values: newSpectrum(p.matrix.size, nil)}
}
