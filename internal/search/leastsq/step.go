package leastsq

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// linearModel is the Gauss-Newton model at x. It predicts that a step p multiplies the sum of squares by
// 1 + 2gᵀp + pᵀHp, where H = JᵀJ/|r|² and g = Jᵀr/|r|².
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
	// Leave out axes that have no effect: their slopes are only round-off, and would misdirect the step.
	hasEffect := make([]bool, n)
	for i, column := range slopes {
		if hasEffect[i] = floats.Norm(column, 2) > noEffect*scale; !hasEffect[i] {
			continue
		}
		m.g[i] = floats.Dot(column, at.Residuals) / at.norm / at.norm
		for j := range i + 1 {
			if hasEffect[j] {
				m.h.SetSym(i, j, floats.Dot(column, slopes[j])/at.norm/at.norm)
			}
		}
	}
	return m
}

// gain predicts the fraction by which moving to x lowers the sum of squares.
func (m *linearModel) gain(x []float64) float64 {
	p := mat.NewVecDense(len(x), floats.SubTo(make([]float64, len(x)), x, m.x))
	return -2*floats.Dot(m.g, p.RawVector().Data) - mat.Inner(p, m.h, p)
}

// bestGain is the predicted gain of the best undamped step within the bounds.
func (m *linearModel) bestGain() float64 { return m.gain(m.step(0)) }

// step returns the point of the cube that minimises the damped model. It uses an active-set method: each pass
// holds some coordinates on their bounds and solves for the others.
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
		// The factor 1 + 1e-9 stops errors in the Jacobian from causing a long step along a flat valley.
		a.SetSym(j, j, m.h.At(j, j)*(1+1e-9)+max(damping, 1e-30)*largest)
	}
	p, held := make([]float64, n), make([]bool, n)
	for range 10 * n {
		if j := m.advance(a, p, held); j >= 0 {
			held[j] = true
		} else if j = m.boundToRelease(a, p, held); j >= 0 {
			held[j] = false
		} else {
			break
		}
	}
	x := make([]float64, n)
	for j := range x {
		if x[j] = min(max(m.x[j]+roundTo20Bits(p[j]), 0), 1); held[j] {
			x[j] = math.Round(x[j])
		}
	}
	return x
}

// roundTo20Bits drops the last bits of a step. They differ between machines, so a search that is replayed on
// another machine would otherwise ask for different points.
func roundTo20Bits(v float64) float64 {
	fraction, exponent := math.Frexp(v)
	return math.Ldexp(math.Round(fraction*0x1p20), exponent-20)
}

func (m *linearModel) gradient(a *mat.SymDense, p []float64, j int) float64 {
	return m.g[j] + floats.Dot(mat.Row(nil, j, a), p)
}

// advance moves p towards the minimum over the coordinates that are not held. It returns the coordinate whose
// bound blocks the move, or -1 if none does.
func (m *linearModel) advance(a *mat.SymDense, p []float64, held []bool) (blocking int) {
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
	// The only possible error reports a large condition number. That comes from columns of unequal scale, and is
	// harmless.
	_ = factor.SolveVecTo(&move, mat.NewVecDense(len(free), downhill))
	share, blocking := 1.0, -1
	for i, j := range free {
		room := m.x[j] + p[j]
		if move.AtVec(i) > 0 {
			room = 1 - room
		}
		if length := math.Abs(move.AtVec(i)); length > 0 && room < share*length {
			share, blocking = max(room, 0)/length, j
		}
	}
	for i, j := range free {
		p[j] += share * move.AtVec(i)
	}
	return blocking
}

// boundToRelease returns a held coordinate whose move away from its bound would lower the model, or -1.
func (m *linearModel) boundToRelease(a *mat.SymDense, p []float64, held []bool) int {
	for j := range held {
		if inwards := 0.5 - m.x[j] - p[j]; held[j] && inwards*m.gradient(a, p, j) < 0 {
			return j
		}
	}
	return -1
}
