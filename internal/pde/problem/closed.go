package problem

import (
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/kernel/wide"
	"github.com/fracsweep/sweep/internal/pde/problem/riesz"
	"github.com/fracsweep/sweep/solver"
)

// maxDegree bounds the closed form, which can lose a binary digit for each
// degree. Higher degrees go to the quadrature, which checks itself.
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
	case coefficients == nil || slices.ContainsFunc(coefficients, func(c wide.Number) bool { return !finite(c.Float()) }):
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

// oneSidedPolynomial applies a term that starts at start, and heads right (1) or
// left (−1), to a polynomial in x − start. With s the distance from there, the
// derivative of sᵖ is s^(p−γ)·p!/Γ(p+1−γ). The terms cancel, so their sum is wide.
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
	// Rounding the coefficients of (x(π−x))⁶ would cost five digits. The operator
	// is linear, so what rounding leaves over gets a polynomial of its own.
	rounded, rest := make([]float64, len(coefficients)), make([]float64, len(coefficients))
	for i, c := range coefficients {
		rounded[i] = c.Float()
		rest[i] = c.Sub(wide.Of(rounded[i])).Float()
	}
	var parts []solver.Func
	var weights []float64
	for _, polynomial := range [][]float64{rounded, rest} {
		if !slices.ContainsFunc(polynomial, func(c float64) bool { return math.Abs(c) > 0 }) {
			continue
		}
		for _, term := range operator.Terms {
			parts = append(parts, solver.RieszPolynomial(polynomial, operator.Length, term.Order))
			weights = append(weights, term.Weight)
		}
	}
	var distance, scratch []float64
	return func(dst, x []float64) error {
		distance, scratch = distance[:0], append(scratch[:0], x...)
		for _, v := range x {
			distance = append(distance, v-operator.Origin)
		}
		clear(dst[:len(x)])
		for k, part := range parts {
			if err := part(scratch, distance); err != nil {
				return err
			}
			for i, v := range scratch {
				dst[i] += weights[k] * v
			}
		}
		return nil
	}
}
