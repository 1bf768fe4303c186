package problem

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/problem/riesz"
	"github.com/fracsweep/sweep/internal/wide"
	"github.com/fracsweep/sweep/solver"
)

const (
	// maxDegree bounds the closed form, which can lose a binary digit for each
	// degree. Higher degrees go to the quadrature, which checks itself.
	maxDegree = 16
	// derivedSeconds is the cost of a derivative at one point.
	derivedSeconds = 120e-9
	// typeItOut is the remedy that always works.
	typeItOut = "type the source out"
)

// derivedProduct is a product g(t)·X(x) of the exact solution. Its share of the
// source is g′·X − g·(Kα ∂^α X/∂|x|^α + Kβ ∂^β X/∂|x|^β).
type derivedProduct struct {
	product
	// rate is g′, slope X′ and curvature X″.
	rate, slope, curvature *formula.Program
	steady                 bool
	timeMayJump            bool
}

func (d *derivedProduct) terms() int {
	if d.steady {
		return 1
	}
	return 2
}

func derive(graph *formula.Graph, exact *field) ([]derivedProduct, error) {
	products := exact.separate(graph)
	if !exact.separable {
		return nil, refuse("exact", `source = "auto" needs a sum of at most %d products g(t)*X(x), and this formula mixes x and t `+
			"in another way; write it as such a sum, or %s", formula.MaxProducts, typeItOut)
	}
	var fault error
	differentiate := func(n *formula.Node, by formula.Coordinate) *formula.Node {
		d, err := graph.Derivative(n, by)
		if err != nil {
			fault = cannotDerive(err, "use it on parameters only")
			return n
		}
		return d
	}
	derived := make([]derivedProduct, len(products))
	for i, p := range products {
		slope := differentiate(p.Space, formula.X)
		derived[i] = derivedProduct{
			product:     exact.products[i],
			rate:        graph.Program(differentiate(p.Time, formula.T), formula.T),
			slope:       graph.Program(slope, formula.X),
			curvature:   graph.Program(differentiate(slope, formula.X), formula.X),
			steady:      !p.Time.Varies(formula.T),
			timeMayJump: p.Time.MayJump(),
		}
	}
	return derived, fault
}

func cannotDerive(cause error, remedy string) error {
	return refuse("exact", "the source cannot be derived, because %w; %s, or %s", cause, remedy, typeItOut)
}

func deriveTerms(derived []derivedProduct, exact *boundField, p *solver.Problem) ([]solver.Term, error) {
	factors, ok := exact.terms()
	if !ok {
		return nil, cannotDerive(errors.New("its factors in x and in t, taken apart, are not finite or cancel each other"),
			"write it as a sum of products g(t)*X(x) of moderate size")
	}
	operator := riesz.Operator{Length: p.Length, Terms: []riesz.Term{{Order: p.Beta, Weight: -p.KBeta}}}
	if p.KAlpha != 0 {
		operator.Terms = append(operator.Terms, riesz.Term{Order: p.Alpha, Weight: -p.KAlpha})
	}
	var terms []solver.Term
	for i, d := range derived {
		balance, err := d.balance(operator, exact)
		if err != nil {
			return nil, err
		}
		terms = append(terms, solver.Term{Time: factors[i].Time, Space: balance})
		if d.steady {
			continue
		}
		rate, err := d.boundRate(exact)
		if err != nil {
			return nil, err
		}
		terms = append(terms, solver.Term{Time: rate, Space: factors[i].Space})
	}
	return terms, nil
}

func along(program *formula.Program, values []float64) riesz.Func {
	bound := program.Bind(values)
	return func(dst, at []float64) { bound.Eval(dst, at, 0) }
}

// boundRate returns g′.
func (d *derivedProduct) boundRate(exact *boundField) (solver.Func, error) {
	if d.timeMayJump {
		switch at, found, err := riesz.FindJump(along(d.time, exact.values), 0, exact.tEnd); {
		case err != nil:
			return nil, cannotDerive(fmt.Errorf("in t, %w", err), "choose a smoother solution")
		case found:
			return nil, cannotDerive(fmt.Errorf("it jumps at t = %.6g, which takes an infinite source", at), "make it continuous")
		}
	}
	eval := along(d.rate, exact.values)
	first := limit(eval, exact.tEnd, 0, 1e-150, 1e-75)
	last := limit(eval, exact.tEnd, 1, 1-1e-15, 1-4e-15)
	rate := func(dst, t []float64) error {
		eval(dst, t)
		for i := range t {
			if t[i] == 0 {
				dst[i] = first
			} else if t[i] > exact.tEnd*(1-5e-16) {
				dst[i] = last
			}
		}
		if i := firstNonFinite(dst[:len(t)]); i >= 0 {
			return cannotDerive(fmt.Errorf("the time derivative of %s is %g at t = %g, for every x, and the scheme needs the source there",
				quote(exact.text), dst[i], t[i]), "choose a solution with a finite one")
		}
		return nil
	}
	return rate, rate(make([]float64, 2), []float64{0, exact.tEnd})
}

// limit returns f at an end of (0, span) as seen from inside, where it settles.
// The formula of a derivative can be wrong at just that point: at t = 0 that of
// t·√t is 0·∞, and that of max(0, t) takes the other branch. The end and two
// points near it are given as shares of the span.
func limit(f riesz.Func, span, end, nearest, near float64) float64 {
	at := append([]float64{end * span, nearest * span, near * span}, probes(8, span)...)
	v := make([]float64, len(at))
	f(v, at)
	if slack := 1e-12 * largest(v[3:]); math.Abs(v[1]-v[2]) <= slack && !(math.Abs(v[0]-v[1]) <= slack) {
		return v[1]
	}
	return v[0]
}

// balance returns the operator applied to X.
func (d *derivedProduct) balance(operator riesz.Operator, exact *boundField) (solver.Func, error) {
	if coefficients := d.space.Bind(exact.values).Polynomial(maxDegree); coefficients != nil {
		if f := closedForm(operator, coefficients); f != nil {
			return f, nil
		}
	}
	const remedy = "choose a solution that is finite and smooth between the ends"
	derivative, err := operator.Apply(riesz.Function{
		Value: along(d.space, exact.values), Slope: along(d.slope, exact.values), Curvature: along(d.curvature, exact.values),
	})
	if err != nil {
		return nil, cannotDerive(err, remedy)
	}
	return func(dst, x []float64) error {
		if err := derivative.Eval(dst, x); err != nil {
			return cannotDerive(fmt.Errorf("for %s %w", quote(exact.text), err), remedy)
		}
		return nil
	}, nil
}

// closedForm applies the operator to a polynomial, or returns nil if it has a
// coefficient that is not finite.
func closedForm(operator riesz.Operator, coefficients []wide.Number) solver.Func {
	// Rounding the coefficients of (x(π−x))⁶ would cost five digits. The operator
	// is linear, so what rounding leaves over gets a polynomial of its own.
	rounded, rest := make([]float64, len(coefficients)), make([]float64, len(coefficients))
	for i, c := range coefficients {
		rounded[i] = c.Float()
		rest[i] = c.Sub(wide.Of(rounded[i])).Float()
	}
	if firstNonFinite(rounded) >= 0 {
		return nil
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
	var scratch []float64
	return func(dst, x []float64) error {
		scratch = append(scratch[:0], x...)
		clear(dst[:len(x)])
		for k, part := range parts {
			if err := part(scratch, x); err != nil {
				return err
			}
			for i, v := range scratch {
				dst[i] += weights[k] * v
			}
		}
		return nil
	}
}
