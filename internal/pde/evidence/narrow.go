package evidence

import (
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/pde/problem"
	"github.com/fracsweep/sweep/solver"
)

// Narrow is a feature that falls between two nodes. In is the key of its formula, and Direction is 0
// for x.
type Narrow struct {
	In        string
	Direction int
	At        float64
}

type spaceFeatures struct {
	*features
	direction int
	// The first bends entries of places come from peaks of the second difference, three from each peak. The other
	// entries lie between switches.
	bends int
}

// findInSpace finds the features of each formula in each direction on which it depends. Nothing
// here can fail, because a problem.Formula cannot.
func findInSpace(p *solver.Problem, formulas []problem.Formula) (all []spaceFeatures) {
	for _, formula := range formulas {
		for d, direction := range problem.Directions(p) {
			if formula.Key == "boundary" || formula.Varies&[]solver.Coordinates{solver.AlongX, solver.AlongY, solver.AlongZ}[d] == 0 {
				continue
			}
			n, _ := newPointSet(p, solver.Data{}, formula)
			f := &features{name: formula.Key, span: span{direction.Origin, direction.Length}, at: n.along(d, formula, nil)}
			bends, _ := f.scan()
			f.places = slices.Concat(append(bends, formula.Places[d])...)
			f.values, _ = f.measure(f.places)
			if found := (spaceFeatures{f, d, 3 * len(bends)}); n.region == nil {
				all = append(all, found)
			} else {
				all = append(all, found.inRegion(n, formula)...)
			}
		}
	}
	return all
}

// inRegion returns the features one by one. Each is examined only on the lines that are inside the region at its place,
// and is dropped if there are none.
func (f spaceFeatures) inRegion(n pointSet, formula problem.Formula) (all []spaceFeatures) {
	for d, ends := range n.region.Box { // The region may lie between the few lines that suffice for a box.
		n.axes[d] = slices.Concat(n.axes[d], span{ends[0], ends[1] - ends[0]}.probes([]int{2: 32, 3: 12}[len(n.region.Box)]))
	}
	for first := 0; first < len(f.places); {
		count, bends := 1, 0
		if first < f.bends {
			count, bends = 3, 3
		}
		single := *f.features
		single.places, first = f.places[first:][:count], first+count
		n.axes[f.direction] = single.places[count/2:][:1]
		if inside := n.region.Mask(n.axes); slices.Contains(inside, true) {
			single.at = n.along(f.direction, formula, inside)
			single.values, _ = single.measure(single.places)
			all = append(all, spaceFeatures{&single, f.direction, bends})
		}
	}
	return all
}

// along returns a function that gives the formula's least and greatest value at places along one direction. The
// extremes are taken across the other directions and the formula's Times. Single lines would give false alarms, because
// a wide feature looks narrow on a line that only grazes it. lines, unless nil, says for each line along the direction
// whether it counts.
func (n pointSet) along(direction int, f problem.Formula, lines []bool) func(...float64) ([][]float64, error) {
	return func(places ...float64) ([][]float64, error) {
		n.axes[direction] = places
		stride := n.axes.Stride(direction)
		all, values := make([][]float64, len(places)), make([]float64, n.axes.Len())
		for i := range all {
			all[i] = []float64{math.Inf(1), math.Inf(-1)}
		}
		for i := 0; i < len(f.Times) && len(places) > 0; i++ {
			if err := f.Eval(values, n.nodes(), f.Times[i]); err != nil {
				return nil, err
			}
			for k, v := range values {
				if lines != nil && !lines[k/stride/len(places)*stride+k%stride] {
					continue
				}
				bounds := all[k/stride%len(places)]
				bounds[0], bounds[1] = min(bounds[0], v), max(bounds[1], v)
			}
		}
		return all, nil
	}
}

// missedInSpace returns a feature that lies between the inner nodes of a job, or nil.
func missedInSpace(all []spaceFeatures, o solver.Options) *Narrow {
	for _, f := range all {
		cells := cellsAlong(f.direction, o)
		if cells <= stencil {
			continue // There are too few nodes for second differences.
		}
		if at, isMissed, _ := f.inner(cells).missed(innerNodes(cells)); isMissed {
			return &Narrow{f.name, f.direction, at}
		}
	}
	return nil
}

func innerNodes(cells int) mesh { return mesh{parts: cells, count: cells - 1, offset: 1} }

// narrowEffect overestimates the change in u at t_end from the features between a job's nodes. It is
// infinite if a coefficient has one, since the effect then depends on the solution.
func narrowEffect(all []spaceFeatures, p *solver.Problem, o solver.Options) (effect float64) {
	for _, f := range all {
		cells, d := cellsAlong(f.direction, o), problem.Directions(p)[f.direction]
		if cells <= stencil {
			continue
		}
		// By t_end, dispersion has spread a point mass over about this width.
		width := min(d.Length, math.Pow(d.KBeta*p.TEnd, 1/d.Beta))
		switch area := f.inner(cells).missedArea(innerNodes(cells)); {
		case area == 0:
		case f.name == "initial":
			effect += 2 * area / width * math.Exp(-slowestDecay(p)*p.TEnd)
		case f.name == "source":
			effect += area / width * p.TEnd * d.Beta / (d.Beta - 1)
		default:
			return math.Inf(1)
		}
	}
	return effect
}

// inner returns the features without the bends in the first and last cell, where the data of a
// fractional problem are often singular.
func (f spaceFeatures) inner(cells int) *features {
	kept := *f.features
	kept.places, kept.values = nil, nil
	for i, place := range f.places {
		if cell := (place - f.origin) / f.length * float64(cells); i >= f.bends || cell > 1 && cell < float64(cells-1) {
			kept.places, kept.values = append(kept.places, place), append(kept.values, f.values[i])
		}
	}
	return &kept
}
