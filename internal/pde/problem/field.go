package problem

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver"
)

// field is one compiled formula of the coordinates and t.
type field struct {
	key, text string
	root      *formula.Node
	program   *formula.Program
	// inTime and inSpace find the field's switches. They are set for the fields in Template.surveyed.
	inTime  *formula.Switches
	inSpace []*formula.Switches
	// If separable is set, the field is the sum of products. rewritten is
	// formula.Separation.Rewritten.
	separable, rewritten bool
	products             []product
}

// product has a factor in t, and one for each direction of the problem.
type product struct {
	time  *formula.Program
	space []*formula.Program
}

// separate tries to write f as a sum of products. It stores them compiled in f, and returns their
// formulas.
func (c *compiler) separate(f *field) []formula.Product {
	separation, ok := c.graph.Separate(f.root)
	if !ok {
		return nil
	}
	f.separable, f.rewritten = true, separation.Rewritten
	for _, p := range separation.Products {
		compiled := product{time: c.graph.Program(p.Time, formula.T)}
		for d, factor := range p.Space[:c.dimensions] {
			compiled.space = append(compiled.space, c.graph.Program(factor, formula.Space[d]))
		}
		f.products = append(f.products, compiled)
	}
	return separation.Products
}

// varies returns the coordinates that the field depends on.
func (f *field) varies() (all solver.Coordinates) {
	along := [...]solver.Coordinates{solver.AlongX, solver.AlongY, solver.AlongZ, solver.AlongT}
	for i, coordinate := range [...]formula.Coordinate{formula.X, formula.Y, formula.Z, formula.T} {
		if f.root.Varies(coordinate) {
			all |= along[i]
		}
	}
	return all
}

// boundField is a field with the parameter values of one problem.
type boundField struct {
	*field
	*binding
	bound *formula.Bound
	// sizes caches the field's magnitude on a coarse and a fine set of points; see isNegligible.
	sizes [2]float64
}

// bind returns nil for a field that was left out.
func (f *field) bind(b *binding) *boundField {
	if f == nil {
		return nil
	}
	return &boundField{field: f, binding: b, bound: f.program.Bind(b.values)}
}

// sample returns the field's values, finite or not. They are 0 outside a region.
func (f *boundField) sample(nodes formula.Nodes, t float64) []float64 {
	values := make([]float64, nodes.Len())
	f.bound.EvalNodes(values, nil, nodes, t)
	f.clearOutside(values, nodes)
	return values
}

// onLine is the field as a solver.Field.
func (f *boundField) onLine(dst, x []float64, t float64) error {
	f.bound.Eval(dst, x, t)
	return f.checkFinite(dst[:len(x)], formula.Nodes{x}, t)
}

// function returns the field in a form that is safe for concurrent use.
func (f *boundField) function() solver.Function {
	shared := f.program.Share(f.values)
	return func(dst []float64, at solver.Nodes, t float64) error {
		shared.EvalNodes(dst, nil, nodesOf(at), t)
		if f.geometry != nil && kernel.FirstNonFinite(dst[:at.Len()]) >= 0 {
			f.clearOutside(dst, nodesOf(at))
		}
		return f.checkFinite(dst[:at.Len()], nodesOf(at), t)
	}
}

func (f *field) checkFinite(values []float64, nodes formula.Nodes, t float64) error {
	if i := kernel.FirstNonFinite(values); i >= 0 {
		return fmt.Errorf("%s = %s is %g at %s, t = %g, but must be finite", f.key, quote(f.text), values[i], formatPoint(nodes.Point(i), -1), t)
	}
	return nil
}

// alongTime stands for t where a direction is expected.
const alongTime = -1

// factor binds a product's factor along direction d. The result fails on a value that is not finite.
func (f *boundField) factor(program *formula.Program, d int) solver.Func {
	bound := program.Bind(f.values)
	return func(dst, at []float64) error {
		bound.Eval(dst, at, 0)
		if i := kernel.FirstNonFinite(dst[:len(at)]); i >= 0 {
			return f.factorNotFinite(dst[i], d, at[i])
		}
		return nil
	}
}

// factorNotFinite returns the error for a factor that has the value v at the coordinate at. Users
// typed the whole formula and not the factor, so it tries to name a point where the whole is not
// finite.
func (f *boundField) factorNotFinite(v float64, along int, at float64) error {
	for _, share := range []float64{0.5, 0, 1, 0.25, 0.75} {
		var point formula.Nodes
		t, inside := share*f.tEnd, true
		if along == alongTime {
			t = at
		}
		for d := range f.directions {
			if point[d] = []float64{f.at(d, share)}; d == along {
				point[d][0] = at
			}
			inside = inside && f.isInside(d, point[d][0])
		}
		if err := f.checkFinite(f.sample(point, t), point, t); err != nil && inside {
			return err
		}
	}
	where := fmt.Sprintf("t = %g, for every x", at)
	if along != alongTime {
		where = fmt.Sprintf("%s = %g, for every t", formula.Space[along], at)
	}
	return fmt.Errorf("%s = %s has a factor that is %g at %s, but must be finite", f.key, quote(f.text), v, where)
}

// term is a product with the parameter values of one problem. space is nil for directions that the
// domain lacks.
type term struct {
	time  solver.Func
	space [3]solver.Func
}

func (t term) product() solver.Product {
	return solver.Product{Time: t.time, X: solver.Factor{Func: t.space[0]}, Y: solver.Factor{Func: t.space[1]}, Z: solver.Factor{Func: t.space[2]}}
}

// terms returns the field as a sum of products. It reports false if the field is not separable, or if
// the products do not reproduce its values.
func (f *boundField) terms() ([]term, bool) {
	if !f.separable {
		return nil, false
	}
	terms := make([]term, len(f.products))
	for i, p := range f.products {
		terms[i].time = f.factor(p.time, alongTime)
		for d, factor := range p.space {
			terms[i].space[d] = f.factor(factor, d)
		}
	}
	// The factors are sampled across the whole box, but outside a region they need not be finite.
	return terms, (!f.rewritten && f.geometry == nil) || f.equals(terms)
}

// equals reports whether the terms reproduce the field at sample points all over the domain. They must be finite, and
// add up to the field without losing more than two digits to cancellation.
func (f *boundField) equals(terms []term) bool {
	nodes := f.probeNodes([3]int{33, 17, 9})
	n, count := len(nodes[0]), nodes.Len()
	for d := range f.directions {
		nodes[d][0], nodes[d][n-1] = f.at(d, 0x1p-24), f.at(d, 1-0x1p-24)
	}
	t := probes(n, 0, f.tEnd)
	t[0], t[n-1] = 0, f.tEnd
	whole, sum, size := make([]float64, n*count), make([]float64, n*count), make([]float64, n*count)
	time, space := make([]float64, n), make([]float64, count)
	for _, term := range terms {
		var factors formula.Nodes
		for d := range f.directions {
			if factors[d] = make([]float64, n); term.space[d](factors[d], nodes[d]) != nil {
				return false
			}
		}
		if term.time(time, t) != nil {
			return false
		}
		clear(space)
		factors.AddProducts(space, 1)
		for j, g := range time {
			for i, v := range space {
				sum[j*count+i] += g * v
				size[j*count+i] += math.Abs(g * v)
			}
		}
	}
	for i := range t {
		f.bound.EvalNodes(whole[i*count:], nil, nodes, t[i])
	}
	scale := largest(whole)
	for i := range whole {
		if !(math.Abs(sum[i]-whole[i]) <= 1e-12*scale && size[i] <= 100*scale) {
			return false
		}
	}
	return true
}

func scaled(scale float64, f solver.Func) solver.Func {
	return func(dst, at []float64) error {
		err := f(dst, at)
		floats.Scale(scale, dst[:len(at)])
		return err
	}
}

// combined returns the function that applies an elementwise operation, such as floats.Add, to f and g.
func combined(f, g solver.Func, operation func(dst, second []float64)) solver.Func {
	var second []float64
	return func(dst, at []float64) error {
		second = slices.Grow(second[:0], len(at))[:len(at)]
		if err := f(dst, at); err != nil {
			return err
		}
		err := g(second, at)
		operation(dst[:len(at)], second)
		return err
	}
}

func sum(funcs []solver.Func) solver.Func {
	if len(funcs) == 0 {
		return func(dst, at []float64) error { clear(dst[:len(at)]); return nil }
	}
	total := funcs[0]
	for _, f := range funcs[1:] {
		total = combined(total, f, floats.Add)
	}
	return total
}

// times multiplies two terms, factor by factor.
func (t term) times(other term) term {
	t.time = combined(t.time, other.time, floats.Mul)
	for d, factor := range other.space {
		if factor != nil {
			t.space[d] = combined(t.space[d], factor, floats.Mul)
		}
	}
	return t
}
