package problem

import (
	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver"
)

// data is an initial condition or a source: a function plus point masses.
type data struct {
	regular *field
	masses  []mass
}

// mass is a compiled formula.PointMass.
type mass struct {
	at     [3]*formula.Program
	weight *field
}

// compileData splits f into point masses and a regular part, which it separates into products if
// asked.
func (c *compiler) compileData(f *field, separate bool) (*data, error) {
	d := &data{regular: f}
	if f.root.HasDirac() {
		regular, masses, err := c.graph.PointMasses(f.root)
		if err != nil {
			return nil, &DefinitionError{f.key, err}
		}
		d.regular = c.newField(f, regular)
		for _, m := range masses {
			compiled := mass{weight: c.newField(f, m.Weight)}
			if c.separate(compiled.weight); !compiled.weight.separable {
				return nil, f.inseparableWeight()
			}
			for i, at := range m.At {
				if at != nil {
					compiled.at[i] = c.graph.Program(at, formula.X)
				}
			}
			d.masses = append(d.masses, compiled)
		}
	}
	if separate {
		c.separate(d.regular)
	}
	return d, nil
}

func (f *field) inseparableWeight() error {
	return refuse(f.key, "what multiplies a dirac mixes the other coordinates and t; write it as a sum of products of moderate size, "+
		"with each factor in one of them")
}

// asData returns the field as Data.Products if it can, and otherwise as Data.Rest.
func (f *boundField) asData() solver.Data {
	terms, ok := f.terms()
	if !ok {
		return solver.Data{Rest: f.function()}
	}
	return solver.Data{Products: productsOf(terms)}
}

func productsOf(terms []term) []solver.Product {
	var products []solver.Product
	for _, t := range terms {
		products = append(products, t.product())
	}
	return products
}

// pointProducts returns the point masses of d.
func (b *binding) pointProducts(d *data) ([]solver.Product, error) {
	var products []solver.Product
	for _, m := range d.masses {
		terms, ok := m.weight.bind(b).terms()
		if !ok {
			return nil, m.weight.inseparableWeight()
		}
		for _, t := range terms {
			p := t.product()
			for i, factor := range []*solver.Factor{&p.X, &p.Y, &p.Z} {
				if m.at[i] == nil {
					continue
				}
				at := m.at[i].Bind(b.values).At(0, 0) + 0 // The sum turns −0 into 0.
				if !b.holdsPoint(i, at) {
					return nil, refuse(m.weight.key, "it has a dirac at %s = %g, which is not inside (%g, %g); move the point, or change %s and %s",
						formula.Space[i], at, b.at(i, 0), b.at(i, 1), keyAlong(i, "origin"), keyAlong(i, "length"))
				}
				// The weight's factor in this direction is a constant, but need not be 1. Move it into
				// Time.
				var scale [1]float64
				if err := factor.Func(scale[:], []float64{at}); err != nil {
					return nil, refuse(m.weight.key, "%w; give the dirac a finite weight", err)
				}
				p.Time, *factor = scaled(scale[0], p.Time), solver.Factor{Point: true, At: at}
			}
			products = append(products, p)
		}
	}
	return products, nil
}

// bindStart sets u at t = 0.
func (b *binding) bindStart(p *solver.Problem, exact *boundField) error {
	if b.start == nil {
		return nil
	}
	start, fromPoint := b.start.regular.bind(b), len(b.start.masses) > 0
	// An exact solution cannot be a point mass at t = 0, so it is not compared with one.
	compare := b.initial != nil && exact != nil && !fromPoint && !b.guess
	if compare {
		// A value that is not finite should fail only the jobs with a node there.
		nodes := b.probeNodes([3]int{32, 32, 12})
		if values := start.sample(nodes, 0); kernel.FirstNonFinite(values) < 0 {
			if err := exact.checkStart(values, nodes); err != nil {
				return err
			}
		}
	}
	switch {
	case b.dimensions > 1:
		if p.Start = start.asData(); compare && p.Start.Rest != nil {
			p.Start.Rest = checkedAgainst(p.Start.Rest, exact)
		}
	case compare:
		checked := checkedAgainst(start.function(), exact)
		p.Initial = func(dst, x []float64) error { return checked(dst, solver.Nodes{X: x}, 0) }
	case !fromPoint || !start.root.IsZero():
		p.Initial = func(dst, x []float64) error { return start.onLine(dst, x, 0) }
	}
	points, err := b.pointProducts(b.start)
	p.Start.Products = append(p.Start.Products, points...)
	return err
}

// bindSource sets the source of p. In one dimension it uses p.Terms and p.Source where it can. Point
// masses, breaks and a derived remainder need p.Forcing.
func (b *binding) bindSource(p *solver.Problem, exact *boundField) (err error) {
	plain := b.dimensions == 1 && !b.breaks
	var points []solver.Product
	if b.derived != nil {
		p.Forcing, err = b.derived.bind(exact)
	} else if b.source != nil {
		source := b.source.regular.bind(b)
		if p.Forcing = source.asData(); plain && p.Forcing.Rest != nil {
			p.Source, p.Forcing.Rest = source.onLine, nil
		}
		points, err = b.pointProducts(b.source)
	}
	if err != nil {
		return err
	}
	if plain {
		for _, product := range p.Forcing.Products {
			p.Terms = append(p.Terms, solver.Term{Time: product.Time, Space: product.X.Func})
		}
		p.Forcing.Products = nil
	}
	p.Forcing.Products = append(p.Forcing.Products, points...)
	if !b.breaks {
		return nil
	}
	if p.Forcing.Breaks, err = b.switchTimes(b.sourceSwitches); err != nil {
		return refuse("source", "%w; shorten t_end, or replace the fast switching by its average", err)
	}
	for i := range p.Forcing.Products {
		p.Forcing.Products[i].Breaks = p.Forcing.Breaks
	}
	return nil
}
