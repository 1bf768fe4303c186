package problem

import (
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/internal/kernel/wide"
	"github.com/fracsweep/sweep/internal/pde/problem/riesz"
	"github.com/fracsweep/sweep/solver"
)

// maxDegree is the highest degree for the closed form, which can lose a bit of precision for each
// degree. Higher degrees go to the quadrature in package riesz, which checks its own error.
const maxDegree = 16

// closedForm applies the operator to f, or returns nil unless f is a polynomial
// with finite coefficients.
func closedForm(operator riesz.Operator, f *formula.Bound) solver.Func {
	start, heading := operator.Origin, 1.0
	if operator.Side == riesz.Right {
		start, heading = operator.Origin+operator.Length, -1
	}
	coefficients := f.Polynomial(maxDegree, start)
	switch {
	case coefficients == nil || slices.ContainsFunc(coefficients, func(c wide.Number) bool { return !kernel.Finite(c.Float()) }):
		return nil
	case operator.Side == riesz.Both:
		return rieszPolynomial(operator, coefficients)
	}
	var terms []solver.Func
	for _, term := range operator.Terms {
		terms = append(terms, oneSidedPolynomial(term, coefficients, start, heading))
	}
	return sum(terms)
}

// oneSidedPolynomial applies a one-sided derivative of order γ to a polynomial in x − start. heading is 1 if start is
// the left end, and −1 if it is the right. If s is the distance from start, the derivative of sᵖ is
// s^(p−γ)·p!/Γ(p+1−γ). The resulting terms cancel heavily, so they are added with 32 digits.
func oneSidedPolynomial(term riesz.Term, coefficients []wide.Number, start, heading float64) solver.Func {
	less := func(p int) wide.Number { return wide.Of(float64(p)).Sub(wide.Of(term.Order)) }
	// The ratios are p!·Γ(3−γ)/Γ(p+1−γ), which stay finite at γ = 2.
	ratios := []wide.Number{less(2).Mul(less(1)), less(2), wide.Of(2)}
	scaled := make([]wide.Number, len(coefficients))
	for p, c := range coefficients {
		if p >= len(ratios) {
			ratios = append(ratios, ratios[p-1].Mul(wide.Of(float64(p))).Div(less(p)))
		}
		scaled[p] = c.Mul(ratios[p])
	}
	scale := term.Weight / math.Gamma(3-term.Order)
	return func(dst, x []float64) error {
		for i := range x {
			offset := wide.Of(x[i]).Sub(wide.Of(start))
			var total wide.Number
			for _, c := range slices.Backward(scaled) {
				total = total.Mul(offset).Add(c)
			}
			dst[i] = scale * total.Float() * math.Pow(heading*offset.Float(), -term.Order)
		}
		return nil
	}
}

// rieszPolynomial applies the operator to a polynomial in the distance from its origin.
func rieszPolynomial(operator riesz.Operator, coefficients []wide.Number) solver.Func {
	// Rounding the coefficients of (x(π−x))⁶ would cost five digits. The operator is linear, so it is
	// also applied to the rounding errors, as a second polynomial.
	rounded, rest := make([]float64, len(coefficients)), make([]float64, len(coefficients))
	for i, c := range coefficients {
		rounded[i] = c.Float()
		rest[i] = c.Sub(wide.Of(rounded[i])).Float()
	}
	var parts []solver.Func
	for _, polynomial := range [][]float64{rounded, rest} {
		if !slices.ContainsFunc(polynomial, func(c float64) bool { return math.Abs(c) > 0 }) {
			continue
		}
		for _, term := range operator.Terms {
			parts = append(parts, scaled(term.Weight, solver.RieszPolynomial(polynomial, operator.Length, term.Order)))
		}
	}
	total := sum(parts)
	var distance []float64
	return func(dst, x []float64) error {
		distance = distance[:0]
		for _, v := range x {
			distance = append(distance, v-operator.Origin)
		}
		return total(dst, distance)
	}
}
