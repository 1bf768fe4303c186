package solver

import (
	"context"
	"errors"
	"fmt"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/internal/pde/region"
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
	// Plain leaves out the diagonal correction for the edge, without which the scheme has order 1
	// unless the solution is flat there.
	Plain bool
}

// geometry returns the problem's region, which must not be nil.
func (p *Problem) geometry() *region.Region {
	inside := p.Region.Inside
	r := &region.Region{Condition: func(dst []float64, at region.Nodes) { inside(dst, Nodes{at[0], at[1], at[2]}) }}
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
