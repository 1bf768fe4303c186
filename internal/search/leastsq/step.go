package leastsq

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// linearModel predicts the sum of squares after a step p from x, as a share of that
// at x: 1 + 2 gᵀp + pᵀHp, where H = JᵀJ/|r|² and g = Jᵀr/|r|².
type linearModel struct {
	x, g []float64
	h    *mat.SymDense
}

func newLinearModel(at Point, slopes [][]float64, scale float64) *linearModel {
	n := len(at.X)
	m := &linearModel{x: at.X, g: make([]float64, n), h: mat.NewSymDense(n, nil)}
	if at.norm == 0 {
		return m
	}
	// An axis without effect has a slope of round-off, which must not lead anywhere.
	acts := make([]bool, n)
	for i, column := range slopes {
		if acts[i] = floats.Norm(column, 2) > noEffect*scale; !acts[i] {
			continue
		}
		m.g[i] = floats.Dot(column, at.Residuals) / at.norm / at.norm
		for j := range i + 1 {
			if acts[j] {
				m.h.SetSym(i, j, floats.Dot(column, slopes[j])/at.norm/at.norm)
			}
		}
	}
	return m
}

// gain is the share of the sum of squares that a move to x should take off.
func (m *linearModel) gain(x []float64) float64 {
	p := mat.NewVecDense(len(x), floats.SubTo(make([]float64, len(x)), x, m.x))
	return -2*floats.Dot(m.g, p.RawVector().Data) - mat.Inner(p, m.h, p)
}

// gainLeft is the gain of the best step within the bounds.
func (m *linearModel) gainLeft() float64 { return m.gain(m.step(0)) }

// step returns the point in the cube that minimises the model plus a penalty on the
// length of the step. Each pass holds some coordinates on their bounds, and solves
// for the others.
func (m *linearModel) step(damping float64) []float64 {
	n, largest := len(m.x), 0.0
	for j := range n {
		largest = max(largest, m.h.At(j, j))
	}
	if largest == 0 {
		return m.x
	}
	a := mat.NewSymDense(n, nil)
	a.CopySym(m.h)
	for j := range n {
		// The second term keeps the slopes' own errors from leading along a flat valley.
		a.SetSym(j, j, m.h.At(j, j)*(1+1e-9)+max(damping, 1e-30)*largest)
	}
	p, held := make([]float64, n), make([]bool, n)
	for range 10 * n {
		if j := m.advance(a, p, held); j >= 0 {
			held[j] = true
		} else if j = m.pulledInside(a, p, held); j >= 0 {
			held[j] = false
		} else {
			break
		}
	}
	x := make([]float64, n)
	for j := range x {
		if x[j] = min(max(m.x[j]+shortened(p[j]), 0), 1); held[j] {
			x[j] = math.Round(x[j])
		}
	}
	return x
}

// shortened keeps 20 bits. The last bits of a step differ between machines, and
// would give other jobs when a search is replayed elsewhere.
func shortened(v float64) float64 {
	fraction, exponent := math.Frexp(v)
	return math.Ldexp(math.Round(fraction*0x1p20), exponent-20)
}

func (m *linearModel) gradient(a *mat.SymDense, p []float64, j int) float64 {
	return m.g[j] + floats.Dot(mat.Row(nil, j, a), p)
}

// advance moves p towards the minimum over the coordinates that are not held. It
// returns the one whose bound stops it, or -1.
func (m *linearModel) advance(a *mat.SymDense, p []float64, held []bool) (stopper int) {
	var free []int
	var downhill []float64
	for j := range p {
		if !held[j] {
			free, downhill = append(free, j), append(downhill, -m.gradient(a, p, j))
		}
	}
	if free == nil {
		return -1
	}
	var part mat.SymDense
	part.SubsetSym(a, free)
	var factor mat.Cholesky
	if !factor.Factorize(&part) {
		return -1
	}
	var move mat.VecDense
	// The only error warns of a large condition number, which unequal scales cause without harm.
	_ = factor.SolveVecTo(&move, mat.NewVecDense(len(free), downhill))
	share, stopper := 1.0, -1
	for i, j := range free {
		room := m.x[j] + p[j]
		if move.AtVec(i) > 0 {
			room = 1 - room
		}
		if length := math.Abs(move.AtVec(i)); length > 0 && room < share*length {
			share, stopper = max(room, 0)/length, j
		}
	}
	for i, j := range free {
		p[j] += share * move.AtVec(i)
	}
	return stopper
}

// pulledInside returns a held coordinate that would gain by leaving its bound, or -1.
func (m *linearModel) pulledInside(a *mat.SymDense, p []float64, held []bool) int {
	for j := range held {
		if inwards := 0.5 - m.x[j] - p[j]; held[j] && inwards*m.gradient(a, p, j) < 0 {
			return j
		}
	}
	return -1
}
