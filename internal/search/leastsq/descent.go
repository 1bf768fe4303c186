package leastsq

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	maxSteps = 100
	// A descent has converged when no step is predicted to lower the sum of squares by more than this fraction.
	// With 100 observations, that is within a hundredth of a standard error of the minimum.
	gainTolerance = 1e-6
	// Residuals count as zero when their norm is below this fraction of the data's norm.
	exactFit = 1e-10
	// An axis has no effect if crossing its whole range changes the model by less than this fraction of the data's
	// norm.
	noEffect = 1e-7
)

// descent is one Levenberg-Marquardt iteration from one starting point. It alternates between asking for a
// neighbouring point along each axis, which gives the Jacobian, and asking for trial steps.
type descent struct {
	at     Point
	scale  float64
	asked  [][]float64
	tell   func([]Point)
	status Status

	// slopes holds the Jacobian's columns, unless they have been freed to save memory. slopeNorms keeps their norms,
	// and is nil before the first Jacobian.
	slopes     [][]float64
	slopeNorms []float64
	// retries is set while some columns of the Jacobian wait for a point on the opposite side, because the model failed
	// at the first neighbouring point.
	retries bool
	model   *linearModel
	// lacksSlope is set if the model failed on both sides along some axis, so that a derivative is unknown.
	lacksSlope bool
	// damping is Levenberg's parameter, relative to the largest diagonal entry of JᵀJ.
	damping float64
	steps   int
	// gain is the fraction by which the last step lowered the norm of the residuals.
	gain float64
}

func newDescent(at Point, scale float64) *descent {
	d := &descent{at: at, scale: scale, damping: 0.1, gain: 1, slopes: make([][]float64, len(at.X))}
	d.askSlopes()
	return d
}

// isRedundantBeside reports whether d can be dropped in favour of a descent with a lower or equal norm: either
// both have nearly the same residuals, or d is far worse and barely improving.
func (d *descent) isRedundantBeside(better *descent) bool {
	if d.steps == 0 || (better.status != Running && better.status != Converged) {
		return false
	}
	return d.hasResidualsOf(better) || (d.steps >= 8 && d.gain < 0.01 && d.at.norm > 2*better.at.norm)
}

func (d *descent) hasResidualsOf(better *descent) bool {
	return floats.Distance(d.at.Residuals, better.at.Residuals, 2) < 0.1*better.at.norm && better.at.norm < d.scale/2
}

// differenceStep returns a finite-difference step along axis j that changes the model by about share times the
// data's norm. The step is rounded to a power of two, so that round-off in the slopes does not change it.
func (d *descent) differenceStep(j int, share, most float64) float64 {
	if d.slopeNorms == nil {
		return 0x1p-20
	}
	step := min(max(share*d.scale/d.slopeNorms[j], 0x1p-40), most)
	return math.Ldexp(1, math.Ilogb(step))
}

func (d *descent) askSlopes() {
	d.asked, d.lacksSlope = nil, false
	for j, v := range d.at.X {
		step := d.differenceStep(j, 1e-6, 0x1p-12)
		if v+step > 1 {
			step = -step
		}
		d.asked = append(d.asked, withCoordinate(d.at.X, j, v+step))
	}
	d.tell = func(points []Point) { d.takeSlopes(points, true) }
}

// takeSlopes computes the Jacobian from the neighbouring points, then tests for convergence. If the model failed
// at a neighbour and mayRetry is set, it first asks for the neighbour on the opposite side.
func (d *descent) takeSlopes(points []Point, mayRetry bool) {
	d.asked = nil
	for _, p := range points {
		j := 0
		for p.X[j] == d.at.X[j] {
			j++
		}
		switch other := 2*d.at.X[j] - p.X[j]; {
		case p.Residuals != nil:
			d.slopes[j] = slope(d.at, p, j)
		case mayRetry && other >= 0 && other <= 1:
			d.asked = append(d.asked, withCoordinate(d.at.X, j, other))
		default:
			d.slopes[j], d.lacksSlope = make([]float64, len(d.at.Residuals)), true
		}
	}
	if d.retries = len(d.asked) > 0; d.retries {
		d.tell = func(points []Point) { d.takeSlopes(points, false) }
		return
	}
	d.slopeNorms = d.slopeNorms[:0]
	for _, column := range d.slopes {
		d.slopeNorms = append(d.slopeNorms, floats.Norm(column, 2))
	}
	d.model = newLinearModel(d.at, d.slopes, d.scale)
	switch {
	case d.at.norm <= exactFit*d.scale || d.model.bestGain() <= gainTolerance:
		d.end(Converged)
	case d.steps == maxSteps:
		d.end(OutOfSteps)
	default:
		d.askSteps()
	}
}

// forgetSlopes frees the Jacobian of a descent that is not the best. Once a descent has built its linear model, its
// Jacobian is read again only if it is the best descent. Another descent can become the best only by taking a step,
// after which it computes a new one.
func (d *descent) forgetSlopes() {
	if !d.retries {
		clear(d.slopes)
	}
}

func (d *descent) end(status Status) {
	if d.asked, d.status = nil, status; d.lacksSlope {
		d.status = Stalled
	}
}

// askSteps asks for two trial steps in one batch: one with the current damping, and a longer one with less.
func (d *descent) askSteps() {
	dampings := []float64{d.damping, d.damping / 30}
	d.asked = nil
	for _, damping := range dampings {
		d.asked = append(d.asked, d.model.step(damping))
	}
	d.tell = func(points []Point) {
		best := slices.MinFunc(points, byNorm)
		if best.norm >= d.at.norm {
			d.afterFailedSteps(points[0].X)
			return
		}
		if points[1].norm <= points[0].norm {
			d.damping = max(dampings[1], 1e-20)
		}
		d.at, d.gain = best, 1-best.norm/d.at.norm
		d.steps++
		d.askSlopes()
	}
}

// afterFailedSteps raises the damping and tries again, because neither trial step lowered the sum. Once the steps
// are so short that round-off hides their gain, the descent ends: as converged if little more gain was predicted,
// and otherwise as stalled.
func (d *descent) afterFailedSteps(shortest []float64) {
	switch {
	case d.damping < 1 || (d.model.gain(shortest) > gainTolerance/10 && d.damping < 1e12):
		d.damping = max(d.damping*300, 1e-12)
		d.askSteps()
	case d.model.bestGain() <= 100*gainTolerance || d.at.norm <= 1000*exactFit*d.scale:
		d.end(Converged)
	default:
		d.end(Stalled)
	}
}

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

// squaredChange predicts the squared norm of the change that a step makes to the residuals, as a
// fraction of their own squared norm.
func (m *linearModel) squaredChange(step []float64) float64 {
	p := mat.NewVecDense(len(step), step)
	return mat.Inner(p, m.h, p)
}

// bestGain is the predicted gain of the best undamped step within the bounds.
func (m *linearModel) bestGain() float64 { return m.gain(m.step(0)) }

// step returns the point of the cube that minimises the damped model. It uses an active-set method: each pass holds
// some coordinates on their bounds and solves for the remaining coordinates.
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
