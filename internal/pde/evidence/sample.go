package evidence

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/fracsweep/sweep/internal/pde/problem"
	"github.com/fracsweep/sweep/solver"
)

// scanPoints is the number of points on which a factor's peak is sought.
const scanPoints = 512

// span is the extent of one direction.
type span struct{ origin, length float64 }

func spans(p *solver.Problem) []span {
	all := []span{{p.Origin, p.Length}}
	for _, d := range []*solver.Direction{p.Y, p.Z} {
		if d != nil {
			all = append(all, span{d.Origin, d.Length})
		}
	}
	return all
}

// probes spreads n points over the span. They avoid simple fractions of it,
// where a sine would vanish at all of them.
func (s span) probes(n int) []float64 {
	points := make([]float64, n)
	for i := range points {
		_, jitter := math.Modf(float64(i+1) * math.Phi)
		points[i] = s.origin + s.length*(float64(i)+0.3+0.4*jitter)/float64(n)
	}
	return points
}

// net is the points at which data are sampled, with a list for each direction.
type net struct {
	axes [3][]float64
	// widths say how far a point mass is spread to either side.
	widths [3]float64
}

func (n net) nodes() solver.Nodes { return solver.Nodes{X: n.axes[0], Y: n.axes[1], Z: n.axes[2]} }

// newNet covers the domain, and adds the place at which each factor of the data
// peaks and those of the formulas, which may be too narrow for the other points.
func newNet(p *solver.Problem, data solver.Data, formulas ...problem.Formula) (n net, err error) {
	all := spans(p)
	for d, s := range all {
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

// peak is the position of the greatest magnitude.
func peak(values []float64) (at int) {
	for i, v := range values {
		if math.Abs(v) > math.Abs(values[at]) {
			at = i
		}
	}
	return at
}

func largest(values []float64) float64 { return math.Abs(values[peak(values)]) }

// sourceOf gathers the parts of a problem's source.
func sourceOf(p *solver.Problem) solver.Data {
	data := solver.Data{Products: slices.Clone(p.Forcing.Products), Rest: p.Forcing.Rest}
	for _, term := range p.Terms {
		data.Products = append(data.Products, solver.Product{Time: term.Time, X: solver.Factor{Func: term.Space}})
	}
	if p.Source != nil {
		data.Rest = func(dst []float64, at solver.Nodes, t float64) error {
			if err := p.Source(dst, at.X, t); err != nil || p.Forcing.Rest == nil {
				return err
			}
			more := make([]float64, len(dst))
			err := p.Forcing.Rest(more, at, t)
			floats.Add(dst, more)
			return err
		}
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

// sampled is data on a net, as a function of time.
type sampled struct {
	solver.Data
	net net
	// shapes holds the part in space of each product.
	shapes [][]float64
}

func sampleSource(p *solver.Problem, formulas []problem.Formula) (*sampled, error) {
	data := sourceOf(p)
	n, err := newNet(p, data, formulas...)
	if err != nil {
		return nil, err
	}
	return n.sample(data)
}

func (n net) sample(data solver.Data) (*sampled, error) {
	s := &sampled{Data: data, net: n}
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
		s.shapes = append(s.shapes, shape)
	}
	return s, nil
}

// atStart returns the data on the net at t = 0.
func (n net) atStart(data solver.Data) ([]float64, error) {
	s, err := n.sample(data)
	if err != nil {
		return nil, err
	}
	values, err := s.at(0)
	if err != nil {
		return nil, err
	}
	return values[0], nil
}

func (n net) factor(f solver.Factor, direction int) ([]float64, error) {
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

func (s *sampled) isZero() bool { return len(s.Products) == 0 && s.Rest == nil }

// at returns the values on the net at each time.
func (s *sampled) at(times ...float64) ([][]float64, error) {
	nodes := s.net.nodes()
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
	return all, nil
}

// distance is the greatest difference between two sets of values.
func distance(a, b []float64) float64 { return floats.Distance(a, b, math.Inf(1)) }
