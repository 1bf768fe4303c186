package solver

import (
	"context"
	"errors"
	"fmt"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/internal/pde/equation"
	"github.com/fracsweep/sweep/internal/pde/region"
	"github.com/fracsweep/sweep/solver/internal/space/mesh"
)

// Region is a part of a rectangle or box, outside which u is 0. The derivatives still run along whole
// lines of the box, across any holes. That is not the isotropic fractional Laplacian.
//
// A Function or Reaction is called only at nodes inside. Norms and the mass count only those nodes,
// and a Profile is NaN at all others.
type Region struct {
	// Inside sets dst to a positive value at the nodes that lie inside. A node within round-off of the
	// edge counts as outside. Inside may be asked for any points of the box, or slightly beyond it.
	Inside func(dst []float64, at Nodes)
	// Breaks, unless nil, returns in order the values of each coordinate at which a part or hole may begin or
	// end. They show when a mesh misses one that is too thin to be found by sampling.
	Breaks func() Nodes
	// Plain leaves out the diagonal correction for the edge. Without that correction the scheme has order 1, unless the
	// solution is flat at the edge.
	Plain bool
}

// geometry returns the problem's region, which must not be nil.
func (p *Problem) geometry() *region.Region {
	inside := p.Region.Inside
	r := &region.Region{Condition: func(dst []float64, at region.Nodes) { inside(dst, Nodes{at[0], at[1], at[2]}) }}
	if breaks := p.Region.Breaks; breaks != nil {
		r.Breaks = func() region.Nodes { at := breaks(); return region.Nodes{at.X, at.Y, at.Z} }
	}
	for d := range p.dimensions() {
		from, to := p.direction(d).ends()
		r.Box = append(r.Box, [2]float64{from, to})
	}
	return r
}

// validateRegion checks what a region demands of the problem and the options, which are otherwise valid.
func (p *Problem) validateRegion(o *Options) error {
	switch {
	case p.Region == nil:
		return nil
	case p.Y == nil:
		return errors.New("a region needs two or three dimensions")
	case p.Region.Inside == nil:
		return errors.New("the region needs an Inside function")
	case o.Splitting == ADI:
		return errors.New("a step in a region cannot be split by direction: leave the splitting out")
	}
	r, cells, dimensions := p.geometry(), o.cells(0), p.dimensions()
	if err := r.CheckMesh(cells[:dimensions]); errors.Is(err, region.ErrEmpty) {
		return fmt.Errorf("%w: check its condition, and that the box covers it", err)
	} else if err != nil {
		return fmt.Errorf("%w: take more cells", err)
	}
	for _, data := range [...]*Data{&p.Start, &p.Forcing} {
		for _, m := range data.Products {
			at := region.Point{m.X.At, m.Y.At, m.Z.At}
			if isPoint := m.X.Point && m.Y.Point && (m.Z.Point || p.Z == nil); isPoint && !r.Contains(at) {
				return fmt.Errorf("the point mass at %s does not lie inside the region: move it", region.Place(at[:dimensions], -1))
			}
		}
	}
	for i := 0; o.Observe != nil && i < len(o.Observe.T); i++ {
		if at := o.Observe.point(i); (i == 0 || at != o.Observe.point(i-1)) && !r.Contains(at) {
			return fmt.Errorf("observation %d, at %s, does not lie inside the region: leave it out", i+1, region.Place(at[:dimensions], -1))
		}
	}
	return nil
}

// addWithSpace adds scale times a product that has a Space factor, without its Time factor, to dst.
func (d *nodalData) addWithSpace(ctx context.Context, p *Product, r role, scale float64, dst []float64) error {
	space, others, separable := make([]float64, len(dst)), make([]float64, len(dst)), *p
	if err := p.Space(ctx, space, Nodes(d.mesh.Nodes)); err != nil {
		return fmt.Errorf("%s: %w", r, err)
	}
	d.mesh.ClearOutside(space)
	if i := kernel.FirstNonFinite(space); i >= 0 {
		return fmt.Errorf("%s is %g at %s, but must be finite", r, space[i], d.mesh.Place(i))
	}
	separable.Space = nil
	err := d.addProduct(ctx, &separable, r, scale, others)
	for i, v := range space {
		dst[i] += v * others[i]
	}
	return err
}

// interpolate returns the solution with the unknowns u at an observed point.
func (s *system) interpolate(u []float64, ends [2]float64, at [3]float64) (sum float64) {
	var weights []mesh.Weight
	if r := s.problem.Region; r != nil && !r.Plain { // The plain scheme's solution does end at the nodes outside.
		var known bool
		if weights, known = s.watch.nearEdge[at]; !known {
			weights = s.mesh.NearEdge(at, s.problem.edgePowers(at))
			s.watch.nearEdge[at] = weights
		}
	}
	if weights == nil {
		return s.mesh.Interpolate(u, ends, at)
	}
	for _, w := range weights {
		sum += w.Value * u[w.Node]
	}
	return sum
}

// edgePowers returns equation.EndPowers for each direction, with the coefficients at a point and at TEnd.
func (p *Problem) edgePowers(at [3]float64) (powers [3][2]float64) {
	point := Nodes{X: at[:1], Y: at[1:2]}
	if p.Z != nil {
		point.Z = at[2:]
	}
	for d := range p.dimensions() {
		terms := p.direction(d)
		var values [4]float64
		for k, c := range terms.coefficients() {
			switch {
			case c == nil:
			case c.Func == nil:
				values[k] = c.Value
			case c.Func(values[k:k+1], point, p.TEnd) != nil || !positive(values[k]):
				values[k] = 0 // A coefficient has to be valid only at the nodes, and any powers interpolate.
			}
		}
		powers[d], _ = equation.EndPowers(terms.Beta, values[1], values[2], values[3])
	}
	return powers
}
