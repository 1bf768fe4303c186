package solver

import (
	"context"
	"fmt"
	"slices"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/parallel"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
	"github.com/fracsweep/sweep/solver/internal/space/mesh"
	"github.com/fracsweep/sweep/solver/internal/time/projection"
)

// nodalData samples a Problem's initial value and source at the unknowns of a mesh. It implements
// stepper.Forcing.
type nodalData struct {
	// start includes Problem.Initial, and forcing Problem.Terms and Source.
	start, forcing Data
	mesh           *mesh.Mesh
	// threads, unless nil, sample the slabs of the source in parallel.
	threads parallel.Lender
}

// data returns the initial value and the source, each with the one-dimensional fields merged in. It
// may store the source's products in buffer.
func (p *Problem) data(buffer []Product) (start, forcing Data) {
	start, forcing = p.Start, p.Forcing
	if p.Initial != nil {
		start.Products = append([]Product{{X: Factor{Func: p.Initial}}}, start.Products...)
	}
	if len(p.Terms) > 0 {
		for _, term := range p.Terms {
			buffer = append(buffer, Product{Time: term.Time, X: Factor{Func: term.Space}})
		}
		forcing.Products = append(buffer, p.Forcing.Products...)
	}
	if p.Source != nil {
		forcing.Rest = sum(p.Source.function(), forcing.Rest)
	}
	return start, forcing
}

// sum returns f + g, where g may be nil.
func sum(f, g Function) Function {
	if g == nil {
		return f
	}
	var scratch []float64
	return func(dst []float64, at Nodes, t float64) error {
		scratch = vector.Resize(scratch, len(dst))
		if err := f(dst, at, t); err != nil {
			return err
		}
		err := g(scratch, at, t)
		kernel.Axpby(dst, 1, dst, 1, scratch)
		return err
	}
}

// factor returns the product's factor along direction d.
func (p *Product) factor(d int) Factor { return [3]Factor{p.X, p.Y, p.Z}[d] }

// sampleFactor sets dst to a product's factor at the unknowns along direction dim.
func (d *nodalData) sampleFactor(ctx context.Context, p *Product, dim int, r role, dst []float64) error {
	f := p.factor(dim)
	if f.Point {
		d.mesh.Axes()[dim].PointMass(dst, f.At)
		return nil
	}
	r.variable = mesh.Names[dim]
	return sample(ctx, f.Func, r, dst, d.mesh.Along(dim))
}

// addProduct adds scale times a product, without its Time factor, to dst.
func (d *nodalData) addProduct(ctx context.Context, p *Product, r role, scale float64, dst []float64) error {
	if p.Space != nil {
		return d.addWithSpace(ctx, p, r, scale, dst)
	}
	var factors [3][]float64
	for dim, axis := range d.mesh.Axes() {
		factors[dim] = make([]float64, axis.Unknowns())
		if err := d.sampleFactor(ctx, p, dim, r, factors[dim]); err != nil {
			return err
		}
	}
	d.mesh.AddProduct(dst, scale, factors)
	return nil
}

var initialRole = role{name: "the initial value", variable: "t"}

// initial sets dst to the initial value at the unknowns.
func (d *nodalData) initial(ctx context.Context, dst []float64) error {
	products := d.start.Products
	if d.start.Rest != nil {
		d.mesh.ClearOutside(dst)
		if err := sampleFunction(d.start.Rest, initialRole.name, dst, d.mesh, 0); err != nil {
			return err
		}
	} else if len(d.mesh.Axes()) == 1 && len(products) == 1 && products[0].Time == nil {
		return d.sampleFactor(ctx, &products[0], 0, initialRole, dst) // This saves a vector.
	} else {
		clear(dst)
	}
	for i := range products {
		scale := []float64{0}
		if err := sample(ctx, products[i].Time, initialRole, scale, []float64{0}); err != nil {
			return err
		}
		if err := d.addProduct(ctx, &products[i], initialRole, scale[0], dst); err != nil {
			return err
		}
	}
	return nil
}

func (d *nodalData) Terms() int { return len(d.forcing.Products) }

func (d *nodalData) SpaceFactor(ctx context.Context, term int, dst []float64) error {
	p, r := &d.forcing.Products[term], role{name: "the space factor", term: term + 1}
	if len(d.mesh.Axes()) == 1 {
		return d.sampleFactor(ctx, p, 0, r, dst)
	}
	clear(dst)
	return d.addProduct(ctx, p, r, 1, dst)
}

func (d *nodalData) TimeFactor(ctx context.Context, term int, dst, times []float64) error {
	return sample(ctx, d.forcing.Products[term].Time, role{"the time factor", term + 1, "t"}, dst, times)
}

func (d *nodalData) HasField() bool { return d.forcing.Rest != nil }

func (d *nodalData) Field(dst []float64, t float64) error {
	const name = "the source"
	d.mesh.ClearOutside(dst)
	if d.threads == nil {
		return sampleFunction(d.forcing.Rest, name, dst, d.mesh, t)
	}
	return parallel.For(d.threads, d.mesh.Slabs(), func(_, k int) error {
		return sampleSlab(d.forcing.Rest, name, dst, d.mesh.Slab(k), t)
	})
}

func (d *nodalData) Breaks(term int) []float64 {
	breaks := d.forcing.Breaks
	if term < d.Terms() {
		breaks = d.forcing.Products[term].Breaks
	}
	return sortedTimes(breaks)
}

// parts lists the products of the source, and then those of the initial value.
func (d *nodalData) parts() (parts []projection.Part) {
	for term := range d.forcing.Products {
		parts = append(parts, projection.Part{Term: term, Factor: func(ctx context.Context, dim int, dst []float64) error {
			return d.sampleFactor(ctx, &d.forcing.Products[term], dim, role{name: "the space factor", term: term + 1}, dst)
		}})
	}
	if len(d.mesh.Axes()) == 1 && (len(d.start.Products) > 0 || d.start.Rest != nil) {
		// On a line the whole initial value is one factor.
		whole := func(ctx context.Context, _ int, dst []float64) error { return d.initial(ctx, dst) }
		return append(parts, projection.Part{Term: projection.InitialValue, Factor: whole})
	}
	for i := range d.start.Products {
		parts = append(parts, projection.Part{Term: projection.InitialValue, Factor: func(ctx context.Context, dim int, dst []float64) error {
			product, scale := &d.start.Products[i], []float64{0}
			if err := d.sampleFactor(ctx, product, dim, initialRole, dst); err != nil || dim > 0 {
				return err
			}
			err := sample(ctx, product.Time, initialRole, scale, []float64{0})
			kernel.Axpby(dst, scale[0], dst, 0, dst)
			return err
		}})
	}
	return parts
}

// sampleChunk is the most points in one call of a Func. A Func may be slow and cannot be interrupted,
// so this bounds the delay before a cancellation is noticed.
const sampleChunk = 1024

// role says which of a problem's functions an error message is about.
type role struct {
	name     string
	term     int // counted from 1; 0 unless the function belongs to a term of the source
	variable string
}

func (r role) String() string {
	if r.term > 0 {
		return fmt.Sprintf("%s of source term %d", r.name, r.term)
	}
	return r.name
}

// sample sets dst to f at the given points, and fails if a value is not finite. A nil f stands for the constant 1.
func sample(ctx context.Context, f Func, r role, dst, at []float64) error {
	if f == nil {
		for i := range dst {
			dst[i] = 1
		}
		return nil
	}
	for lo := 0; lo < len(at); lo += sampleChunk {
		if err := ctx.Err(); err != nil {
			return err
		}
		hi := min(lo+sampleChunk, len(at))
		if err := f(dst[lo:hi:hi], at[lo:hi:hi]); err != nil {
			return fmt.Errorf("%s: %w", r, err)
		}
	}
	if i := kernel.FirstNonFinite(dst); i >= 0 {
		return fmt.Errorf("%s is %g at %s = %g, but must be finite", r, dst[i], r.variable, at[i])
	}
	return nil
}

// slabs is mesh.Nodes, or a *mesh.Mesh, whose slabs leave out the nodes outside its region.
type slabs interface {
	Slabs() int
	Slab(k int) mesh.Slab
	Place(i int) string
}

// sampleFunction sets dst to f at the nodes, slab by slab, and fails if a value is not finite.
func sampleFunction[S slabs](f Function, name string, dst []float64, at S, t float64) error {
	for k := range at.Slabs() {
		if err := sampleSlab(f, name, dst, at.Slab(k), t); err != nil {
			return err
		}
	}
	return nil
}

func sampleSlab(f Function, name string, dst []float64, s mesh.Slab, t float64) error {
	part := s.Of(dst)
	if err := f(part, Nodes(s.Nodes), t); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	if i := kernel.FirstNonFinite(part); i >= 0 {
		return fmt.Errorf("%s is %g at %s, t = %g, but must be finite", name, part[i], s.Place(i), t)
	}
	return nil
}

// sampleCoefficient sets dst to a Coefficient's Func at the nodes. Only the velocity, which is signed,
// may be negative.
func sampleCoefficient[S slabs](c *Coefficient, name string, signed bool, dst []float64, at S, t float64) error {
	if err := sampleFunction(c.Func, name, dst, at, t); err != nil || signed {
		return err
	}
	if !slices.ContainsFunc(dst, func(v float64) bool { return v < 0 }) {
		return nil
	}
	// Where the true value is 0, round-off can make the computed value slightly negative. That is allowed.
	if i := slices.Index(dst, slices.Min(dst)); dst[i] < -1e-14*max(kernel.MaxAbs(dst), 1) {
		return fmt.Errorf("%s is %g at %s, t = %g, but %s", name, dst[i], at.Place(i), t, notNegative)
	}
	for i, v := range dst {
		dst[i] = max(v, 0)
	}
	return nil
}

// function returns f as a Function. Nil stays nil.
func (f Field) function() Function {
	if f == nil {
		return nil
	}
	return func(dst []float64, at Nodes, t float64) error { return f(dst, at.X, t) }
}
