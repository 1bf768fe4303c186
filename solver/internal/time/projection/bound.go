package projection

import (
	"context"
	"math"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
)

// assess bounds the error that each axis leaves in the current part, and turns the last of the
// responses into the part's amplitudes.
//
// Projecting one direction after another makes the error a sum with one term for each axis. In that
// term the earlier axes are already diagonal, and the later ones may have any eigenvalue that their
// probes cover. So the formula of krylov.Modes, taken at every probe of the later axes, bounds it.
//
// size is the sum of the norms of this part and the finished ones. allowed is the round-off that a
// march would have: a few ε of the solution in each step, and of the data in the least damped mode.
func (p *projector) assess(ctx context.Context) (size, allowed float64, err error) {
	p.shares = append(p.shares[:0], 1)
	for i := range p.axes {
		if err := p.bound(ctx, &p.axes[i], p.responses[i], p.responses[i+1]); err != nil {
			return 0, 0, err
		}
		p.shares = outer(p.shares, p.axes[i].modes.Weights)
	}
	amplitudes := p.responses[len(p.axes)]
	leastDamped := kernel.MaxAbs(amplitudes) * p.length
	for i, share := range p.shares {
		amplitudes[i] *= share * p.length
		size = math.Hypot(size, amplitudes[i])
	}
	size += p.size
	return size, 64 * epsilon * ((32+float64(p.response.clock.Steps))*size + leastDamped), nil
}

// bound sets a's bounds and roundOff, given the responses at its probes and at its Ritz values, and
// the shares of the earlier axes' modes.
func (p *projector) bound(ctx context.Context, a *axis, probed, modal []float64) error {
	inner, modes := len(p.shares), &a.modes
	unit := max(kernel.MaxAbs(probed), kernel.MaxAbs(modal), 1e-300) // This keeps the squares in range.
	scales, residuals := vector.Resize(p.scales, len(modes.Values)), modes.Residuals[:len(modes.Values)]
	p.scales, a.bounds, a.roundOff = scales, [maxShifts]float64{}, 0
	for k, d := range a.probes {
		mu, shift := a.projected(d), a.nearest(d, a.count)
		for i, theta := range modes.Values {
			if scales[i] = 0; mu != theta {
				scales[i] = modes.Weights[i] / (mu - theta)
			}
		}
		for later := range len(probed) / (inner * len(a.probes)) {
			atProbe, atModes := probed[(later*len(a.probes)+k)*inner:], modal[later*len(scales)*inner:]
			var errorSquares, slopeSquares float64
			for earlier, share := range p.shares {
				var g float64
				share /= unit
				for i, scale := range scales {
					slope := (atProbe[earlier] - atModes[i*inner+earlier]) * share * scale
					g, slopeSquares = g+slope*residuals[i], slopeSquares+slope*slope
				}
				errorSquares += g * g
			}
			a.bounds[shift] = max(a.bounds[shift], math.Sqrt(errorSquares)*unit*p.length)
			a.roundOff = max(a.roundOff, epsilon*math.Sqrt(slopeSquares)*unit*p.length)
		}
		if inner > 1 && ctx.Err() != nil {
			return ctx.Err()
		}
	}
	return nil
}

// outer replaces v by its products with each of the weights, with v's index varying fastest.
func outer(v, weights []float64) []float64 {
	n := len(v)
	v = append(v, make([]float64, n*(len(weights)-1))...)
	for i := len(weights) - 1; i >= 0; i-- {
		kernel.Axpby(v[i*n:][:n], weights[i], v, 0, v)
	}
	return v
}
