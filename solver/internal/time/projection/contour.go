package projection

import (
	"context"
	"math"
	"math/cmplx"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
)

// crouzeix bounds the norm of a function of a matrix, relative to its largest value on the matrix's
// numerical range (the theorem of Crouzeix and Palencia).
const crouzeix = 1 + math.Sqrt2

// contour bounds the error of an Arnoldi projection, from sample points on the edge of an operator.Range.
//
// Each basis vector is a rational function pᵢ of D = −L, applied to the first of them. With k vectors, the
// residual of every time step is a multiple of one vector. So the error that all residuals leave in the
// solution f(D)b is a scalar function of D, applied to the next basis vector:
//
//	g(d) = (f(d) − Σ yᵢ·pᵢ(d))/pₖ(d),
//
// where y holds the coefficients. Its norm follows from the largest |g| on the contour.
type contour struct {
	probes []probe
	// responses holds the response f (the solution as a function of an eigenvalue) at every probe, for one step of the
	// window after another.
	responses []complex128
}

// probe is a point on the upper half of the contour.
type probe struct {
	// d is the point, and shift the nearest of a shiftSet.
	d     complex128
	shift int
	// re and im hold the value at this point of each basis vector's function pᵢ, divided by |pₖ| for the newest one
	// (see contour).
	re, im []float64
}

// trace places the probes, for a matrix with at most the given norm. A response varies on the scale of
// the distance from the least damped mode, or of rate if that is larger.
func (c *contour) trace(r *operator.Range, norm, rate float64, shifts *shiftSet) {
	const spacing = 0.3
	c.probes = c.probes[:0]
	var last complex128
	add := func(x, y float64, always bool) {
		if d := complex(x, y); always || cmplx.Abs(d-last) > spacing*(math.Hypot(x-r.Lowest, y)+rate) {
			last, c.probes = d, append(c.probes, probe{d: d, shift: shifts.nearest(d)})
		}
	}
	// The contour keeps away from the real axis, where pₖ has its roots if the matrix is symmetric.
	height := func(x float64) float64 { return max(min(r.Height(x), norm), 0.05*(x-r.Lowest+rate)) }
	for y := 0.05 * rate; y < height(r.Lowest); y += spacing * (y + rate) {
		add(r.Lowest, y, true)
	}
	add(r.Lowest, height(r.Lowest), true)
	for x := 1e-3 * rate; r.Lowest+x < norm; x *= 1.15 {
		add(r.Lowest+x, height(r.Lowest+x), false)
	}
	for _, share := range [...]float64{1, 0.6, 0.2} {
		add(norm, share*height(norm), true)
	}
}

// respond starts a new basis, and computes a part's response to the time steps at every probe.
func (c *contour) respond(ctx context.Context, s *schedule, steps []int, sigma float64) error {
	n := len(c.probes)
	values, changes, inputs := make([]complex128, n), make([]complex128, n), make([]complex128, n)
	for i := range c.probes {
		p := &c.probes[i]
		p.re, p.im = append(p.re[:0], 1), append(p.im[:0], 0)
		changes[i], inputs[i] = -p.d/(complex(sigma, 0)+p.d), complex(sigma, 0)/(complex(sigma, 0)+p.d)
		if s.weights == nil {
			values[i] = 1
		}
	}
	advance := func(from, to, gain int) {
		if s.weights == nil {
			for i := range values {
				values[i] = afterSteps(values[i], scaled(float64(gain), changes[i]), to-from)
			}
			return
		}
		for k, weight := range s.weights[from:to] {
			if k%4096 == 4095 && ctx.Err() != nil {
				return
			}
			weight += 1e-140 // This keeps a decaying response from becoming subnormal, which is slow.
			for i, v := range values {
				values[i] = v + scaled(float64(gain), changes[i]*v) + scaled(weight, inputs[i])
			}
		}
	}
	if c.responses = c.responses[:0]; cap(c.responses) < n*len(steps) {
		c.responses = make([]complex128, 0, n*len(steps))
	}
	s.walk(steps, advance, func(int) { c.responses = append(c.responses, values...) })
	return ctx.Err()
}

func scaled(a float64, z complex128) complex128 { return complex(a*real(z), a*imag(z)) }

// afterSteps returns v·(1 + change)ⁿ. To avoid rounding errors, it represents each power of 1 + change by its
// difference from 1, as long as that difference is small.
func afterSteps(v, change complex128, n int) complex128 {
	for ; n > 0 && squaredAbs(change) < 0.25; n, change = n/2, change*(2+change) {
		if n%2 == 1 {
			v += change * v
		}
	}
	for power := 1 + change; n > 0; n, power = n/2, power*power {
		if n%2 == 1 {
			v *= power
		}
	}
	if squaredAbs(v) < 1e-280 {
		return 0
	}
	return v
}

func squaredAbs(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

// extend evaluates the function of the next basis vector, given the newest column of the Hessenberg
// matrix and the shift of its solve.
func (c *contour) extend(column []float64, shift float64) {
	k := len(column) - 1
	h, remainder := column[:k], column[k]
	for i := range c.probes {
		p := &c.probes[i]
		sum := complex(shift, 0) + p.d
		next := scaled(shift/squaredAbs(sum), cmplx.Conj(sum))*complex(p.re[k-1], p.im[k-1]) - complex(kernel.Dot(h, p.re), kernel.Dot(h, p.im))
		// Scaling pₖ to 1 keeps the values in range, and makes the error 0 for an invariant space.
		factor := remainder / math.Sqrt(squaredAbs(next))
		kernel.Axpby(p.re, factor, p.re, 0, p.re)
		kernel.Axpby(p.im, factor, p.im, 0, p.im)
		next = scaled(1/math.Sqrt(squaredAbs(next)), next)
		p.re, p.im = append(p.re, real(next)), append(p.im, imag(next))
	}
}

// bounds returns bounds on the error of the coefficients y after step j of the window, for the probes nearest to each
// shift. It also returns the largest response after that step.
func (c *contour) bounds(j int, y []float64) (bounds [GeneralShifts]float64, leastDamped float64) {
	for i, f := range c.responses[j*len(c.probes):][:len(c.probes)] {
		p := &c.probes[i]
		g := scaled(p.re[0], f) - complex(kernel.Dot(y, p.re), kernel.Dot(y, p.im))
		bounds[p.shift], leastDamped = max(bounds[p.shift], squaredAbs(g)), max(leastDamped, squaredAbs(f))
	}
	for k, square := range bounds {
		bounds[k] = crouzeix * math.Sqrt(square)
	}
	return bounds, math.Sqrt(leastDamped)
}
