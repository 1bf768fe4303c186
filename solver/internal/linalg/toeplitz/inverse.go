package toeplitz

import (
	"context"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/kernel"
)

// Inverse applies (σI + D)⁻¹ in O(n log n) time.
//
// With x its first column, the Gohberg-Semencul formula means that the inverse has the generating
// function
//
//	Σ Bᵢⱼ sⁱtʲ = (a(s)a(t) − b(s)b(t)) / (1 − st),
//
// where a = (x₀, …, xₙ₋₁, 0)/√x₀ and b is a reversed. Take s among the roots of side 0 and t among
// those of side 1. Then 1/(1 − st) is Σ (st)ᵏ, for k < H, over a constant: an inverse transform, a 2×2
// map and a forward transform. One product thus takes six complex transforms of half the padded size.
type Inverse struct {
	matrix *Matrix
	// a and b hold values on both sides, with the minus sign in b's side 0.
	a, b spectrum
}

var (
	// entering is the inverse of unpacking on side 1, and leaving that of packing on side 0.
	entering = kernel.Map{1, 0, -1, -math.Sqrt2}
	leaving  = kernel.Map{1, -1, 0, math.Sqrt2}
)

// Inverse returns the inverse of σI + D.
func (m *Matrix) Inverse(ctx context.Context, sigma float64) (*Inverse, error) {
	inv := &Inverse{matrix: m, a: newSpectrum(m.size, m.arena), b: newSpectrum(m.size, m.arena)}
	x := inv.b[1] // the last to be filled
	if err := m.firstColumn(ctx, x, sigma); err != nil {
		return nil, err
	}
	kernel.Axpby(x, 1/math.Sqrt(x[0]), x, 0, x)
	m.sides.evaluate(0, inv.a[0], x)
	m.sides.evaluate(1, inv.a[1], x)
	b := m.work[0]
	copy(b, x)
	slices.Reverse(b[:len(m.tails)+1])
	m.sides.evaluate(0, inv.b[0], b)
	m.sides.evaluate(1, inv.b[1], b)
	kernel.Axpby(inv.b[0], -1, inv.b[0], 0, inv.b[0])
	return inv, nil
}

// Apply sets dst to the inverse times v. Both have the padded size, and they may be the same slice.
func (inv *Inverse) Apply(dst, v []float64) {
	m := inv.matrix
	first, second := m.work[0], m.work[1]
	kernel.Pack(second, v, &entering)
	m.sides[1].Forward(second)
	kernel.MulConj(first, second, inv.a[1])
	kernel.MulConj(second, second, inv.b[1])

	// g ↦ (g/(1 − ω₀ω̄₁) + ḡ/(1 − ω₀ω₁))/2, and 1/H for each of two inverse transforms.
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
