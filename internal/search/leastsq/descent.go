package leastsq

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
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

	slopes [][]float64
	model  *linearModel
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
	same := floats.Distance(d.at.Residuals, better.at.Residuals, 2) < 0.1*better.at.norm && better.at.norm < d.scale/2
	return same || (d.steps >= 8 && d.gain < 0.01 && d.at.norm > 2*better.at.norm)
}

// differenceStep returns a finite-difference step along axis j that changes the model by about share times the
// data's norm. The step is rounded to a power of two, so that round-off in the slopes does not change it.
func (d *descent) differenceStep(j int, share, most float64) float64 {
	if d.slopes[j] == nil {
		return 0x1p-20
	}
	step := min(max(share*d.scale/floats.Norm(d.slopes[j], 2), 0x1p-40), most)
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
	if len(d.asked) > 0 {
		d.tell = func(points []Point) { d.takeSlopes(points, false) }
		return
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
