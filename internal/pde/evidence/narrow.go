package evidence

import (
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/pde/problem"
	"github.com/fracsweep/sweep/solver"
)

// Narrow is a place between the nodes at which a formula does something that they do not show.
type Narrow struct {
	In        string
	Direction int
	At        float64
}

type spaceFeatures struct {
	*features
	direction int
	// The first so many places are bends, and the others lie between switches.
	bends int
}

// findInSpace scans the formulas that a solve takes at the nodes.
func findInSpace(p *solver.Problem, formulas []problem.Formula) (all []spaceFeatures, err error) {
	for _, formula := range formulas {
		for d, s := range spans(p) {
			if formula.Key == "boundary" || formula.Varies&[]solver.Coordinates{solver.AlongX, solver.AlongY, solver.AlongZ}[d] == 0 {
				continue
			}
			n, err := newNet(p, solver.Data{}, formula)
			if err != nil {
				return nil, err
			}
			f := &features{name: formula.Key, span: s, at: n.along(d, formula)}
			bends, err := f.scan()
			if err != nil {
				return nil, err
			}
			f.places = slices.Concat(append(bends, formula.Places[d])...)
			if err := f.samplePlaces(); err != nil {
				return nil, err
			}
			all = append(all, spaceFeatures{f, d, 3 * len(bends)})
		}
	}
	return all, nil
}

// along gives a formula's least and greatest value at places in one direction, over
// the net's other directions and the formula's times. Single lines would not do, as
// a wide feature is narrow where they graze it.
func (n net) along(direction int, f problem.Formula) func(...float64) ([][]float64, error) {
	return func(places ...float64) ([][]float64, error) {
		n.axes[direction] = places
		stride := 1
		for _, axis := range n.axes[:direction] {
			stride *= len(axis)
		}
		all, values := make([][]float64, len(places)), make([]float64, n.nodes().Len())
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
		if cells <= nearest {
			continue // So few nodes show no bend to go by.
		}
		at, isMissed, err := f.inner(cells).missed(mesh{parts: cells, count: cells - 1, offset: 1})
		if isMissed || err != nil {
			return &Narrow{f.name, f.direction, at}, err
		}
	}
	return nil, nil
}

// inner leaves out the bends in the first and the last cell, where the data of a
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
