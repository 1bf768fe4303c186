package problem

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/internal/pde/problem/riesz"
	"github.com/fracsweep/sweep/internal/pde/region"
	"github.com/fracsweep/sweep/solver"
)

// chordDerivation computes the source in a region, for an exact solution that is a sum of products
// g(t)·X(x, y, z). X counts as 0 outside. Each derivative is taken along a line, and is the sum of the
// derivatives of X on that line's chords.
type chordDerivation struct {
	products []chordProduct
	// coefficients holds each variable coefficient as a sum of such products.
	coefficients [3][termKinds][]timesSpace
	// frozen holds the positions of the parameters that stand for x, y and z where they are constant along a line.
	frozen [3]int
}

// timesSpace is a product g(t)·X(x, y, z).
type timesSpace struct {
	time  *formula.Program
	space *field
}

// chordProduct is a product of the exact solution. The space factors of its derivedProduct are X along
// a line in each direction, with the other coordinates frozen.
type chordProduct struct {
	derivedProduct
	whole *field
}

// separateTime writes f as a sum of products g(t)·X(x, y, z).
func (c *compiler) separateTime(f *field) (products []timesSpace, parts []formula.Product, _ error) {
	separation, ok := c.graph.SeparateTime(f.root)
	if !ok {
		return nil, nil, refuse(f.key, `source = "auto" in a region needs a sum of at most %d products g(t)*X(%s), and this formula mixes `+
			"the coordinates and t in another way; write it as such a sum, or %s", formula.MaxProducts, "x, y, z"[:3*c.dimensions-2], typeItOut)
	}
	for _, p := range separation.Products {
		products = append(products, timesSpace{c.graph.Program(p.Time, formula.T), c.newField(f, p.Space[0])})
	}
	return products, separation.Products, nil
}

// deriveOnChords is like derive, for a problem with a region.
func (c *compiler) deriveOnChords() (*derivation, error) {
	products, parts, err := c.separateTime(c.exact)
	if err != nil {
		return nil, err
	}
	s, frozen := &chordDerivation{}, [3]*formula.Node{}
	for d := range c.dimensions {
		frozen[d], s.frozen[d] = c.graph.NewParameter()
	}
	for i, p := range parts {
		whole, along := p.Space[0], product{time: products[i].time}
		for d, coordinate := range formula.Space[:c.dimensions] {
			p.Space[d] = whole
			for k, other := range formula.Space[:c.dimensions] {
				if k != d {
					p.Space[d] = c.graph.Substitute(p.Space[d], other, frozen[k])
				}
			}
			along.space = append(along.space, c.graph.Program(p.Space[d], coordinate))
		}
		derived, err := c.differentiate(p, along)
		if err != nil {
			return nil, err
		}
		s.products = append(s.products, chordProduct{derived, products[i].space})
	}
	derived := c.newDerivation()
	for d, terms := range c.transport {
		for k, f := range terms {
			if !f.isVariable() {
				continue
			}
			if s.coefficients[d][k], _, err = c.separateTime(f); err != nil {
				return nil, err
			}
		}
	}
	derived.onChords = s
	return derived, nil
}

// spaceFunc is the type of solver.Product.Space.
type spaceFunc = func(ctx context.Context, dst []float64, at solver.Nodes) error

// bind returns the source for one problem, apart from the reaction's part.
func (s *chordDerivation) bind(exact *boundField) (source []solver.Product, _ error) {
	if err := s.checkProducts(exact); err != nil {
		return nil, err
	}
	for i := range s.products {
		p := &s.products[i]
		time, whole := exact.factor(p.time, alongTime), p.whole.bind(exact.binding)
		if !p.steady || exact.startsEmpty() {
			rate, err := p.leftSide(exact)
			if err != nil {
				return nil, err
			}
			source = append(source, solver.Product{Time: rate, Space: weighed(nil, whole)})
		}
		var constant []lineTerm
		for d, direction := range exact.directions {
			for k := range termKinds {
				term := lineTerm{d: d, kind: k, coefficient: exact.constant(d, k)}
				if k == rieszTerm && direction.KAlpha != 0 {
					term.also = []riesz.Term{{Order: direction.Alpha, Weight: -direction.KAlpha}}
				}
				if term.coefficient != 0 || term.also != nil {
					constant = append(constant, term)
				}
				for _, weight := range s.coefficients[d][k] {
					source = append(source, solver.Product{
						Time:  combined(time, exact.factor(weight.time, alongTime), floats.Mul),
						Space: weighed(s.negated(p, whole, lineTerm{d: d, kind: k, coefficient: 1}), weight.space.bind(exact.binding)),
					})
				}
			}
		}
		source = append(source, solver.Product{Time: time, Space: s.negated(p, whole, constant...)})
	}
	return source, nil
}

// checkProducts refuses a solution or a coefficient that its products do not reproduce, as when they
// overflow or cancel.
func (s *chordDerivation) checkProducts(exact *boundField) error {
	nodes := exact.probeNodes([3]int{0, 17, 9})
	check := func(f *boundField, products []timesSpace) error {
		var scale, gap, size float64
		for _, share := range checkTimes {
			t := share * f.tEnd
			rest := f.sample(nodes, t)
			scale = max(scale, largest(rest))
			for _, p := range products {
				values, g := p.space.bind(f.binding).sample(nodes, t), p.time.Bind(f.values).At(t, 0)
				floats.AddScaled(rest, -g, values)
				size = max(size, math.Abs(g)*largest(values))
			}
			if gap = max(gap, kernel.MaxAbs(rest)); kernel.FirstNonFinite(rest) >= 0 {
				gap = math.Inf(1)
			}
		}
		if gap <= 1e-12*scale && size <= 100*scale {
			return nil
		}
		return refuse(f.key, "the source cannot be derived, because its factors in space and in t are not finite in the region, "+
			"or cancel each other; write it as a sum of products of moderate size, or %s", typeItOut)
	}
	var products []timesSpace
	for _, p := range s.products {
		products = append(products, timesSpace{p.time, p.whole})
	}
	err := check(exact, products)
	for d, terms := range exact.transport {
		for k, f := range terms {
			if f.isVariable() && err == nil {
				err = check(f.bind(exact.binding), s.coefficients[d][k])
			}
		}
	}
	return err
}

// weighed returns f multiplied by a field that does not depend on t. A nil f stands for 1.
func weighed(f spaceFunc, weight *boundField) spaceFunc {
	return func(ctx context.Context, dst []float64, at solver.Nodes) error {
		values := weight.sample(nodesOf(at), 0)
		if err := weight.checkFinite(values, nodesOf(at), 0); err != nil || f == nil {
			copy(dst, values)
			return err
		}
		err := f(ctx, dst, at)
		floats.Mul(dst, values)
		return err
	}
}

// lineTerm is one term of the equation along direction d, multiplied by coefficient. The field "also" holds further
// derivatives from the same side, which are added to it.
type lineTerm struct {
	d           int
	kind        termKind
	coefficient float64
	also        []riesz.Term
}

// negated applies the terms to the product's space factor X, and returns the negative of their sum. whole is X as a
// function of all the coordinates.
func (s *chordDerivation) negated(p *chordProduct, whole *boundField, terms ...lineTerm) spaceFunc {
	return func(ctx context.Context, dst []float64, at solver.Nodes) error {
		clear(dst)
		nodes, inside := nodesOf(at), whole.geometry.Mask(nodesOf(at))
		line := chordLine{chordProduct: p, exact: whole}
		line.family.Size = largest(whole.sample(whole.probeNodes([3]int{0, 33, 17}), 0))
		for d, direction := range whole.directions {
			line.d, line.family.Extent = d, math.Abs(direction.Origin)+direction.Length
			own := slices.DeleteFunc(slices.Clone(terms), func(t lineTerm) bool { return t.d != d })
			err := eachLine(nodes, d, func(first int, through region.Point) error {
				var places []int
				line.points = line.points[:0]
				for i, v := range nodes[d] {
					if node := first + i*nodes.Stride(d); inside[node] && len(own) > 0 {
						places, line.points = append(places, node), append(line.points, v)
					}
				}
				if places == nil {
					return nil
				}
				line.moveTo(through, s.frozen)
				values := make([]float64, len(places))
				for _, term := range own {
					if err := line.add(values, term); err != nil {
						return line.explain(err, through)
					}
				}
				for i, node := range places {
					dst[node] += values[i]
				}
				return ctx.Err()
			})
			if err != nil {
				return err
			}
		}
		return nil
	}
}

// chordLine is a product's factor X on one line along direction d.
type chordLine struct {
	*chordProduct
	exact  *boundField
	family riesz.Family
	d      int
	// points holds the coordinates, all inside the region, at which derivatives are wanted.
	points []float64
	chords [][2]float64
	// values holds the job's parameters and the frozen coordinates.
	values []float64
}

func (l *chordLine) moveTo(through region.Point, frozen [3]int) {
	l.values = append(l.values[:0], l.exact.values...)
	l.values = append(l.values, make([]float64, slices.Max(frozen[:])+1-len(l.values))...)
	for k := range l.exact.directions {
		l.values[frozen[k]] = through[k]
	}
	l.chords = l.exact.geometry.Chords(through, l.d, l.points)
}

// add adds minus the term to dst, which has a value for each point.
func (l *chordLine) add(dst []float64, term lineTerm) error {
	part := make([]float64, len(dst))
	if term.kind == velocityTerm {
		asFunc(l.slope[l.d], l.values)(part, l.points)
		floats.AddScaled(dst, term.coefficient, part)
		return nil
	}
	operator := negatedOperator(l.exact.directions[l.d], term.kind, term.coefficient, term.also)
	for _, chord := range l.chords {
		operator.Origin, operator.Length = chord[0], chord[1]-chord[0]
		if err := l.onChord(part, operator); err != nil {
			return err
		}
		floats.Add(dst, part)
	}
	return nil
}

// onChord sets dst to the operator applied to X on the operator's interval alone.
func (l *chordLine) onChord(dst []float64, operator riesz.Operator) error {
	from, to := operator.Origin, operator.Origin+operator.Length
	first, _ := slices.BinarySearch(l.points, from)
	end, _ := slices.BinarySearch(l.points, to)
	within := closedForm(operator, l.space[l.d].Bind(l.values))
	if within == nil || end-first < len(dst) {
		value := asFunc(l.space[l.d], l.values)
		derivative, err := operator.Apply(riesz.Function{
			Name: formula.Space[l.d].String(), Family: &l.family,
			Slope: asFunc(l.slope[l.d], l.values), Curvature: asFunc(l.curvature[l.d], l.values),
			Value: func(dst, at []float64) {
				value(dst, at)
				for i, x := range at { // A root such as √(1 − x² − y²) may be NaN within round-off of the edge.
					if math.IsNaN(dst[i]) && min(x-from, to-x) < 1e-10*l.family.Extent {
						dst[i] = 0
					}
				}
			},
		})
		if err != nil {
			return err
		}
		derivative.Beyond(dst[:first], l.points[:first])
		derivative.Beyond(dst[end:], l.points[end:])
		if within == nil {
			within = derivative.Eval
		}
	}
	return within(dst[first:end], l.points[first:end])
}

func (l *chordLine) explain(err error, through region.Point) error {
	var across formula.Nodes
	for k := range l.exact.directions {
		if k != l.d {
			across[k] = through[k : k+1]
		}
	}
	return cannotDerive(fmt.Errorf("on the line with %s %w", formatPoint(across, 6), err), "choose a solution that is finite and smooth in the region")
}
