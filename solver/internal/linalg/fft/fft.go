// Package fft evaluates a polynomial in z at all n roots of zⁿ = ω, and interpolates it from those values. n is a power
// of two, and ω is a complex number with |ω| = 1. With ω = 1 this is the usual discrete Fourier transform.
//
// It factors zⁿ − ω recursively (D. J. Bernstein's view of the FFT), so any ω costs the same as 1. The
// values are in a fixed but scrambled order. Convolution works in any order, so they are never sorted.
//
// It transforms one line at a time, with the AVX2 loops of package kernel where the processor has them.
// A version that transformed a batch of lines at once in AVX-512 was no faster.
package fft

import (
	"math"
	"math/bits"

	"github.com/fracsweep/sweep/internal/kernel"
)

// MinSize is the smallest n.
const MinSize = 16

// cachedSize is the largest block that fits in the first-level cache, and so is not split further.
const cachedSize = 1024

// Plan transforms complex vectors of one size, laid out as package kernel has them. It is safe for
// concurrent use.
type Plan struct {
	n int
	// split is the twiddle of a first radix-2 pass, or 0 if n is a power of 4.
	split complex128
	// twiddles has a table for each radix-4 pass, on blocks of 4, 16, 64, … numbers.
	twiddles [][]float64
}

// NewPlan returns the Plan that evaluates a polynomial with n coefficients at the n complex nth roots of exp(2πi·turn).
// A turn of 0 gives the usual discrete Fourier transform.
func NewPlan(n int, turn float64) *Plan {
	if n < MinSize || n&(n-1) != 0 {
		panic("fft: size is not a power of two of at least 16")
	}
	log := bits.TrailingZeros(uint(n))
	p := &Plan{n: n, twiddles: make([][]float64, log/2)}
	for pass := range p.twiddles {
		p.twiddles[pass] = make([]float64, n/blockSize(pass)*kernel.TwiddlesPerBlock)
	}
	top := len(p.twiddles) - 1
	if log%2 == 0 {
		p.fill(top, 0, turn)
	} else {
		p.split = root(turn / 2)
		p.fill(top, 0, turn/2)
		p.fill(top, 1, turn/2+0.5)
	}
	return p
}

func blockSize(pass int) int { return 4 << (2 * pass) }

// fill sets the twiddle factors of a block, and of all the smaller blocks into which later passes split it.
func (p *Plan) fill(pass, index int, turn float64) {
	w := turn / 4
	kernel.SetTwiddles(p.twiddles[pass], blockSize(pass), index, [3]complex128{root(w), root(2 * w), root(3 * w)})
	if pass > 0 {
		for k, offset := range [4]float64{0, 0.5, 0.25, 0.75} {
			p.fill(pass-1, 4*index+k, w+offset)
		}
	}
}

// root returns exp(2πi·turn). It removes whole quarter turns exactly, before multiplying by π rounds
// the angle.
func root(turn float64) complex128 {
	quarters := math.RoundToEven(4 * turn)
	sin, cos := math.Sincos(2 * math.Pi * (turn - quarters/4))
	return complex(cos, sin) * [4]complex128{1, 1i, -1, -1i}[int(quarters)&3]
}

// Forward replaces the coefficients cₖ of a polynomial by its values Σ cₖsᵏ at each of the plan's n roots s.
func (p *Plan) Forward(data []float64) {
	data, top := data[:2*p.n], len(p.twiddles)-1
	if p.split == 0 {
		p.forward(data, top, 0)
		return
	}
	kernel.Forward2(data, p.split)
	p.forward(data[:p.n], top, 0)
	p.forward(data[p.n:], top, 1)
}

// Inverse undoes Forward, except that the result is multiplied by n. It is Forward's adjoint.
func (p *Plan) Inverse(data []float64) {
	data, top := data[:2*p.n], len(p.twiddles)-1
	if p.split == 0 {
		p.inverse(data, top, 0)
		return
	}
	p.inverse(data[:p.n], top, 0)
	p.inverse(data[p.n:], top, 1)
	kernel.Inverse2(data, p.split)
}

func (p *Plan) forward(block []float64, top, index int) {
	if blockSize(top) <= cachedSize {
		for pass := top; pass >= 0; pass-- {
			kernel.Forward4(block, p.within(top, index, pass), blockSize(pass))
		}
		return
	}
	kernel.Forward4(block, p.within(top, index, top), blockSize(top))
	for k, quarter := 0, len(block)/4; k < 4; k++ {
		p.forward(block[k*quarter:][:quarter], top-1, 4*index+k)
	}
}

func (p *Plan) inverse(block []float64, top, index int) {
	if blockSize(top) <= cachedSize {
		for pass := 0; pass <= top; pass++ {
			kernel.Inverse4(block, p.within(top, index, pass), blockSize(pass))
		}
		return
	}
	for k, quarter := 0, len(block)/4; k < 4; k++ {
		p.inverse(block[k*quarter:][:quarter], top-1, 4*index+k)
	}
	kernel.Inverse4(block, p.within(top, index, top), blockSize(top))
}

// within returns the twiddles of a pass that fall within one block of pass top.
func (p *Plan) within(top, index, pass int) []float64 {
	length := kernel.TwiddlesPerBlock << (2 * (top - pass))
	return p.twiddles[pass][index*length:][:length]
}
