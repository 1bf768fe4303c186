package operator

import (
	"math"

	"github.com/fracsweep/sweep/internal/kernel"
)

// correction adapts a preconditioner for mean coefficients to the local ones.
//
// Let T be σI + D with each fractional derivative replaced by the classical diffusion and drift
// replace one unit of the even and of the odd matrix. fixed is a decay rate that replaces the
// derivative of order α, since α is nearer to 0 than to 2.
type correction struct {
	// speed is the mean size of the velocity term.
	sigma, speed float64
	// diffusion and drift stand in for a unit of the even and the odd matrix, and the decay fixed for
	// the derivative of order α, which is nearer to 0 than to 2.
	diffusion, drift, fixed float64
	mean                    band
	// T is factored as a lower times an upper bidiagonal matrix. inverse holds the reciprocal pivots,
	// which lower and upper include.
	lower, inverse, upper []float64
	// solved has a zero before and after its n values.
	solved []float64
}

// band is a row of a tridiagonal matrix.
type band struct{ below, on, above float64 }

func newCorrection(s *Stencil) correction {
	c := correction{lower: make([]float64, s.n), inverse: make([]float64, s.n), upper: make([]float64, s.n), solved: make([]float64, s.n+2)}
	for i := range s.n {
		c.speed += math.Abs(s.row(i).slope) / float64(s.n)
	}
	return c
}

// match chooses the classical terms for a shift. They match the fractional ones at the wave number
// above which dispersion outweighs both σ and the velocity.
func (c *correction) match(s *Stencil, mean row, sigma float64) {
	beta, wave := s.line.Beta, 1.5
	if spread := mean.even * s.beta; spread > 0 {
		crossing := max(math.Pow((sigma+mean.diagonal)/spread, 1/beta), math.Pow(c.speed/spread, 1/(beta-1)))
		wave = min(wave, max(crossing, math.Pi/float64(s.n+1)))
	}
	c.sigma, c.fixed = sigma, s.alpha*math.Pow(wave, s.line.Alpha)
	c.diffusion, c.drift = s.beta*math.Pow(wave, beta-2), -s.beta*math.Sin(math.Pi/2*beta)*math.Pow(wave, beta-1)
	c.mean = c.band(mean)
}

func (c *correction) band(r row) band {
	diffusion, drift := r.even*c.diffusion, (r.slope+r.odd*c.drift)/2
	return band{-diffusion - drift, c.sigma + r.diagonal + c.fixed + 2*diffusion, -diffusion + drift}
}

// factor builds and factors T for the stencil's current rows.
func (c *correction) factor(s *Stencil) {
	var upper float64
	for i := range c.inverse {
		r := s.row(i)
		b := c.band(r)
		// Where the velocity changes sign, a pivot could vanish. A preconditioner may use a larger
		// one.
		c.inverse[i] = 1 / max(b.on-b.below*upper, (c.sigma+r.diagonal)/2)
		upper = b.above * c.inverse[i]
		c.lower[i], c.upper[i] = -b.below*c.inverse[i], -upper
	}
}

// apply sets v to T̄·T⁻¹v.
func (c *correction) apply(v []float64) {
	n := len(c.inverse)
	v = v[:n]
	y, lower, upper := c.solved[1:][:n], c.lower[:n], c.upper[:n]
	var last float64
	for i, inverse := range c.inverse {
		last = math.FMA(lower[i], last, inverse*v[i])
		y[i] = last
	}
	last = 0
	for i := n - 1; i >= 0; i-- {
		last = math.FMA(upper[i], last, y[i])
		y[i] = last
	}
	kernel.Axpby(v, c.mean.below, c.solved, c.mean.above, c.solved[2:])
	kernel.Axpby(v, 1, v, c.mean.on, y)
}
