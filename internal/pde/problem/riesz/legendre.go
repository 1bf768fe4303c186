package riesz

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/integrate/quad"
)

// points is the number of Gauss-Legendre nodes on a panel. A function whose
// nearest singularity is a panel's width away is then resolved to round-off.
const points = 20

// vector holds a value for each node, or a coefficient for each degree.
type vector [points]float64

type matrix [points]vector

func (v *vector) dot(w *vector) float64 {
	sum := 0.0
	for i := range v {
		sum += v[i] * w[i]
	}
	return sum
}

// transposeTimes returns mᵀv.
func (m *matrix) transposeTimes(v *vector) (product vector) {
	for i := range m {
		for j := range product {
			product[j] += m[i][j] * v[i]
		}
	}
	return product
}

// rule is the Gauss-Legendre rule on (0, 1). Its matrices act on a polynomial's values at the nodes.
type rule struct {
	nodes, weights vector
	// barycentric holds the weights of the barycentric formula.
	barycentric vector
	// legendre gives the polynomial's Legendre coefficients, and slope its derivative at the nodes.
	legendre, slope matrix
	// halves gives the polynomial's values at the nodes of (0, ½) and of (½, 1).
	halves [2]matrix
	// remainder maps the second derivative of a polynomial P to its scaled Taylor remainder, (P(s) − P(0) − sP′(0))/s².
	remainder matrix
}

var gauss = sync.OnceValue(func() *rule {
	r := &rule{}
	quad.Legendre{}.FixedLocations(r.nodes[:], r.weights[:], 0, 1)
	for j, s := range r.nodes {
		r.barycentric[j] = 1
		for k, other := range r.nodes {
			if k != j {
				r.barycentric[j] /= s - other
			}
		}
		previous, current := 0.0, 1.0
		for k := range r.legendre {
			n := float64(k)
			r.legendre[k][j] = (2*n + 1) * r.weights[j] * current
			previous, current = current, ((2*n+1)*(2*s-1)*current-n*previous)/(n+1)
		}
	}
	for i, s := range r.nodes {
		r.halves[0][i], r.halves[1][i] = r.basis(s/2), r.basis((1+s)/2)
		for j, u := range r.nodes {
			if j != i {
				r.slope[i][j] = r.barycentric[j] / r.barycentric[i] / (s - u)
				r.slope[i][i] -= r.slope[i][j]
			}
			for k, l := range r.basis(s * u) {
				r.remainder[i][k] += r.weights[j] * (1 - u) * l
			}
		}
	}
	return r
})

// basis returns the Lagrange polynomials of the nodes at s.
func (r *rule) basis(s float64) (l vector) {
	for j := range l {
		var unit vector
		unit[j] = 1
		l[j] = r.interpolate(&unit, s)
	}
	return l
}

// interpolate returns at s the polynomial that takes the values at the nodes.
func (r *rule) interpolate(values *vector, s float64) float64 {
	above, below := 0.0, 0.0
	for j, node := range &r.nodes {
		if s == node {
			return values[j]
		}
		l := r.barycentric[j] / (s - node)
		above += l * values[j]
		below += l
	}
	return above / below
}

// tail estimates the error of interpolating the values, from the last Legendre coefficients. It takes
// several, because symmetry can make one of them 0.
func (r *rule) tail(values *vector) float64 {
	most := 0.0
	for k := points - 3; k < points; k++ {
		most = max(most, math.Abs(r.legendre[k].dot(values)))
	}
	return most
}

// sample returns f at the nodes between a and a + width, which may be negative.
func (r *rule) sample(f Func, a, width float64) (values vector) {
	var at vector
	for j, s := range r.nodes {
		at[j] = a + width*s
	}
	f(values[:], at[:])
	// On a narrow panel far from 0, rounding shifts the nodes by a noticeable part of the width.
	// Correct the values for that shift, to first order.
	if ratio := math.Abs(width / a); ratio < 0x1p-4 && ratio > 0x1p-40 {
		shifted := values
		for j, s := range r.nodes {
			values[j] += r.slope[j].dot(&shifted) * (s - (at[j]-a)/width)
		}
	}
	return values
}

func (v *vector) largest() float64 { return max(slices.Max(v[:]), -slices.Min(v[:])) }
