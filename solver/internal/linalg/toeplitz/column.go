package toeplitz

import (
	"context"
	"errors"
	"math"

	"github.com/fracsweep/sweep/internal/kernel"
)

// LevinsonUpTo is the largest order at which Levinson's O(n²) recursion finds the first column of an
// inverse. Conjugate gradients take the larger ones.
const LevinsonUpTo = 160

// maxIterations is many times what conjugate gradients need at the largest size.
const maxIterations = 500

var errStalled = errors.New("conjugate gradients did not converge on the step matrix")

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

// gradients holds the work vectors of conjugate gradients, which all shifts share.
type gradients struct {
	preconditioner spectrum
	r, z, p        []float64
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
	if m.cg == nil {
		vectors := m.arena.Floats(3 * m.size)
		m.cg = &gradients{newSpectrum(m.size, m.arena), vectors[:m.size], vectors[m.size : 2*m.size], vectors[2*m.size:]}
	}
	return m.conjugateGradients(ctx, x, sigma)
}

// conjugateGradients solves (σI + D)x = e₀. Its preconditioner is the Toeplitz matrix with the
// reciprocal symbol.
func (m *Matrix) conjugateGradients(ctx context.Context, x []float64, sigma float64) error {
	n, half, cg := len(m.tails), m.size/2, m.cg
	diagonal := sigma + 2*m.tails[0] // scales the system, to keep squares in range
	for side, values := range cg.preconditioner {
		for k, lambda := range m.symbol[side*half:][:half] {
			kernel.Set(values, k, complex(diagonal/(sigma+lambda)/float64(m.size), 0))
		}
	}
	r, z, p := cg.r, cg.z, cg.p
	clear(x)
	clear(r)
	clear(p)
	r[0] = 1

	// A relative error η in energy can be η√n in a single mode.
	const eps = 0x1p-53
	tolerance, previous := eps*eps/float64(n), math.Inf(1)
	for range maxIterations {
		if err := ctx.Err(); err != nil {
			return err
		}
		m.convolve(z, cg.preconditioner, r)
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
	return errStalled
}
