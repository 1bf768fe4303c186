package riesz

import "math"

// For 0 < γ < 2 the Riesz derivative of X, taken as zero outside (0, L), is
//
//	c ∫ (X(y) − X(x)) / |y − x|^(1+γ) dy,   c = Γ(1+γ) sin(πγ/2) / π,
//
// as a principal value over the whole line. This formula has no singularity at γ = 1. In a zone around x, the numerator
// is computed from X″, which avoids cancellation, and is integrated exactly against the kernel. Outside that zone only
// X is needed, which stays bounded even at a singular end. Each panel there is at least its own width from x, so the
// kernel is smooth on the panel.
//
// A one-sided derivative is the finite part of the same integral over that side
// of x alone, with c = 1/Γ(−γ).

// termKernel is one term of the operator.
type termKernel struct {
	order float64
	// factor is the term's weight times the constant c in front of the integral above.
	factor float64
	// near holds the quadrature weights for the zone around x. Applied to X″ at the nodes of (0, 1), they give factor·∫
	// (X(s) − X(0) − sX′(0))/s^(1+γ) ds.
	near vector
}

func newKernel(r *rule, term Term, side Side) termKernel {
	gamma := term.Order
	k := termKernel{order: gamma, factor: term.Weight * math.Gamma(1+gamma) * math.Sin(math.Pi*min(gamma, 2-gamma)/2) / math.Pi}
	// Compute the integrals of s^(1−γ) times each Legendre polynomial. At γ = 2 the first integral has a pole, which
	// cancels the zero of the constant c, and the derivative becomes X″.
	moments := vector{term.Weight}
	if side != Both {
		moments[0] = term.Weight * gamma * (gamma - 1) / math.Gamma(3-gamma)
		k.factor = moments[0] * (2 - gamma)
	} else if gamma < 2 {
		moments[0] = k.factor / (2 - gamma)
	}
	for n := 1; n < points; n++ {
		moments[n] = moments[n-1] * (2 - gamma - float64(n)) / (2 - gamma + float64(n))
	}
	atNodes := r.legendre.transposeTimes(&moments)
	k.near = r.remainder.transposeTimes(&atNodes)
	return k
}

// estimate is a value with a bound on its error.
type estimate struct{ value, errorBound float64 }

func (e *estimate) add(value, errorBound float64) {
	e.value += value
	e.errorBound += errorBound + epsilon*math.Abs(value)
}

// integrate returns the derivative at x. It narrows the zone until the error is within the tolerance,
// and reports false if no zone achieves that.
func (d *Derivative) integrate(x float64) (float64, bool) {
	var local [2]float64
	at := []float64{x}
	d.f.Value(local[:1], at)
	d.f.Slope(local[1:], at)
	tolerance := d.tolerance(x)
	for p := &d.mesh.root; p.depth < d.mesh.deepest-6; {
		p = d.mesh.halfAt(p, x)
		width := p.b - p.a
		if min(x-d.a, d.b-x) < 4*width {
			continue
		}
		// The zone is this panel and its two neighbours. It must not span finer
		// panels of the mesh, whose features could lie between its nodes.
		left, right := d.panelAt(p.a-width/2, p.depth), d.panelAt(p.b+width/2, p.depth)
		if !d.mesh.withinLeaf(left.a, left.b) || !d.mesh.withinLeaf(p.a, p.b) || !d.mesh.withinLeaf(right.a, right.b) {
			continue
		}
		zone := zone{x: x, a: left.a, b: right.b, tolerance: tolerance / 16}
		sum := d.inside(zone, local[0], local[1])
		if !(sum.errorBound <= tolerance/2+relativeError*math.Abs(sum.value)) {
			continue
		}
		d.outside(&sum, &zone, &d.mesh.root)
		if sum.errorBound <= tolerance+relativeError*math.Abs(sum.value) {
			return sum.value, true
		}
	}
	return 0, false
}

// panelAt returns the panel of the given depth that holds x.
func (d *Derivative) panelAt(x float64, depth int) *panel {
	p := &d.mesh.root
	for p.depth < depth {
		p = d.mesh.halfAt(p, x)
	}
	return p
}

// zone is the interval (a, b) around x that is integrated from X″.
type zone struct {
	x, a, b float64
	// A panel outside the zone is halved if it would add more error than tolerance. extra counts those
	// halvings.
	tolerance float64
	extra     int
}

// reaches reports whether the derivative at x depends on the function at x + step.
func (d *Derivative) reaches(step float64) bool {
	return d.side == Both || (step < 0) == (d.side == Left)
}

// inside returns the integral over the zone. It adds the part of the integral outside the zone that comes from the term
// −X(x).
func (d *Derivative) inside(z zone, value, slope float64) (sum estimate) {
	r := d.mesh.rule
	var edges [2]float64
	d.f.Value(edges[:], []float64{z.a, z.b})
	for side, step := range [2]float64{z.a - z.x, z.b - z.x} {
		if !d.reaches(step) {
			continue
		}
		curvature := r.sample(d.f.Curvature, z.x, step)
		// Check that Taylor's formula reproduces X at the edge. If not, the samples of X″ missed
		// something.
		taylor := value + step*slope
		for j, s := range r.nodes {
			taylor += step * step * r.weights[j] * (1 - s) * curvature[j]
		}
		unexplained, tail := math.Abs(taylor-edges[side]), r.tail(&curvature)
		for i := range d.kernels {
			k := &d.kernels[i]
			decay := math.Pow(math.Abs(step), -k.order)
			sum.add(decay*step*step*k.near.dot(&curvature), decay*step*step*tail*math.Abs(d.terms[i].Weight))
			sum.add(-k.factor*value*decay/k.order, math.Abs(k.factor)*decay*unexplained)
			if d.side != Both {
				sum.add(k.factor*slope*step*decay/(1-k.order), 0)
			}
		}
	}
	if d.side != Both {
		return sum
	}
	// The odd part X′(x)(y − x) does not cancel where the zone is not symmetric about x.
	left, lopsided := z.x-z.a, math.Log((z.b-z.x)/(z.x-z.a))
	for i := range d.kernels {
		k := &d.kernels[i]
		sum.add(k.factor*slope*math.Pow(left, 1-k.order)*math.Expm1((1-k.order)*lopsided)/(1-k.order), 0)
	}
	return sum
}

// outside adds the integral of X times the kernel over the part of p that is outside the zone.
func (d *Derivative) outside(sum *estimate, z *zone, p *panel) {
	if p.a >= z.a && p.b <= z.b || !d.reaches(p.a-z.x) && !d.reaches(p.b-z.x) {
		return
	}
	width, distance := p.b-p.a, max(p.a-z.x, z.x-p.b)
	if apart := (p.b <= z.a || p.a >= z.b) && distance >= 0.99*width; apart {
		errorBound := p.errorBound * d.kernelAt(distance, true)
		if errorBound <= z.tolerance || p.depth >= d.mesh.deepest || z.extra > 200 {
			for j, s := range d.mesh.nodes {
				sum.add(p.moments[j]*d.kernelAt(math.Abs(p.a-z.x+width*s), false), 0)
			}
			sum.errorBound += errorBound
			return
		}
		z.extra++
	}
	halves := d.mesh.split(p)
	d.outside(sum, z, &halves[0])
	d.outside(sum, z, &halves[1])
}

// kernelAt returns the operator's kernel at a distance, or a bound on its size.
func (d *Derivative) kernelAt(distance float64, bound bool) float64 {
	sum, log := 0.0, math.Log(distance)
	for i := range d.kernels {
		k := &d.kernels[i]
		v := k.factor * math.Exp((1-k.order)*log)
		if bound {
			v = math.Abs(v)
		}
		sum += v
	}
	return sum / (distance * distance)
}
