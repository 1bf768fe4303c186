package leastsq

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	maxSteps = 100
	// enough is the share of the sum of squares that a converged descent may leave
	// to gain. With 100 observations that is a hundredth of a standard error.
	enough = 1e-6
	// exactFit is the share of the data's norm below which residuals count as zero.
	exactFit = 1e-10
	// noEffect is the share of the data's norm by which an axis must change the model, from bound to bound.
	noEffect = 1e-7
)

// descent goes downhill from one point. It asks in turn for a point beside its own
// along each axis, which gives the slopes, and for trial steps.
type descent struct {
	at     Point
	scale  float64
	asked  [][]float64
	tell   func([]Point)
	status Status

	slopes [][]float64
	model  *linearModel
	// blind says that the slope along some axis could not be taken.
	blind bool
	// damping is Levenberg's parameter, as a share of the largest squared slope.
	damping float64
	steps   int
	// gain is the share of the norm that the last step took off.
	gain float64
}

func newDescent(at Point, scale float64) *descent {
	d := &descent{at: at, scale: scale, damping: 0.1, gain: 1, slopes: make([][]float64, len(at.X))}
	d.askSlopes()
	return d
}

// isBeatenBy reports whether a descent that stands no worse makes this one
// needless: both have come to the same model, or this one crawls far above it.
func (d *descent) isBeatenBy(better *descent) bool {
	if d.steps == 0 || (better.status != Running && better.status != Converged) {
		return false
	}
	same := floats.Distance(d.at.Residuals, better.at.Residuals, 2) < 0.1*better.at.norm && better.at.norm < d.scale/2
	return same || (d.steps >= 8 && d.gain < 0.01 && d.at.norm > 2*better.at.norm)
}

// difference returns a step along axis j that changes the model by about the given
// share of the data. It is a power of two, so that round-off does not move it.
func (d *descent) difference(j int, share, most float64) float64 {
	if d.slopes[j] == nil {
		return 0x1p-20
	}
	step := min(max(share*d.scale/floats.Norm(d.slopes[j], 2), 0x1p-40), most)
	return math.Ldexp(1, math.Ilogb(step))
}

func (d *descent) askSlopes() {
	d.asked, d.blind = nil, false
	for j, v := range d.at.X {
		step := d.difference(j, 1e-6, 0x1p-12)
		if v+step > 1 {
			step = -step
		}
		d.asked = append(d.asked, moved(d.at.X, j, v+step))
	}
	d.tell = func(points []Point) { d.takeSlopes(points, true) }
}

// takeSlopes tries the other side of a point without residuals, if mayRetry is set.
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
			d.asked = append(d.asked, moved(d.at.X, j, other))
		default:
			d.slopes[j], d.blind = make([]float64, len(d.at.Residuals)), true
		}
	}
	if len(d.asked) > 0 {
		d.tell = func(points []Point) { d.takeSlopes(points, false) }
		return
	}
	d.model = newLinearModel(d.at, d.slopes, d.scale)
	switch {
	case d.at.norm <= exactFit*d.scale || d.model.gainLeft() <= enough:
		d.end(Converged)
	case d.steps == maxSteps:
		d.end(OutOfSteps)
	default:
		d.askSteps()
	}
}

func (d *descent) end(status Status) {
	if d.asked, d.status = nil, status; d.blind {
		d.status = Stalled
	}
}

// askSteps tries a careful step and a bold one side by side.
func (d *descent) askSteps() {
	dampings := []float64{d.damping, d.damping / 30}
	d.asked = nil
	for _, damping := range dampings {
		d.asked = append(d.asked, d.model.step(damping))
	}
	d.tell = func(points []Point) {
		best := slices.MinFunc(points, byNorm)
		if best.norm >= d.at.norm {
			d.retreat(points[0].X)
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

// retreat follows steps that did not help. Once they are so short that their gain is
// lost in the model's round-off, the descent has converged if little was left to gain.
func (d *descent) retreat(shortest []float64) {
	switch {
	case d.damping < 1 || (d.model.gain(shortest) > enough/10 && d.damping < 1e12):
		d.damping = max(d.damping*300, 1e-12)
		d.askSteps()
	case d.model.gainLeft() <= 100*enough || d.at.norm <= 1000*exactFit*d.scale:
		d.end(Converged)
	default:
		d.end(Stalled)
	}
}
