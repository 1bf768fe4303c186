package solver

import (
	"fmt"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/wide"
	"github.com/fracsweep/sweep/solver/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/operator"
)

// RieszPolynomial returns the Riesz derivative on (0, length) of the polynomial
// with the given coefficients, in ascending powers of x, taken as zero outside
// the interval. The order lies in (0, 1) or (1, 2]; otherwise the Func returns
// an error. The closed form keeps its accuracy as the order nears 1.
func RieszPolynomial(coefficients []float64, length, order float64) Func {
	var err error
	switch {
	case !kernel.Finite(order) || order <= 0 || order == 1 || order > 2:
		err = fmt.Errorf("the order of a Riesz derivative is %g, but must lie in (0, 1) or (1, 2]", order)
	case !kernel.Finite(length) || length <= 0:
		err = fmt.Errorf("length is %g, but must be finite and above 0", length)
	}
	if err != nil {
		return func(_, _ []float64) error { return err }
	}
	d := toBernstein(coefficients, length).riesz(order, math.Pow(length, -order))
	return func(dst, x []float64) error {
		for i := range x {
			dst[i] = d.at(newPoint(x[i]/length, (length-x[i])/length))
		}
		return nil
	}
}

// bernstein is the polynomial Σ b[j] ξʲ ηⁿ⁻ʲ, where η = 1 − ξ. In powers of ξ
// alone, a bump such as ξ⁶η⁶ would lose three digits to alternating signs.
type bernstein []float64

// toBernstein rewrites a polynomial in x for ξ = x/length. All the cancellation
// happens here, so it carries twice the working precision.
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

func (b bernstein) at(xi, eta float64) float64 {
	sum, power := 0.0, 1.0
	for _, c := range b {
		sum = sum*eta + c*power
		power *= xi
	}
	return sum
}

// point is a place in (0, 1), with its distance from each end and their logarithms.
type point struct{ xi, eta, logXi, logEta float64 }

func newPoint(xi, eta float64) point { return point{xi, eta, math.Log(xi), math.Log(eta)} }

// rieszDerivative is, with ε = 1 − γ,
//
//	scale · (ξ^ε left(ξ)/ξ + η^ε right(η)/η + (ξ^ε − η^ε) slope(ξ)).
//
// As γ nears 1 the scale grows like 1/ε while the one-sided derivatives tend to
// p′ and −p′. There p′ is taken out of both and kept as slope, which leaves
// three terms of size ε. Elsewhere slope is nil.
type rieszDerivative struct {
	eps, scale         float64
	left, right, slope bernstein
}

// riesz returns scale times b's Riesz derivative of order gamma on (0, 1).
func (b bernstein) riesz(gamma, scale float64) rieszDerivative {
	d := rieszDerivative{eps: 1 - gamma, scale: -scale * operator.RieszFactor(gamma) / math.Gamma(3-gamma)}
	nearOne := math.Abs(d.eps) < 0.25
	d.left, d.slope = b.leftDerivative(gamma, nearOne)
	d.right = d.left
	if !b.symmetric() {
		mirrored := slices.Clone(b)
		slices.Reverse(mirrored)
		d.right, _ = mirrored.leftDerivative(gamma, nearOne)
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

// leftDerivative returns q such that b's left Riemann-Liouville derivative is
// ξ^−γ q(ξ)/Γ(3−γ), by Leibniz's rule for each ξᵃ·ηⁿ⁻ᵃ. If split is set it
// returns b′ as well, and q lacks the part ξb′.
func (b bernstein) leftDerivative(gamma float64, split bool) (q, slope bernstein) {
	n, eps := len(b)-1, 1-gamma
	both := make(bernstein, 2*n+1)
	q, slope = both[:n+1], both[n+1:]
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
		slope[j-1] = float64(j)*b[j] - float64(n-j+1)*b[j-1]
		if split {
			q[j] = ratio*q[j] + excess*slope[j-1]
		} else {
			q[j] = ratio * (q[j] + slope[j-1])
		}
		if j == 1 {
			ratio, excess = 1, 0
		} else {
			next := 1 / (float64(j) + eps)
			ratio, excess = ratio*float64(j)*next, (excess*float64(j)-eps)*next
		}
	}
	if !split {
		return q, nil
	}
	return q, slope
}

func (d *rieszDerivative) at(p point) float64 {
	left, right := d.left.at(p.xi, p.eta)/p.xi, d.right.at(p.eta, p.xi)/p.eta
	if d.slope == nil {
		return d.scale * (math.Exp(d.eps*p.logXi)*left + math.Exp(d.eps*p.logEta)*right)
	}
	l, r := math.Expm1(d.eps*p.logXi), math.Expm1(d.eps*p.logEta)
	return d.scale * ((1+l)*left + (1+r)*right + (l-r)*d.slope.at(p.xi, p.eta))
}
