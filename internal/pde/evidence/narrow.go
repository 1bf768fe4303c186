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
	// places[:bends] come from bends, three from each. The others lie between switches.
	bends int
}

// findInSpace finds the features of each formula in each direction on which it depends.
func findInSpace(p *solver.Problem, formulas []problem.Formula) (all []spaceFeatures, err error) {
	for _, formula := range formulas {
		for d, direction := range directions(p) {
			if formula.Key == "boundary" || formula.Varies&[]solver.Coordinates{solver.AlongX, solver.AlongY, solver.AlongZ}[d] == 0 {
				continue
			}
			n, err := newPointSet(p, solver.Data{}, formula)
			if err != nil {
				return nil, err
			}
			f := &features{name: formula.Key, span: span{direction.Origin, direction.Length}, at: n.along(d, formula)}
			bends, err := f.scan()
			if err != nil {
				return nil, err
			}
			f.places = slices.Concat(append(bends, formula.Places[d])...)
			if f.values, err = f.measure(f.places); err != nil {
				return nil, err
			}
			all = append(all, spaceFeatures{f, d, 3 * len(bends)})
		}
	}
	return all, nil
}

// along returns a function that gives the formula's least and greatest value at places in one
// direction, taken over the other directions and the formula's Times. Single lines would give false
// alarms, because a wide feature looks narrow on a line that only grazes it.
func (n pointSet) along(direction int, f problem.Formula) func(...float64) ([][]float64, error) {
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
				bounds := all[k/stride%len(places)]
				bounds[0], bounds[1] = min(bounds[0], v), max(bounds[1], v)
			}
		}
		return all, nil
	}
}

// missedInSpace returns a feature that lies between the inner nodes of a job, or nil.
func missedInSpace(all []spaceFeatures, o solver.Options) (*Narrow, error) {
	for _, f := range all {
		cells := cellsAlong(f.direction, o)
		if cells <= stencil {
			continue // There are too few nodes for second differences.
		}
		at, isMissed, err := f.inner(cells).missed(mesh{parts: cells, count: cells - 1, offset: 1})
		if isMissed || err != nil {
			return &Narrow{f.name, f.direction, at}, err
		}
	}
	return nil, nil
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
