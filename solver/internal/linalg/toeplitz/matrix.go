// Package toeplitz multiplies by a Toeplitz matrix D and inverts σI + D, for σ ≥ 0.
//
// D discretises a derivative, so its rows would sum to 0 if they were infinite. It is given by its
// tails t, where t[j] is minus the sum of the entries more than j places to one side of the diagonal.
// A symmetric D of order n has n tails and the first column 2t[0], t[1] − t[0], t[2] − t[1], …, and
// must have no positive entry off the diagonal. [Tails] describes matrices that are not symmetric.
//
// [Dense] stores an inverse in full, and [Inverse] applies one by FFT.
package toeplitz

import (
	"context"
	"math"
	"math/bits"
	"math/cmplx"
	"sync"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/fft"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
)

// Size is the length to which a Matrix of order n pads its vectors with zeros: the next power of two,
// whatever the factors of n.
func Size(n int) int { return max(2*fft.MinSize, 1<<bits.Len(uint(n))) }

// sides holds the two transforms that a real vector needs. A real vector of length 2H is a polynomial
// v(z) = lower(z) + z^H upper(z). At the roots of z^H = ω, its values are a complex transform of lower
// + ω·upper, which has half the length. Side 0 takes ω = exp(iπ/4) and side 1 its negative. Their
// roots and the conjugates are all the roots of z^4H = −1.
type sides [2]plan

const rootHalf = math.Sqrt2 / 2

// packing forms lower + ω·upper on each side, and unpacking is its transpose.
var (
	packing   = [2]kernel.Map{{1, rootHalf, 0, rootHalf}, {1, -rootHalf, 0, -rootHalf}}
	unpacking = [2]kernel.Map{{1, 0, rootHalf, rootHalf}, {1, 0, -rootHalf, -rootHalf}}
)

// sharedPlans holds the plans for sizes up to 2¹⁵, about 1 MiB in all, by exponent.
var sharedPlans [16]struct {
	once  sync.Once
	sides sides
}

func planSides(size int) sides {
	build := func() sides { return sides{fft.NewPlan(size/2, 1.0/8), fft.NewPlan(size/2, 5.0/8)} }
	exponent := bits.TrailingZeros(uint(size))
	if exponent >= len(sharedPlans) {
		return build()
	}
	shared := &sharedPlans[exponent]
	shared.once.Do(func() { shared.sides = build() })
	return shared.sides
}

// evaluate sets dst to the values of the real vector v on one side.
func (s sides) evaluate(side int, dst, v []float64) {
	kernel.Pack(dst, v, &packing[side])
	s[side].Forward(dst)
}

// spectrum holds a function's values on both sides.
type spectrum [2][]float64

func newSpectrum(size int, arena *vector.Arena) spectrum {
	both := arena.Floats(2 * size)
	return spectrum{both[:size], both[size:]}
}

// Matrix is a symmetric D. It shares its scratch space with its inverses, so only one of them may be
// in use at a time.
type Matrix struct {
	tails []float64
	size  int
	sides sides
	work  spectrum
	arena *vector.Arena
	// The remaining fields are set on first use.
	symbol []float64
	flux   spectrum
	// Conjugate gradients reuse their preconditioner's memory and their three vectors for all shifts.
	preconditioner spectrum
	gradients      []float64
}

// NewMatrix returns the matrix with the given tails, which it keeps. The matrix and its inverses take
// their memory from the arena, which may be nil.
func NewMatrix(tails []float64, arena *vector.Arena) *Matrix {
	size := Size(len(tails))
	return &Matrix{tails: tails, size: size, sides: planSides(size), work: newSpectrum(size, arena), arena: arena}
}

// Multiplier returns a function that sets dst to Dv. Both vectors have the padded size.
func (m *Matrix) Multiplier(ctx context.Context) (func(dst, v []float64), error) {
	return m.multiply, m.prepare(ctx, make([]float64, m.size))
}

// convolve multiplies v by the Toeplitz matrix whose Fourier symbol is f multiplied by the padded size. The result
// fills all of dst, beyond the order of D too.
func (m *Matrix) convolve(dst []float64, f spectrum, v []float64) {
	for side, w := range m.work {
		m.sides.evaluate(side, w, v)
		kernel.Mul(w, w, f[side])
		m.sides[side].Inverse(w)
	}
	m.gather(dst)
}

// gather sets dst to the real vector whose remainders on both sides are in m.work.
func (m *Matrix) gather(dst []float64) {
	kernel.Unpack(dst, m.work[0], &unpacking[0])
	kernel.Unpack(m.work[0], m.work[1], &unpacking[1])
	kernel.Axpby(dst, 1, dst, 1, m.work[0])
}

// multiply sets dst to Dv, once prepare has run. It computes fluxes and takes their differences. The rounding errors of
// the transforms are then differenced too, which keeps those errors out of smooth modes.
func (m *Matrix) multiply(dst, v []float64) {
	m.convolve(dst, m.flux, v)
	m.difference(dst)
}

// difference turns the fluxes Fᵢ into Fᵢ − Fᵢ₊₁.
func (m *Matrix) difference(fluxes []float64) {
	n := len(m.tails)
	kernel.Axpby(fluxes[:n], 1, fluxes, -1, fluxes[1:])
	clear(fluxes[n:])
}

// prepare computes two Fourier symbols. The first is that of D, with one real value for each root. The second is that
// of the map from v to the fluxes Fᵢ = Σⱼ t[j](v[i+j] − v[i−1−j]), where t holds the tails, and is divided by the
// padded size. Entry i of Dv is then Fᵢ − Fᵢ₊₁. prepare overwrites scratch.
func (m *Matrix) prepare(ctx context.Context, scratch []float64) error {
	if m.flux[0] != nil {
		return nil
	}
	symbol, flux := m.arena.Floats(m.size), newSpectrum(m.size, m.arena)
	clear(scratch[copy(scratch, m.tails):])
	for side := range flux {
		m.sides.evaluate(side, flux[side], scratch)
	}
	clear(scratch)
	scratch[1] = 1
	half, scale := m.size/2, 1/float64(m.size)
	for side, roots := range m.work {
		if err := ctx.Err(); err != nil {
			return err
		}
		m.sides.evaluate(side, roots, scratch)
		for k := range half {
			s, t := kernel.At(roots, k), kernel.At(flux[side], k)
			f := cmplx.Conj(t) - s*t
			kernel.Set(flux[side], k, complex(scale*real(f), scale*imag(f)))
			symbol[side*half+k] = max(0, real((1-cmplx.Conj(s))*f))
		}
	}
	m.symbol, m.flux = symbol, flux
	return nil
}

// TightSize is the length to which Tails of order n pad their vectors. For a large n it may be 5/8 or
// 3/4 of Size, so that more vectors fit in the cache.
func TightSize(n int) int {
	size := Size(n)
	for _, eighths := range []int{5, 6} {
		if tight := size / 8 * eighths; size >= 1<<14 && n < tight {
			return tight
		}
	}
	return size
}

// newTightMatrix returns a Matrix of the size TightSize.
func newTightMatrix(tails []float64) *Matrix {
	size := TightSize(len(tails))
	if size == Size(len(tails)) {
		return NewMatrix(tails, nil)
	}
	plans := sides{newOddPlan(size/2, 1.0/8), newOddPlan(size/2, 5.0/8)}
	return &Matrix{tails: tails, size: size, sides: plans, work: newSpectrum(size, nil)}
}

// plan is what fft.Plan and oddPlan have in common.
type plan interface {
	Forward(data []float64)
	Inverse(data []float64)
}

// oddPlan is like an fft.Plan for 3 or 5 times a power of two.
type oddPlan struct {
	first kernel.Odd
	parts []*fft.Plan
}

func newOddPlan(n int, turn float64) *oddPlan {
	m := n / (n & -n)
	p := &oddPlan{first: kernel.NewOdd(m, turn)}
	for j := range m {
		p.parts = append(p.parts, fft.NewPlan(n/m, (turn+float64(j))/float64(m)))
	}
	return p
}

func (p *oddPlan) Forward(data []float64) {
	p.first.Forward(data)
	for j, part := range p.parts {
		part.Forward(data[j*len(data)/len(p.parts):])
	}
}

func (p *oddPlan) Inverse(data []float64) {
	for j, part := range p.parts {
		part.Inverse(data[j*len(data)/len(p.parts):])
	}
	p.first.Inverse(data)
}
