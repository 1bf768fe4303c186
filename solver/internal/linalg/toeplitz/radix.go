package toeplitz

import (
	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/fft"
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
