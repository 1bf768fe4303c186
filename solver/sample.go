package solver

import (
	"context"
	"fmt"
	"slices"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/parallel"
)

// sampleChunk is the most points in one call of a Func. A Func may be slow and
// cannot be interrupted, so this bounds the time it takes to notice a cancel.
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

// sample sets dst to f at the given points, and insists on finite values. A nil f is 1.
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

// sampleFunction sets dst to f at the nodes, slab by slab, and insists on finite values.
func sampleFunction(f Function, name string, dst []float64, at Nodes, t float64) error {
	for k := range at.slabs() {
		if err := sampleSlab(f, name, dst, at.slab(k), t); err != nil {
			return err
		}
	}
	return nil
}

func sampleSlab(f Function, name string, dst []float64, s slab, t float64) error {
	part := s.of(dst)
	if err := f(part, s.Nodes, t); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	if i := kernel.FirstNonFinite(part); i >= 0 {
		return fmt.Errorf("%s is %g at %s, t = %g, but must be finite", name, part[i], s.place(i), t)
	}
	return nil
}

// sampleCoefficient sets dst to a Coefficient's Func at the nodes. Only the
// velocity, which is signed, may be negative.
func sampleCoefficient(c *Coefficient, name string, signed bool, dst []float64, at Nodes, t float64) error {
	if err := sampleFunction(c.Func, name, dst, at, t); err != nil || signed {
		return err
	}
	i := slices.IndexFunc(dst, func(v float64) bool { return v < 0 })
	if i < 0 {
		return nil
	}
	// A formula that touches 0 may come out a rounding error below it.
	if i = slices.Index(dst, slices.Min(dst)); dst[i] < -1e-14*max(kernel.MaxAbs(dst), 1) {
		return fmt.Errorf("%s is %g at %s, t = %g, but %s", name, dst[i], at.place(i), t, notNegative)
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

// nodalData is a Problem's initial value and source at the interior nodes of a
// mesh. It is a stepper.Forcing.
type nodalData struct {
	// start includes Problem.Initial, and forcing Problem.Terms and Source.
	start, forcing Data
	// intervals has one entry for each dimension.
	intervals []interval
	nodes     Nodes
	// threads, unless nil, share the slabs of the source.
	threads parallel.Lender
}

// data returns the whole initial value and the whole source, which may use the room.
func (p *Problem) data(room []Product) (start, forcing Data) {
	start, forcing = p.Start, p.Forcing
	if p.Initial != nil {
		start.Products = append([]Product{{X: Factor{Func: p.Initial}}}, start.Products...)
	}
	if len(p.Terms) > 0 {
		for _, term := range p.Terms {
			room = append(room, Product{Time: term.Time, X: Factor{Func: term.Space}})
		}
		forcing.Products = append(room, p.Forcing.Products...)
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
		scratch = slices.Grow(scratch[:0], len(dst))[:len(dst)]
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

// sampleFactor sets dst to a product's factor at the interior nodes of a direction.
func (d *nodalData) sampleFactor(ctx context.Context, p *Product, direction int, r role, dst []float64) error {
	f := p.factor(direction)
	if f.Point {
		d.intervals[direction].spread(dst, f.At)
		return nil
	}
	r.variable = coordinateNames[direction]
	return sample(ctx, f.Func, r, dst, d.nodes.axis(direction))
}

// addProduct adds scale times a product, without its Time, to dst.
func (d *nodalData) addProduct(ctx context.Context, p *Product, r role, scale float64, dst []float64) error {
	factors := [3][]float64{nil, {1}, {1}}
	for direction, v := range d.intervals {
		factors[direction] = make([]float64, v.cells-1)
		if err := d.sampleFactor(ctx, p, direction, r, factors[direction]); err != nil {
			return err
		}
	}
	x := factors[0]
	for _, z := range factors[2] {
		for _, y := range factors[1] {
			kernel.Axpby(dst[:len(x)], 1, dst, scale*y*z, x)
			dst = dst[len(x):]
		}
	}
	return nil
}

var initialRole = role{name: "the initial value", variable: "t"}

// initial sets dst to U⁰.
func (d *nodalData) initial(ctx context.Context, dst []float64) error {
	products := d.start.Products
	if d.start.Rest != nil {
		if err := sampleFunction(d.start.Rest, initialRole.name, dst, d.nodes, 0); err != nil {
			return err
		}
	} else if len(d.intervals) == 1 && len(products) == 1 && products[0].Time == nil {
		return d.sampleFactor(ctx, &products[0], 0, initialRole, dst) // This spares a vector.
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
	if len(d.intervals) == 1 {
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
	if d.threads == nil {
		return sampleFunction(d.forcing.Rest, name, dst, d.nodes, t)
	}
	return parallel.For(d.threads, d.nodes.slabs(), func(_, k int) error {
		return sampleSlab(d.forcing.Rest, name, dst, d.nodes.slab(k), t)
	})
}

func (d *nodalData) Breaks(term int) []float64 {
	breaks := d.forcing.Breaks
	if term < d.Terms() {
		breaks = d.forcing.Products[term].Breaks
	}
	return slices.DeleteFunc(slices.Sorted(slices.Values(breaks)), func(t float64) bool { return !kernel.Finite(t) })
}
