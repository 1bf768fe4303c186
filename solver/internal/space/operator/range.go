package operator

import "math"

// Range is a convex region of the complex plane that is symmetric about the real axis. For constant
// coefficients it contains the numerical range of D = −L. For variable ones it contains that of each
// row's coefficients, taken as constant.
//
// It follows from the symbol of D: a wave with θ radians in a cell decays at a rate of about θ^β, which is the real
// part. The imaginary part is about θ^β from a one-sided derivative, and sin θ from the velocity.
type Range struct {
	// Lowest is the least real part. It is negative if a reaction can make u grow.
	Lowest float64
	// These give the height of the region. Where the real part exceeds origin by x, the largest imaginary part is
	// skew·x + min(drift·x^(1/beta), speed).
	origin, skew, drift, speed, beta float64
}

// Height is the largest imaginary part at the real part x, which is at least Lowest.
func (r *Range) Height(x float64) float64 {
	x = max(x-r.origin, 0)
	if math.IsInf(r.drift, 1) {
		return r.skew*x + r.speed
	}
	return r.skew*x + min(r.drift*math.Pow(x, 1/r.beta), r.speed)
}

// Range returns the Range of the line with the given coefficients.
func (l *Line) Range(rows *Rows) Range {
	s := l.scaledStencil()
	r, first, uniform := Range{origin: math.Inf(1), beta: l.Beta}, s.rowOf(rows, 0), true
	count, turn := len(rows.Rate), math.Sin(math.Pi/2*l.Beta)
	for _, v := range rows.Transport() {
		count = max(count, len(*v))
	}
	for i := range max(count, 1) {
		row := s.rowOf(rows, i)
		r.origin = min(r.origin, row.diagonal)
		uniform = uniform && row.even == first.even && row.odd == first.odd && row.slope == first.slope
		if row.odd != 0 {
			r.skew = max(r.skew, turn*math.Abs(row.odd)/row.even)
		}
		if speed := math.Abs(row.slope); speed != 0 {
			r.speed, r.drift = max(r.speed, speed), max(r.drift, speed/math.Pow(row.even*s.beta, 1/l.Beta))
		}
	}
	if r.Lowest = r.origin; uniform {
		// On an interval, the least eigenvalue of a Riesz derivative is above 0.7 of the symbol of half a
		// sine wave. The rest of the margin is for coarse meshes.
		wave := 2 * math.Sin(math.Pi/2/float64(l.Axis.Cells))
		r.Lowest += 0.6 * (first.even*s.beta*math.Pow(wave, l.Beta) + s.alpha*math.Pow(wave, l.Alpha))
	}
	return r
}
