package problem

import (
	"fmt"
	"math"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/internal/pde/problem/riesz"
	"github.com/fracsweep/sweep/solver"
)

// typeItOut is the remedy that an error offers if a source cannot be derived. It works for any problem.
const typeItOut = "type the source out"

// derivation computes the source u_t − Σ Lu − reaction(u) for an exact solution u that is a sum of
// products. L is the operator of one direction, and acts only on that direction's factor.
type derivation struct {
	products []derivedProduct
	// onChords is used instead of products if the problem has a region.
	onChords *chordDerivation
	// reaction is −reaction(u), or nil.
	reaction *field
	// roots lists the formulas that the source is made of.
	roots []*formula.Node
}

// derivedProduct is a product g(t)·X(x)·Y(y)·Z(z) of the exact solution.
type derivedProduct struct {
	product
	// rate is g′. slope and curvature hold the first and second derivatives of X, Y and Z.
	rate             *formula.Program
	slope, curvature [3]*formula.Program
	steady           bool
	timeMayJump      bool
}

func (c *compiler) derive() (*derivation, error) {
	if c.region != nil {
		return c.deriveOnChords()
	}
	products := c.separate(c.exact)
	if !c.exact.separable {
		return nil, refuse("exact", `source = "auto" needs a sum of at most %d products %s, and this formula mixes %s and t `+
			"in another way; write it as such a sum, or %s", formula.MaxProducts, c.productForm(), "x, y, z"[:3*c.dimensions-2], typeItOut)
	}
	var derivatives []derivedProduct
	for i, p := range products {
		product, err := c.differentiate(p, c.exact.products[i])
		if err != nil {
			return nil, err
		}
		derivatives = append(derivatives, product)
	}
	derived := c.newDerivation()
	derived.products = derivatives
	return derived, nil
}

// differentiate adds to a compiled product the derivatives of its factors, whose formulas are in p.
func (c *compiler) differentiate(p formula.Product, compiled product) (_ derivedProduct, fault error) {
	graph := c.graph
	differentiate := func(n *formula.Node, by formula.Coordinate) *formula.Node {
		d, err := graph.Derivative(n, by)
		if err != nil {
			fault = cannotDerive(err, "use it on parameters only")
			return n
		}
		return d
	}
	product := derivedProduct{product: compiled, steady: !p.Time.Varies(formula.T), timeMayJump: p.Time.MayJump()}
	var slopes [3]*formula.Node
	for d, coordinate := range formula.Space[:c.dimensions] {
		slopes[d] = differentiate(p.Space[d], coordinate)
	}
	product.rate = graph.Program(differentiate(p.Time, formula.T), formula.T)
	for d, coordinate := range formula.Space[:c.dimensions] {
		product.slope[d] = graph.Program(slopes[d], coordinate)
		product.curvature[d] = graph.Program(differentiate(slopes[d], coordinate), coordinate)
	}
	return product, fault
}

// newDerivation returns a derivation without the products of the exact solution.
func (c *compiler) newDerivation() *derivation {
	graph, derived := c.graph, &derivation{roots: []*formula.Node{c.exact.root}}
	for _, f := range c.variableCoefficients() {
		c.separate(f)
		derived.roots = append(derived.roots, f.root)
	}
	if r := c.reaction; r != nil {
		derived.reaction = c.newField(r.field, graph.Neg(graph.Substitute(r.root, formula.U, c.exact.root)))
		c.separate(derived.reaction)
		derived.roots = append(derived.roots, derived.reaction.root)
	}
	return derived
}

func (t *Template) productForm() string { return "g(t)*X(x)*Y(y)*Z(z)"[:4+5*t.dimensions] }

func cannotDerive(cause error, remedy string) error {
	return refuse("exact", "the source cannot be derived, because %w; %s, or %s", cause, remedy, typeItOut)
}

// bind returns the source for one problem.
func (s *derivation) bind(exact *boundField) (solver.Data, error) {
	var source solver.Data
	if s.reaction != nil {
		source = s.reaction.bind(exact.binding).asData()
	}
	if s.onChords != nil {
		products, err := s.onChords.bind(exact)
		return solver.Data{Products: append(products, source.Products...), Rest: source.Rest}, err
	}
	factors, ok := exact.terms()
	if !ok {
		return solver.Data{}, cannotDerive(
			fmt.Errorf("its factors in %s and in t, taken apart, are not finite or cancel each other", "x, y, z"[:3*exact.dimensions-2]),
			"write it as a sum of products "+exact.productForm()+" of moderate size")
	}
	var terms []term
	for i := range s.products {
		own, err := s.products[i].constantTerms(exact, factors[i])
		if err != nil {
			return solver.Data{}, err
		}
		terms = append(terms, own...)
	}
	var rest remainder
	for d := range exact.directions {
		for k, f := range exact.transport[d] {
			if !f.isVariable() {
				continue
			}
			applied, err := s.unitTerms(exact, d, termKind(k))
			if err != nil {
				return solver.Data{}, err
			}
			coefficient := f.bind(exact.binding)
			weights, separable := coefficient.terms()
			if !separable {
				rest.add(coefficient.function(), applied)
				continue
			}
			for _, weight := range weights {
				for _, t := range applied {
					terms = append(terms, t.times(weight))
				}
			}
		}
	}
	return solver.Data{Products: append(productsOf(terms), source.Products...), Rest: rest.plus(source.Rest)}, nil
}

// constantTerms returns this product's contribution to u_t − Σ Lu, leaving out the terms of L that
// have variable coefficients.
func (p *derivedProduct) constantTerms(exact *boundField, factors term) ([]term, error) {
	var terms []term
	for d, direction := range exact.directions {
		var parts []solver.Func
		for k := range termKinds {
			var also []riesz.Term
			if k == rieszTerm && direction.KAlpha != 0 {
				also = []riesz.Term{{Order: direction.Alpha, Weight: -direction.KAlpha}}
			}
			if coefficient := exact.constant(d, k); coefficient != 0 || also != nil {
				part, err := p.negatedTerm(exact, d, k, coefficient, also...)
				if err != nil {
					return nil, err
				}
				parts = append(parts, part)
			}
		}
		if parts != nil {
			terms = append(terms, factors)
			terms[len(terms)-1].space[d] = sum(parts)
		}
	}
	if p.steady && !exact.startsEmpty() {
		return terms, nil
	}
	rate, err := p.leftSide(exact)
	return append(terms, term{rate, factors.space}), err
}

// unitTerms returns the source that cancels term k of direction d, taking its coefficient as 1. Each
// call returns new functions, since they are not safe for concurrent use.
func (s *derivation) unitTerms(exact *boundField, d int, k termKind) ([]term, error) {
	terms, _ := exact.terms()
	for i := range terms {
		var err error
		if terms[i].space[d], err = s.products[i].negatedTerm(exact, d, k, 1); err != nil {
			return nil, err
		}
	}
	return terms, nil
}

// negatedTerm applies term k of the equation, multiplied by −coefficient, to the product's factor along direction d.
// The argument "also" holds further derivatives from the same side, which are added.
func (p *derivedProduct) negatedTerm(exact *boundField, d int, k termKind, coefficient float64, also ...riesz.Term) (solver.Func, error) {
	if k == velocityTerm {
		return scaled(coefficient, exact.factor(p.slope[d], d)), nil
	}
	if x := exact.directions[d]; exact.ends != nil && x.Beta == 2 { // An end may be a node, where no quadrature reaches.
		return scaled(-x.KBeta*coefficient, exact.factor(p.curvature[d], d)), nil
	}
	operator := negatedOperator(exact.directions[d], k, coefficient, also)
	if f := closedForm(operator, p.space[d].Bind(exact.values)); f != nil {
		return f, nil
	}
	const remedy = "choose a solution that is finite and smooth between the ends"
	derivative, err := operator.Apply(riesz.Function{
		Name:  formula.Space[d].String(),
		Value: asFunc(p.space[d], exact.values), Slope: asFunc(p.slope[d], exact.values), Curvature: asFunc(p.curvature[d], exact.values),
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

// negatedOperator returns the fractional term k of a direction, multiplied by −coefficient. It adds the further terms
// in the argument "also" unchanged.
func negatedOperator(direction solver.Direction, k termKind, coefficient float64, also []riesz.Term) riesz.Operator {
	return riesz.Operator{
		Origin: direction.Origin, Length: direction.Length,
		Side:  [termKinds]riesz.Side{leftTerm: riesz.Left, rightTerm: riesz.Right, rieszTerm: riesz.Both}[k],
		Terms: append([]riesz.Term{{Order: direction.Beta, Weight: -direction.KBeta * coefficient}}, also...),
	}
}

// asFunc binds a program of one coordinate.
func asFunc(program *formula.Program, values []float64) riesz.Func {
	bound := program.Bind(values)
	return func(dst, at []float64) { bound.Eval(dst, at, 0) }
}

// leftSide returns the left side of the equation for the product's factor g in t, which is g′ unless
// the problem has storage. It refuses a g that jumps.
func (p *derivedProduct) leftSide(exact *boundField) (solver.Func, error) {
	if p.timeMayJump {
		switch at, found, err := riesz.FindJump(asFunc(p.time, exact.values), 0, exact.tEnd); {
		case err != nil:
			return nil, cannotDerive(fmt.Errorf("in t, %w", err), "choose a smoother solution")
		case found:
			return nil, cannotDerive(fmt.Errorf("it jumps at t = %.6g, which takes an infinite source", at), "make it continuous")
		}
	}
	if exact.stores() {
		return p.storingSide(exact)
	}
	return p.boundRate(exact)
}

// boundRate returns the derivative g′ of the product's factor in t.
func (p *derivedProduct) boundRate(exact *boundField) (solver.Func, error) {
	eval := asFunc(p.rate, exact.values)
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
		if i := kernel.FirstNonFinite(dst[:len(t)]); i >= 0 {
			return cannotDerive(fmt.Errorf("the time derivative of %s is %g at t = %g, for every x, and the scheme needs the source there",
				quote(exact.text), dst[i], t[i]), "choose a solution with a finite one")
		}
		return nil
	}
	return rate, rate(make([]float64, 2), []float64{0, exact.tEnd})
}

// limit returns the one-sided limit of f at an end of (0, span), or f's value there if no different limit shows. The
// formula of a derivative can be wrong exactly at the end. At t = 0, the derivative of t·√t evaluates to 0·∞, and the
// derivative of max(0, t) takes the wrong branch. end, nearest and near are fractions of span.
func limit(f riesz.Func, span, end, nearest, near float64) float64 {
	at := append([]float64{end * span, nearest * span, near * span}, probes(8, 0, span)...)
	v := make([]float64, len(at))
	f(v, at)
	if slack := 1e-12 * largest(v[3:]); math.Abs(v[1]-v[2]) <= slack && !(math.Abs(v[0]-v[1]) <= slack) {
		return v[1]
	}
	return v[0]
}
