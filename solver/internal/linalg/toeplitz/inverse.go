package toeplitz

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/kernel"
)

// Inverse applies (σI + D)⁻¹ in O(n log n) time.
//
// Let B be that inverse, and x its first column. By the Gohberg-Semencul formula, B has the generating function
//
//	Σ Bᵢⱼ sⁱtʲ = (a(s)a(t) − b(s)b(t)) / (1 − st),
//
// where a = (x₀, …, xₙ₋₁, 0)/√x₀ and b is a reversed. Take s among the roots of side 0 and t among
// those of side 1. Then 1/(1 − st) is Σ (st)ᵏ, for k < H, over a constant: an inverse transform, a 2×2
// map and a forward transform. One product thus takes six complex transforms of half the padded size.
type Inverse struct {
	matrix *Matrix
	// a and b hold the values of the polynomials a and b above, at the roots of both sides. The formula's minus sign is
	// included in b's values on side 0.
	a, b spectrum
}

var (
	// entering is the inverse of the map unpacking on side 1. leaving is the inverse of the map packing on side 0.
	entering = kernel.Map{1, 0, -1, -math.Sqrt2}
	leaving  = kernel.Map{1, -1, 0, math.Sqrt2}
)

// Inverse returns the inverse of σI + D.
func (m *Matrix) Inverse(ctx context.Context, sigma float64) (*Inverse, error) {
	inv := &Inverse{matrix: m, a: newSpectrum(m.size, m.arena), b: newSpectrum(m.size, m.arena)}
	column := inv.b[1] // It is free until setGenerators.
	if err := m.firstColumn(ctx, column, sigma); err != nil {
		return nil, err
	}
	copy(m.work[0], column)
	copy(m.work[1], column)
	inv.setGenerators(m.work[0], m.work[1])
	return inv, nil
}

// setGenerators sets a and b from the first column and row of the inverse, which it overwrites.
func (inv *Inverse) setGenerators(column, row []float64) {
	m, scale := inv.matrix, 1/math.Sqrt((column[0]+row[0])/2)
	for side, x := range [][]float64{column, row} {
		kernel.Axpby(x, scale, x, 0, x)
		m.sides.evaluate(side, inv.a[side], x)
		slices.Reverse(x[:len(m.tails)+1])
		m.sides.evaluate(1-side, inv.b[1-side], x)
	}
	kernel.Axpby(inv.b[0], -1, inv.b[0], 0, inv.b[0])
}

// Apply sets dst to the inverse times v. Both have the padded size, and they may be the same slice.
func (inv *Inverse) Apply(dst, v []float64) {
	m := inv.matrix
	first, second := m.work[0], m.work[1]
	kernel.Pack(second, v, &entering)
	m.sides[1].Forward(second)
	kernel.MulConj(first, second, inv.a[1])
	kernel.MulConj(second, second, inv.b[1])

	// crossing maps each number g to (g/(1 − ω₀ω̄₁) + ḡ/(1 − ω₀ω₁))/2, where ω₀ and ω₁ are the ω of the two sides. It
	// also divides by the transform's length H once for each of the two inverse transforms.
	scale := 1 / (float64(m.size) * float64(m.size))
	crossing := kernel.Map{2 * scale, -scale, -scale, 0}
	for _, w := range m.work {
		m.sides[1].Inverse(w)
		kernel.Remix(w, &crossing)
		m.sides[0].Forward(w)
	}

	kernel.MulAdd(first, inv.a[0], first, inv.b[0], second)
	m.sides[0].Inverse(first)
	kernel.Unpack(dst, first, &leaving)
	clear(dst[len(m.tails):])
}

// Size is the padded size.
func (inv *Inverse) Size() int { return inv.matrix.size }

// LevinsonUpTo is the largest order at which Levinson's O(n²) recursion finds the first column of an inverse. Conjugate
// gradients handle larger orders.
const LevinsonUpTo = 160

// maxIterations is many times what conjugate gradients need at the largest size.
const maxIterations = 500

// levinson sets x to the first column of (σI + D)⁻¹. It needs 3n of scratch.
func levinson(x, tails []float64, sigma float64, scratch []float64) {
	n := len(tails)
	// The first column of each leading block's inverse is stored twice: forwards at the start of x,
	// and backwards at the end of mirror. The loops can then read both in ascending order.
	column, mirror, saved := scratch[:n], scratch[n:2*n], scratch[2*n:3*n]
	scale := 1 / (sigma + 2*tails[0])
	for k := 1; k < n; k++ {
		column[k] = scale * (tails[k] - tails[k-1])
	}
	clear(x)
	clear(mirror)
	x[0], mirror[n-1] = 1, 1
	pivot := 1.0
	for k := 1; k < n; k++ {
		// Shifted by one place, the last column lines up with the first.
		forwards, backwards := x[:k+1], mirror[n-k-1:]
		var reflection float64
		if k < 4*kernel.Lanes { // Calling the kernels would take longer than the arithmetic.
			for i := 1; i <= k; i++ {
				reflection -= column[i] * backwards[i]
			}
			reflection /= pivot
			for i, f := range forwards {
				forwards[i], backwards[i] = f+reflection*backwards[i], backwards[i]+reflection*f
			}
		} else {
			reflection = -kernel.Dot(column[1:k+1], backwards[1:]) / pivot
			copy(saved, forwards)
			kernel.Axpby(forwards, reflection, backwards, 1, forwards)
			kernel.Axpby(backwards, reflection, saved, 1, backwards)
		}
		pivot *= (1 - reflection) * (1 + reflection)
	}
	kernel.Axpby(x[:n], scale/pivot, x, 0, x)
}

// firstColumn sets x, of the padded size, to the first column of (σI + D)⁻¹.
func (m *Matrix) firstColumn(ctx context.Context, x []float64, sigma float64) error {
	n := len(m.tails)
	if n <= LevinsonUpTo {
		levinson(x, m.tails, sigma, m.arena.Floats(3*n))
		return nil
	}
	if err := m.prepare(ctx, x); err != nil {
		return err
	}
	if m.preconditioner[0] == nil {
		m.preconditioner, m.gradients = newSpectrum(m.size, m.arena), m.arena.Floats(3*m.size)
	}
	return m.conjugateGradients(ctx, x, sigma)
}

// conjugateGradients solves (σI + D)x = e₀. Its preconditioner is the Toeplitz matrix with the
// reciprocal symbol.
func (m *Matrix) conjugateGradients(ctx context.Context, x []float64, sigma float64) error {
	n, half := len(m.tails), m.size/2
	diagonal := sigma + 2*m.tails[0] // scales the system, to keep squares in range
	for side, values := range m.preconditioner {
		for k, lambda := range m.symbol[side*half:][:half] {
			kernel.Set(values, k, complex(diagonal/(sigma+lambda)/float64(m.size), 0))
		}
	}
	r, z, p := m.gradients[:m.size], m.gradients[m.size:2*m.size], m.gradients[2*m.size:]
	clear(x)
	clear(m.gradients)
	r[0] = 1

	// A relative error η in the energy norm can be as large as η√n in a single mode.
	const eps = 0x1p-53
	tolerance, previous := eps*eps/float64(n), math.Inf(1)
	for range maxIterations {
		if err := ctx.Err(); err != nil {
			return err
		}
		m.convolve(z, m.preconditioner, r)
		energy := kernel.Dot(r[:n], z)
		if energy <= tolerance*x[0] {
			kernel.Axpby(x, 1/diagonal, x, 0, x)
			return nil
		}
		kernel.Axpby(p[:n], energy/previous, p, 1, z)

		m.multiply(z, p)
		product := z[:n]
		kernel.Axpby(product, sigma/diagonal, p, 1/diagonal, product)
		step := energy / kernel.Dot(product, p)
		kernel.Axpby(x[:n], step, p, 1, x)
		kernel.Axpby(r[:n], -step, product, 1, r)
		previous = energy
	}
	return errors.New("conjugate gradients did not converge on the step matrix")
}
