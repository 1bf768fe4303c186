package solver

import (
	"fmt"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/internal/kernel/wide"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
)

// RieszPolynomial returns the Riesz derivative on (0, length) of the polynomial with the given
// coefficients, in ascending powers of x, taken as zero outside the interval. The order lies in (0, 1)
// or (1, 2]; otherwise the Func returns an error. The closed form keeps its accuracy as the order
// nears 1.
func RieszPolynomial(coefficients []float64, length, order float64) Func {
	var err error
	switch {
	case !positive(order) || order == 1 || order > 2:
		err = fmt.Errorf("the order of a Riesz derivative is %g, but must lie in (0, 1) or (1, 2]", order)
	case !positive(length):
		err = fmt.Errorf("length is %g, but must be finite and above 0", length)
	}
	if err != nil {
		return func(_, _ []float64) error { return err }
	}
	d := toBernstein(coefficients, length).riesz(order, math.Pow(length, -order), nil)
	return func(dst, x []float64) error {
		var p points
		for first := 0; first < len(x); first += p.count {
			p.load(x[first:], length)
			p.takeLogs()
			clear(dst[first:][:p.count])
			d.add(dst[first:], &p)
		}
		return nil
	}
}

// bernstein holds the coefficients b of the polynomial Σ b[j] ξʲ ηⁿ⁻ʲ of degree n. ξ is the position in (0, 1), and
// η = 1 − ξ. In powers of ξ alone, a bump such as ξ⁶η⁶ would lose three digits to alternating signs.
type bernstein []float64

// toBernstein rewrites a polynomial in x for ξ = x/length. All the cancellation happens here, so it
// carries twice the working precision.
func toBernstein(coefficients []float64, length float64) bernstein {
	sums := make([]wide.Number, max(len(coefficients), 1))
	power := wide.Of(1)
	for p, c := range coefficients {
		for j := p; j > 0; j-- { // This multiplies by ξ + η.
			sums[j] = sums[j].Add(sums[j-1])
		}
		sums[p] = sums[p].Add(power.Mul(wide.Of(c)))
		power = power.Mul(wide.Of(length))
	}
	b := make(bernstein, len(sums))
	for j, s := range sums {
		b[j] = s.Float()
	}
	return b
}

// pointsAtOnce keeps the temporaries of a polynomial small enough for the stack.
const pointsAtOnce = 32

// points holds a batch of positions in (0, 1), as their distances ξ and η from the ends.
type points struct {
	// count is their number, and size is that number padded for the kernels.
	count, size int
	// distances holds every ξ, every η and every ξ again, and logs the logarithms of the first two.
	distances [3 * pointsAtOnce]float64
	logs      [2 * pointsAtOnce]float64
}

// load fills p with the first batch of the positions x in (0, length).
func (p *points) load(x []float64, length float64) {
	p.count = min(len(x), pointsAtOnce)
	p.size = kernel.Padded(p.count)
	xi, eta, again := p.distances[:p.size], p.distances[p.size:][:p.size], p.distances[2*p.size:][:p.size]
	for i := range xi {
		v := x[min(i, p.count-1)]
		xi[i], eta[i] = v, length-v
		if length != 1 {
			xi[i], eta[i] = xi[i]/length, eta[i]/length
		}
		again[i] = xi[i]
	}
}

func (p *points) takeLogs() { kernel.Log(p.logs[:2*p.size], p.distances[:]) }

// at sets dst to b at the points, followed by b at their mirror images if dst is long enough.
func (b bernstein) at(dst []float64, p *points) {
	kernel.Homogeneous(dst, b, p.distances[:], p.distances[p.size:])
}

// scaled sets dst to scale times b at the places x in (0, 1).
func (b bernstein) scaled(dst, x []float64, scale float64) {
	var p points
	var values [pointsAtOnce]float64
	for first := 0; first < len(x); first += p.count {
		p.load(x[first:], 1)
		b.at(values[:p.size], &p)
		for i, v := range values[:p.count] {
			dst[first+i] = scale * v
		}
	}
}

// rieszDerivative is the Riesz derivative of order γ of a polynomial p. With ε = 1 − γ, and ξ and η as in bernstein, it
// equals
//
//	scale · (ξ^ε left(ξ)/ξ + η^ε right(η)/η + (ξ^ε − η^ε) slope(ξ)).
//
// As γ nears 1 the scale grows like 1/ε while the one-sided derivatives tend to p′ and −p′. There p′ is
// taken out of both and kept as slope, which leaves three terms of size ε. Elsewhere slope is nil. The
// field right is nil too, if it equals left.
type rieszDerivative struct {
	eps, scale         float64
	left, right, slope bernstein
}

// riesz returns scale times b's Riesz derivative of order gamma on (0, 1). It may keep its
// coefficients in the buffer, which holds zeros.
func (b bernstein) riesz(gamma, scale float64, buffer bernstein) rieszDerivative {
	d := rieszDerivative{eps: 1 - gamma, scale: -scale * operator.RieszFactor(gamma) / math.Gamma(3-gamma)}
	nearOne := math.Abs(d.eps) < 0.25
	d.left, d.slope = b.leftDerivative(gamma, nearOne, buffer)
	if !b.symmetric() {
		mirrored := slices.Clone(b)
		slices.Reverse(mirrored)
		d.right, _ = mirrored.leftDerivative(gamma, nearOne, nil)
	}
	return d
}

func (b bernstein) symmetric() bool {
	for j := range len(b) / 2 {
		if b[j] != b[len(b)-1-j] {
			return false
		}
	}
	return true
}

// leftDerivative returns the polynomial q for which b's left Riemann-Liouville derivative is ξ^−γ q(ξ)/Γ(3−γ). It
// applies Leibniz's rule to each term ξᵃ·ηⁿ⁻ᵃ. If split is set, it also returns the ordinary derivative b′, and leaves
// the part ξb′ out of q.
func (b bernstein) leftDerivative(gamma float64, split bool, buffer bernstein) (q, slope bernstein) {
	n, eps := len(b)-1, 1-gamma
	if len(buffer) < 2*n+1 {
		buffer = make(bernstein, 2*n+1)
	}
	if q = buffer[:n+1]; split {
		slope = buffer[n+1 : 2*n+1]
	}
	for a, c := range b { // Leibniz terms from the first on, less their values at γ = 1
		if c == 0 || a == n {
			continue
		}
		q[a+1] += eps * float64(n-a) * c
		term := -gamma * float64(n-a) * c
		for k := 2; a+k <= n; k++ {
			term *= (float64(k-1) - gamma) * float64(n-a-k+1) / float64(k*(a+k-1))
			q[a+k] += term
		}
	}

	q[0] = eps * (2 - gamma) * b[0]
	ratio, excess := 2-gamma, eps // Γ(3−γ)Γ(j)/Γ(j+ε), and that less 1
	for j := 1; j <= n; j++ {
		if derivative := float64(j)*b[j] - float64(n-j+1)*b[j-1]; split {
			q[j], slope[j-1] = ratio*q[j]+excess*derivative, derivative
		} else {
			q[j] = ratio * (q[j] + derivative)
		}
		if j == 1 {
			ratio, excess = 1, 0
		} else {
			next := 1 / (float64(j) + eps)
			ratio, excess = ratio*float64(j)*next, (excess*float64(j)-eps)*next
		}
	}
	return q, slope
}

// add adds the derivative at the points, whose logarithms must already be computed, to dst.
func (d *rieszDerivative) add(dst []float64, p *points) {
	var powers, sides [2 * pointsAtOnce]float64
	n, xi, eta := p.size, p.distances[:p.count], p.distances[p.size:][:p.count]
	if d.right == nil {
		d.left.at(sides[:2*n], p)
	} else {
		d.left.at(sides[:n], p)
		kernel.Homogeneous(sides[n:2*n], d.right, p.distances[n:], p.distances[:])
	}
	if d.slope == nil {
		kernel.Exp(powers[:2*n], d.eps, p.logs[:])
		for i := range xi {
			dst[i] += d.scale * (powers[i]*(sides[i]/xi[i]) + powers[n+i]*(sides[n+i]/eta[i]))
		}
		return
	}
	var slopes [pointsAtOnce]float64
	d.slope.at(slopes[:n], p)
	kernel.Expm1(powers[:2*n], d.eps, p.logs[:])
	for i := range xi {
		l, r := powers[i], powers[n+i]
		dst[i] += d.scale * ((1+l)*(sides[i]/xi[i]) + (1+r)*(sides[n+i]/eta[i]) + (l-r)*slopes[i])
	}
}
