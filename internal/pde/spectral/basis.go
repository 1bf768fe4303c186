package spectral

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/fracsweep/sweep/internal/pde/equation"
	"github.com/fracsweep/sweep/solver"
)

// basis holds the functions of the method, in the coordinate ξ that runs from −1 to 1. The trial functions
// are (1 − ξ)^a·(1 + ξ)^b times the Jacobi polynomials of that weight, where a + b = β. The test functions
// are their mirror images. With the right a and b, the terms of order β have a diagonal matrix.
type basis struct {
	trial, test    jacobi
	origin, length float64
	// strength is the modulus of the Fourier symbol of the terms of order β, at wavenumber 1.
	strength float64
}

func valueOf(c *solver.Coefficient) float64 {
	if c == nil {
		return 0
	}
	return c.Value
}

func newBasis(p *Problem, n int) *basis {
	left, right, riesz := valueOf(p.Left), valueOf(p.Right), valueOf(p.Riesz)
	if p.Riesz == nil {
		riesz = equation.DefaultRiesz(p.Left != nil || p.Right != nil)
	}
	powers, strength := equation.EndPowers(p.Beta, left, right, riesz)
	a, b := powers[1], powers[0]
	return &basis{newJacobi(n, a, b), newJacobi(n, b, a), p.Origin, p.Length, p.KBeta * strength}
}

// locate maps each x to the coordinate ξ. It also returns the weight function of the Jacobi polynomials j at each ξ.
func (b *basis) locate(j jacobi, x []float64) (xi, weights []float64) {
	xi, weights = make([]float64, len(x)), make([]float64, len(x))
	for i := range x {
		below := min(max(2*(x[i]-b.origin)/b.length, 0), 2)
		above := min(max(2*(b.origin+b.length-x[i])/b.length, 0), 2)
		xi[i], weights[i] = below-1, math.Pow(above, j.a)*math.Pow(below, j.b)
	}
	return xi, weights
}

// sum sets dst to the combination of the trial functions with these coefficients, at x.
func (b *basis) sum(dst, coefficients, x []float64) {
	const chunk = 1024 // This many points fit in the cache.
	for from := 0; from < len(x); from += chunk {
		to := min(from+chunk, len(x))
		clear(dst[from:to])
		xi, weights := b.locate(b.trial, x[from:to])
		b.trial.each(xi, weights, func(k int, values []float64) { floats.AddScaled(dst[from:to], coefficients[k], values) })
	}
}

// matrices returns the mass matrix M and the stiffness matrix A. The coefficients c of the solution obey
// M·c′ = −A·c + loads.
func (b *basis) matrices(p *Problem) (mass, stiffness *mat.Dense) {
	n, scale := len(b.trial.diagonal), 2/p.Length
	stiffness = mat.NewDense(n, n, nil)
	if p.KAlpha != 0 {
		stiffness.Scale(p.KAlpha*math.Pow(scale, p.Alpha), b.rieszMatrix(p.Alpha))
	}
	for k, eigenvalue := range eigenvalues(n, p.Beta) {
		stiffness.Set(k, k, stiffness.At(k, k)+b.strength*math.Pow(scale, p.Beta)*eigenvalue)
	}
	if v := valueOf(p.Velocity); v != 0 {
		// Take the family of functions whose exponents are a − 1 and b − 1. The derivative of trial function k is
		// function k + 1 of that family, multiplied by −√((k + 1)(k + β)).
		slopes := products(b.test, newJacobi(n+1, b.trial.a-1, b.trial.b-1), p.Beta-1, p.Beta-1)
		stiffness.Apply(func(i, k int, entry float64) float64 {
			return entry - v*scale*math.Sqrt(float64(k+1)*(float64(k)+p.Beta))*slopes.At(i, k+1)
		}, stiffness)
	}
	return products(b.test, b.trial, p.Beta, p.Beta), stiffness
}

// eigenvalues returns Γ(k + order + 1)/k! for k below n.
func eigenvalues(n int, order float64) []float64 {
	values := make([]float64, n)
	values[0] = math.Gamma(order + 1)
	for k := 1; k < n; k++ {
		values[k] = values[k-1] * (1 + order/float64(k))
	}
	return values
}

// rieszMatrix returns the matrix of the negative Riesz derivative of order alpha. That derivative is diagonal in
// another family of functions, so the trial and test functions are expanded in that family, with twice as many members.
func (b *basis) rieszMatrix(alpha float64) *mat.Dense {
	n := len(b.trial.diagonal)
	trial, diagonal := products(newJacobi(2*n, alpha/2, alpha/2), b.trial, b.trial.a, b.trial.b), eigenvalues(2*n, alpha)
	var test, m mat.Dense
	test.Apply(func(k, i int, entry float64) float64 { return float64(1-2*((k+i)%2)) * diagonal[k] * entry }, trial)
	m.Mul(test.T(), trial)
	return &m
}
