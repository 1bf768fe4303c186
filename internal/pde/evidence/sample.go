package evidence

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/pde/problem"
	"github.com/fracsweep/sweep/internal/pde/region"
	"github.com/fracsweep/sweep/solver"
)

// scanPoints is the number of points at which a factor is evaluated to find its peak.
const scanPoints = 512

// span is an interval of one coordinate.
type span struct{ origin, length float64 }

// probes spreads n irregular points over the span.
func (s span) probes(n int) []float64 { return problem.Jittered(n, s.origin, s.length, 0.3) }

// pointSet is a small tensor-product mesh on which data are sampled.
type pointSet struct {
	axes formula.Nodes
	// A point mass is sampled as a hat function with these half-widths.
	widths [3]float64
	// region, unless nil, limits where the data apply. The data are sampled as 0 outside it.
	region *region.Region
}

func (n pointSet) nodes() solver.Nodes { return solver.Nodes{X: n.axes[0], Y: n.axes[1], Z: n.axes[2]} }

// newPointSet covers the domain with a few points. It adds the peak of each factor of the data, and
// the formulas' Places, since those features may be too narrow for the other points to hit.
func newPointSet(p *solver.Problem, data solver.Data, formulas ...problem.Formula) (n pointSet, err error) {
	all := problem.Directions(p)
	n.region = problem.RegionOf(p)
	for d, direction := range all {
		s := span{direction.Origin, direction.Length}
		n.axes[d], n.widths[d] = s.probes([]int{32, 7, 4}[len(all)-1]), s.length/scanPoints
		scan, values := s.probes(scanPoints), make([]float64, scanPoints)
		for _, product := range data.Products {
			switch f := factors(product)[d]; {
			case f.Point:
				n.axes[d] = append(n.axes[d], f.At)
			case f.Func != nil:
				if err := f.Func(values, scan); err != nil {
					return n, err
				}
				n.axes[d] = append(n.axes[d], scan[peak(values)])
			}
		}
		for _, f := range formulas {
			n.axes[d] = append(n.axes[d], f.Places[d][:min(len(f.Places[d]), []int{32, 6, 3}[len(all)-1])]...)
		}
		slices.Sort(n.axes[d])
		n.axes[d] = slices.Compact(n.axes[d])
	}
	return n, nil
}

func factors(p solver.Product) [3]solver.Factor { return [3]solver.Factor{p.X, p.Y, p.Z} }

// peak returns the index of the value with the greatest magnitude.
func peak(values []float64) (at int) {
	for i, v := range values {
		if math.Abs(v) > math.Abs(values[at]) {
			at = i
		}
	}
	return at
}

func largest(values []float64) float64 { return math.Abs(values[peak(values)]) }

// sourceOf returns a problem's whole source as one Data. Neither the built-in problems nor package
// problem set both Source and Forcing.Rest.
func sourceOf(p *solver.Problem) solver.Data {
	data := solver.Data{Products: slices.Clone(p.Forcing.Products), Rest: p.Forcing.Rest}
	for _, term := range p.Terms {
		data.Products = append(data.Products, solver.Product{Time: term.Time, X: solver.Factor{Func: term.Space}})
	}
	if p.Source != nil {
		data.Rest = func(dst []float64, at solver.Nodes, t float64) error { return p.Source(dst, at.X, t) }
	}
	return data
}

func initialOf(p *solver.Problem) solver.Data {
	data := solver.Data{Products: slices.Clone(p.Start.Products), Rest: p.Start.Rest}
	if p.Initial != nil {
		data.Products = append(data.Products, solver.Product{X: solver.Factor{Func: p.Initial}})
	}
	return data
}

func exactOf(p *solver.Problem) solver.Data {
	if p.Solution != nil {
		return solver.Data{Rest: p.Solution}
	}
	return solver.Data{Rest: func(dst []float64, at solver.Nodes, t float64) error { return p.Exact(dst, at.X, t) }}
}

// sampled evaluates data on a pointSet at any time.
type sampled struct {
	solver.Data
	points pointSet
	// shapes holds each product's factors in space, multiplied out on the points.
	shapes [][]float64
	// inside says which points lie in the region, or is nil.
	inside []bool
}

func (n pointSet) sample(data solver.Data) (*sampled, error) {
	s := &sampled{Data: data, points: n}
	if n.region != nil {
		s.inside = n.region.Mask(n.axes)
	}
	for _, product := range data.Products {
		shape := []float64{1}
		for d, f := range factors(product) {
			if n.axes[d] == nil {
				break
			}
			values, err := n.factor(f, d)
			if err != nil {
				return nil, err
			}
			wider := make([]float64, len(values)*len(shape))
			for i, v := range values {
				floats.ScaleTo(wider[i*len(shape):][:len(shape)], v, shape)
			}
			shape = wider
		}
		if product.Space != nil {
			space := make([]float64, len(shape))
			if err := product.Space(context.Background(), space, n.nodes()); err != nil {
				return nil, err
			}
			floats.Mul(shape, space)
		}
		s.shapes = append(s.shapes, shape)
	}
	return s, nil
}

// values returns the data on the points at each time.
func (n pointSet) values(data solver.Data, times ...float64) ([][]float64, error) {
	s, err := n.sample(data)
	if err != nil {
		return nil, err
	}
	return s.at(times...)
}

func (n pointSet) factor(f solver.Factor, direction int) ([]float64, error) {
	at, width := n.axes[direction], n.widths[direction]
	values := slices.Repeat([]float64{1}, len(at))
	switch {
	case f.Point:
		for i, x := range at {
			values[i] = max(0, 1-math.Abs(x-f.At)/width) / width
		}
	case f.Func != nil:
		return values, f.Func(values, at)
	}
	return values, nil
}

// at returns the values on the points at each time.
func (s *sampled) at(times ...float64) ([][]float64, error) {
	nodes := s.points.nodes()
	all := slices.Collect(slices.Chunk(make([]float64, len(times)*nodes.Len()), nodes.Len()))
	for i := 0; s.Rest != nil && i < len(times); i++ {
		if err := s.Rest(all[i], nodes, times[i]); err != nil {
			return nil, err
		}
	}
	for k, product := range s.Products {
		weights := slices.Repeat([]float64{1}, len(times))
		if product.Time != nil {
			if err := product.Time(weights, times); err != nil {
				return nil, err
			}
		}
		for i, weight := range weights {
			floats.AddScaled(all[i], weight, s.shapes[k])
		}
	}
	for k, inside := range s.inside {
		for i := 0; !inside && i < len(all); i++ {
			all[i][k] = 0
		}
	}
	return all, nil
}

// distance is the greatest difference between two sets of values.
func distance(a, b []float64) float64 { return floats.Distance(a, b, math.Inf(1)) }
