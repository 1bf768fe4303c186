package toeplitz

import (
	"math"

	"github.com/fracsweep/sweep/solver/internal/fft"
	"github.com/fracsweep/sweep/solver/internal/kernel"
)

// TightSize is the length to which Tails of order n pad their vectors. On a
// long line it may be 5/8 or 3/4 of Size, which keeps more of them in the cache.
func TightSize(n int) int {
	size := Size(n)
	switch {
	case size < 1<<14:
		return size
	case n < size/8*5:
		return size / 8 * 5
	case n < size/4*3:
		return size / 4 * 3
	}
	return size
}

// newTightMatrix returns a Matrix of the size TightSize.
func newTightMatrix(tails []float64) *Matrix {
	size := TightSize(len(tails))
	if size == Size(len(tails)) {
		return NewMatrix(tails)
	}
	plans := sides{newOddPlan(size/2, 1.0/8), newOddPlan(size/2, 5.0/8)}
	return &Matrix{tails: tails, size: size, sides: plans, work: newSpectrum(size)}
}

// plan is what fft.Plan and oddPlan have in common.
type plan interface {
	Forward(data []float64)
	Inverse(data []float64)
}

// oddPlan is like an fft.Plan for m = 3 or 5 times a power of two, q. It splits
// z^mq − ω into the factors z^q − w·ζʲ, where wᵐ = ω and ζᵐ = 1. Modulo these,
// blocks Bₖ leave Σ ζʲᵏ·wᵏBₖ. It is not safe for concurrent use.
type oddPlan struct {
	parts []*fft.Plan
	// twists multiply by wᵏ, and untwists divide by it.
	twists, untwists []kernel.Map
	// Row j of waves holds the real part of ζʲᵏ for k < m/2, and then the imaginary part.
	waves [][]float64
	// scratch holds a piece of each block.
	scratch []float64
}

// piece is how many values of each block are combined at a time, within the first-level cache.
const piece = 256

func newOddPlan(n int, turn float64) *oddPlan {
	m := n / (n & -n)
	p := &oddPlan{scratch: make([]float64, m*piece)}
	for j := range m {
		p.parts = append(p.parts, fft.NewPlan(n/m, (turn+float64(j))/float64(m)))
		sin, cos := math.Sincos(2 * math.Pi * turn * float64(j) / float64(m))
		p.twists, p.untwists = append(p.twists, kernel.Map{cos, -sin, sin, cos}), append(p.untwists, kernel.Map{cos, sin, -sin, cos})
		row := make([]float64, m)
		for k := range row {
			if sin, row[k] = math.Sincos(2 * math.Pi * float64(j*k%m) / float64(m)); k > m/2 {
				row[k] = sin
			}
		}
		p.waves = append(p.waves, row)
	}
	return p
}

func (p *oddPlan) Forward(data []float64) {
	p.combine(data, true)
	for j, part := range p.parts {
		part.Forward(data[j*len(data)/len(p.parts):])
	}
}

func (p *oddPlan) Inverse(data []float64) {
	for j, part := range p.parts {
		part.Inverse(data[j*len(data)/len(p.parts):])
	}
	p.combine(data, false)
}

// combine takes the transform of length m across the blocks, or its adjoint.
// Blocks k and m − k enter as their sum and i times their difference, whose factors are real.
func (p *oddPlan) combine(data []float64, forward bool) {
	m, block := len(p.parts), len(data)/len(p.parts)
	pair, timesI := kernel.Map{1, 1, 1, -1}, kernel.Map{0, -1, 1, 0}
	if forward {
		pair = kernel.Map{1, 1, -1, 1}
	}
	for first := 0; first < block; first += piece {
		at := func(k int) []float64 { return data[k*block+first:][:piece] }
		for k := 1; k < m && forward; k++ {
			kernel.Remix(at(k), &p.twists[k])
		}
		copy(p.scratch, at(0))
		for k := 1; k <= m/2; k++ {
			kernel.Mix(p.scratch[k*piece:][:piece], p.scratch[(m-k)*piece:][:piece], at(k), at(m-k), &pair)
		}
		kernel.Remix(p.scratch[(m/2+1)*piece:], &timesI)
		for j, row := range p.waves {
			if kernel.Combine(at(j), 0, p.scratch, row); j > 0 && !forward {
				kernel.Remix(at(j), &p.untwists[j])
			}
		}
	}
}
