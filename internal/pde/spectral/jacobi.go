package spectral

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"
)

// jacobi holds the first few polynomials that are orthonormal on (−1, 1) under the weight (1 − ξ)^a·(1 + ξ)^b. They
// obey ξ·pₖ = offDiagonal[k+1]·pₖ₊₁ + diagonal[k]·pₖ + offDiagonal[k]·pₖ₋₁, and p₀ is the field first.
type jacobi struct {
	a, b, first           float64
	diagonal, offDiagonal []float64
}

func newJacobi(n int, a, b float64) jacobi {
	j := jacobi{a: a, b: b, diagonal: make([]float64, n), offDiagonal: make([]float64, n)}
	j.first = math.Sqrt(math.Gamma(a+b+2) / (math.Exp2(a+b+1) * math.Gamma(a+1) * math.Gamma(b+1)))
	j.diagonal[0] = (b - a) / (a + b + 2)
	for i := 1; i < n; i++ {
		k := float64(i)
		s := 2*k + a + b
		j.diagonal[i] = (b*b - a*a) / (s * (s + 2))
		j.offDiagonal[i] = 2 / s * math.Sqrt(k*(k+a)*(k+b)*(k+a+b)/(s*s-1))
	}
	return j
}

// each calls use with the degree and the values at xi of each polynomial in turn. The values are
// multiplied by scale, unless that is nil, and are valid only during the call.
func (j jacobi) each(xi, scale []float64, use func(degree int, values []float64)) {
	before, here := make([]float64, len(xi)), slices.Repeat([]float64{j.first}, len(xi))
	if scale != nil {
		floats.Mul(here, scale)
	}
	for k, d := range j.diagonal {
		if use(k, here); k+1 == len(j.diagonal) {
			return
		}
		below, above := j.offDiagonal[k], 1/j.offDiagonal[k+1]
		for i, x := range xi {
			before[i] = ((x-d)*here[i] - below*before[i]) * above
		}
		before, here = here, before
	}
}

// table returns the values that the method named each yields, with a row for each degree.
func (j jacobi) table(xi, scale []float64) *mat.Dense {
	t := mat.NewDense(len(j.diagonal), len(xi), nil)
	j.each(xi, scale, t.SetRow)
	return t
}

// gaussJacobi returns the Gauss rule with n nodes for the weight (1 − ξ)^a·(1 + ξ)^b. The nodes are the eigenvalues of
// the recurrence's tridiagonal matrix, and the weights are the Christoffel numbers.
func gaussJacobi(n int, a, b float64) (nodes, weights []float64) {
	j := newJacobi(n, a, b)
	nodes, weights = slices.Clone(j.diagonal), make([]float64, n)
	gonum.Implementation{}.Dsterf(n, nodes, slices.Clone(j.offDiagonal[1:])) // It converges on every such matrix.
	j.each(nodes, nil, func(_ int, values []float64) {
		for i, v := range values {
			weights[i] += v * v
		}
	})
	for i, sum := range weights {
		weights[i] = 1 / sum
	}
	return nodes, weights
}

// products returns the integrals of each polynomial of rows times each of columns, under the weight
// (1 − ξ)^a·(1 + ξ)^b.
func products(rows, columns jacobi, a, b float64) *mat.Dense {
	nodes, weights := gaussJacobi((len(rows.diagonal)+len(columns.diagonal)+1)/2, a, b)
	var m mat.Dense
	m.Mul(rows.table(nodes, weights), columns.table(nodes, nil).T())
	return &m
}
