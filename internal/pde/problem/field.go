package problem

import (
	"fmt"
	"math"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/solver"
)

// field is one compiled formula of the coordinates and t.
type field struct {
	key, text string
	root      *formula.Node
	program   *formula.Program
	// switches is set for the fields that give boundary values.
	switches *formula.Switches
	// If it is separable, it is the sum of the products. See formula.Separation
	// for rewritten.
	separable, rewritten bool
	products             []product
}

// product has a factor in t, and one for each direction of the problem.
type product struct {
	time  *formula.Program
	space []*formula.Program
}

// separate looks for the field's products, and returns their formulas.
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

// boundField is a field of one problem.
type boundField struct {
	*field
	*binding
	bound *formula.Bound
	// sizes keeps the field's magnitude on a coarse and on a fine net, once known.
	sizes [2]float64
}

// bind returns nil for a field that was left out.
func (f *field) bind(b *binding) *boundField {
	if f == nil {
		return nil
	}
	return &boundField{field: f, binding: b, bound: f.program.Bind(b.values)}
}

// sample returns the field's values, finite or not.
func (f *boundField) sample(nodes formula.Nodes, t float64) []float64 {
	values := make([]float64, nodes.Len())
	f.bound.EvalNodes(values, nil, nodes, t)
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
		return f.checkFinite(dst[:at.Len()], nodesOf(at), t)
	}
}

func (f *field) checkFinite(values []float64, nodes formula.Nodes, t float64) error {
	if i := firstNonFinite(values); i >= 0 {
		return fmt.Errorf("%s = %s is %g at %s, t = %g, but must be finite", f.key, quote(f.text), values[i], place(nodes.Point(i), -1), t)
	}
	return nil
}

// alongTime stands for t where a direction is expected.
const alongTime = -1

// factor returns the factor of a product along direction d, as the solver takes it.
func (f *boundField) factor(program *formula.Program, d int) solver.Func {
	bound := program.Bind(f.values)
	return func(dst, at []float64) error {
		bound.Eval(dst, at, 0)
		if i := firstNonFinite(dst[:len(at)]); i >= 0 {
			return f.factorNotFinite(dst[i], d, at[i])
		}
		return nil
	}
}

// factorNotFinite words the fault of a factor that is v at one coordinate. It
// looks for values of the others at which the whole field shows it.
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

// term is a product of one problem. Space is nil beyond its directions.
type term struct {
	time  solver.Func
	space [3]solver.Func
}

func (t term) product() solver.Product {
	return solver.Product{Time: t.time, X: solver.Factor{Func: t.space[0]}, Y: solver.Factor{Func: t.space[1]}, Z: solver.Factor{Func: t.space[2]}}
}

// terms returns the field as a sum of products, if it may be used as one.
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
	return terms, !f.rewritten || f.equals(terms)
}

// equals reports whether the terms add up to the field, all finite and without
// losing more than two digits to cancellation, on a net over the whole domain.
func (f *boundField) equals(terms []term) bool {
	nodes := f.net([3]int{33, 17, 9})
	n, count := len(nodes[0]), nodes.Len()
	for d := range f.directions {
		nodes[d][0], nodes[d][n-1] = f.at(d, 0x1p-24), f.at(d, 1-0x1p-24)
	}
	t := probes(n, f.tEnd)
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
		addOuterProduct(space, 1, factors)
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

// addOuterProduct adds to dst scale times every combination of the factors' values.
func addOuterProduct(dst []float64, scale float64, factors formula.Nodes) {
	x := factors[0]
	for start := 0; start < factors.Len(); start += len(x) {
		weight, point := scale, factors.Point(start)
		for _, other := range point[1:] {
			if other != nil {
				weight *= other[0]
			}
		}
		for i, v := range x {
			dst[start+i] += weight * v
		}
	}
}
