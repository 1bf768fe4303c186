package problem

import (
	"math"
	"slices"
	"sync"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/internal/pde/region"
	"github.com/fracsweep/sweep/solver"
)

// compileRegion prepares to find the region's switches. It refuses a region that is not a condition on the coordinates.
func (c *compiler) compileRegion() error {
	const example = `as in region = "x^2 + y^2 < 1"`
	switch f := c.region; {
	case f == nil:
	case !f.root.IsCondition():
		return refuse("region", "it is a number, but must be a condition; write a comparison, or join several with and, or and not, %s", example)
	case f.root.Varies(formula.T):
		return refuse("region", "it uses t, but a region cannot move; use only the coordinates and axes, %s", example)
	default:
		for _, coordinate := range formula.Space[:c.dimensions] {
			f.inSpace = append(f.inSpace, formula.Jumps(coordinate, f.root))
		}
	}
	return nil
}

// Region returns the geometry of the problem's region for a domain and the values of a job, or nil if
// the problem has no region. It is much cheaper than Bind.
func (t *Template) Region(p solver.Problem, values []float64) *region.Region {
	return t.newBinding(&p, values).geometry
}

// RegionOf returns the geometry of a problem's region, or nil if it has none.
func RegionOf(p *solver.Problem) *region.Region {
	if p.Region == nil {
		return nil
	}
	return newGeometry(p.Region.Inside, Directions(p))
}

func newGeometry(inside func([]float64, solver.Nodes), directions []solver.Direction) *region.Region {
	r := &region.Region{Condition: func(dst []float64, at region.Nodes) { inside(dst, solver.Nodes{X: at[0], Y: at[1], Z: at[2]}) }}
	for _, d := range directions {
		r.Box = append(r.Box, [2]float64{d.Origin, d.Origin + d.Length})
	}
	return r
}

// bindRegion sets b.inside and b.geometry, if the problem has a region.
func (b *binding) bindRegion() {
	if b.region == nil {
		return
	}
	condition := b.region.program.Share(b.values)
	b.inside = func(dst []float64, at solver.Nodes) { condition.EvalNodes(dst, nil, nodesOf(at), 0) }
	b.geometry = newGeometry(b.inside, b.directions)
	b.geometry.Breaks = sync.OnceValue(b.regionBreaks)
}

// regionBreaks finds where the region's comparisons switch along each direction. The switches over the whole
// box show a small hole, and those along a few single lines show a thin wall of any shape.
func (b *binding) regionBreaks() (at region.Nodes) {
	boxes, parts := []formula.Box{b.box()}, []int{2: 8, 3: 4}[b.dimensions]
	for k := 1; k < parts; k++ {
		var point formula.Box
		for d := range b.directions {
			v := b.at(d, float64(k)/float64(parts))
			point[d] = [2]float64{v, v}
		}
		boxes = append(boxes, point)
	}
	for d, switches := range b.region.inSpace {
		for _, box := range boxes {
			box[d] = boxes[0][d]
			found, _ := switches.Find(b.values, box, 0, 0) // If there are too many, sampling has to suffice.
			at[d] = append(at[d], found...)
		}
		slices.Sort(at[d])
		at[d] = slices.Compact(at[d])
	}
	return at
}

// solverRegion returns the region for a solver.Problem, or nil.
func (b *binding) solverRegion() *solver.Region {
	if b.region == nil {
		return nil
	}
	return &solver.Region{Inside: b.inside, Breaks: func() solver.Nodes {
		at := b.geometry.Breaks()
		return solver.Nodes{X: at[0], Y: at[1], Z: at[2]}
	}}
}

// clearOutside sets the values at the nodes outside the region, if there is one, to 0. A formula need
// not be defined there.
func (b *binding) clearOutside(values []float64, nodes formula.Nodes) {
	if b.geometry == nil {
		return
	}
	for i, inside := range b.geometry.Mask(nodes) {
		if !inside {
			values[i] = 0
		}
	}
}

// eachLine calls visit for every line along direction d through the nodes, with the index of its first
// node and that node's position.
func eachLine(nodes formula.Nodes, d int, visit func(first int, through region.Point) error) error {
	stride, n := nodes.Stride(d), len(nodes[d])
	for line := range nodes.Len() / n {
		first, through := line/stride*stride*n+line%stride, region.Point{}
		for k, axis := range nodes.Point(first) {
			if axis != nil {
				through[k] = axis[0]
			}
		}
		if err := visit(first, through); err != nil {
			return err
		}
	}
	return nil
}

// checkEdge refuses an exact solution that is not 0 where some lines cross the edge of the region.
func (f *boundField) checkEdge() error {
	nodes := f.probeNodes([3]int{0, 12, 5})
	for d := range f.directions {
		err := eachLine(nodes, d, func(_ int, through region.Point) error {
			for _, chord := range f.geometry.Chords(through, d, nil) {
				for end := range chord {
					through[d] = chord[end]
					if err := f.checkEdgePoint(through, d, chord[1-end]); err != nil {
						return err
					}
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// checkEdgePoint checks one end of a chord along direction d, whose other end is at the coordinate far.
func (f *boundField) checkEdgePoint(p region.Point, d int, far float64) error {
	var nodes formula.Nodes
	for k := range f.directions {
		nodes[k] = []float64{p[k]}
	}
	// As in nearEnd, the edge is followed by two points further in.
	inward := math.Copysign(max(f.directions[d].Length, math.Abs(f.directions[d].Origin)), far-p[d])
	nodes[d] = []float64{p[d], p[d] + 1e-15*inward, p[d] + 1e-10*inward}
	u := make([]float64, 3)
	for _, share := range checkTimes {
		if f.bound.EvalNodes(u, nil, nodes, share*f.tEnd); kernel.Finite(atEnd(u)) && !f.vanishes(u) {
			return refuse("exact", "it is %.6g at %s, t = %.6g, but the equation has u = 0 on the edge of the region; "+
				"multiply by a factor that is 0 there, and check that origin and length make the box cover the region",
				atEnd(u), region.Place(p[:f.dimensions], 6), share*f.tEnd)
		}
	}
	return nil
}
