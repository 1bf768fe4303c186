package evidence

import (
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/solver"
)

// endFeatures is findInTime for the values and fluxes of a problem in flux form. A solve takes their
// means, and so misses none of their pulses.
func endFeatures(p *solver.Problem) (all []*features, err error) {
	for i := 0; p.Ends != nil && i < len(p.Ends); i++ {
		end := p.Ends[i]
		if end.Func == nil {
			continue
		}
		s, err := pointSet{axes: [3][]float64{{p.Origin}}}.sample(solver.Data{Products: []solver.Product{{Time: end.Func}}})
		if err != nil {
			return nil, err
		}
		found, err := findInTime(study.EndTables[i], s, p.TEnd, end.Breaks)
		if err != nil {
			return nil, err
		}
		all = append(all, found)
	}
	return all, nil
}

// endJumpsBetweenLevels reports whether an end switches within one of that many steps. That leaves an error
// of order τ² whose factor changes from mesh to mesh, so that extrapolation cannot remove it.
func (s *surveyed) endJumpsBetweenLevels(steps int) bool {
	return slices.ContainsFunc(s.atEnds, func(f *features) bool {
		return slices.ContainsFunc(f.jumps, func(t float64) bool { return !f.isMeshPoint(t, steps) })
	})
}

// boundarySwitch returns the first time at which the key boundary jumps, or 0.
func (s *surveyed) boundarySwitch() float64 {
	for _, f := range s.inTime {
		if f.name == "boundary" && len(f.jumps) > 0 {
			return slices.Min(f.jumps)
		}
	}
	return 0
}

// endsAtStart returns u at the two ends just after t = 0. It is NaN at an end where u is an unknown.
func endsAtStart(p *solver.Problem) ([]float64, error) {
	ends := make([]float64, 2)
	if p.Boundary != nil {
		return ends, p.Boundary(ends, []float64{p.Origin, p.Origin + p.Length}, 0)
	}
	for i := 0; p.Ends != nil && i < len(p.Ends); i++ {
		if end := p.Ends[i]; end.Kind != solver.ValueEnd {
			ends[i] = math.NaN()
		} else if end.Func != nil {
			if err := end.Func(ends[i:i+1], []float64{1e-100 * p.TEnd}); err != nil {
				return nil, err
			}
		}
	}
	return ends, nil
}

// endSwitch is a jump of the value at an end, with the sine coefficients of what it adds to the solution.
type endSwitch struct {
	time  float64
	waves []float64
}

// lastSwitches returns the last jump of each end that has a value. Its waves outlast those of earlier jumps.
func (r *ringing) lastSwitches(line pointSet) (all []endSwitch, _ error) {
	for _, f := range r.atEnds {
		end := slices.Index(study.EndTables[:], f.name)
		if r.problem.Ends[end].Kind != solver.ValueEnd || len(f.jumps) == 0 {
			continue
		}
		t := slices.Max(f.jumps)
		around, err := f.at(t*(1-1e-9), min(t*(1+1e-9), f.length))
		if err != nil {
			return nil, err
		}
		var jump [2]float64
		jump[end] = around[1][0] - around[0][0]
		waves, err := r.waves(line, solver.Data{}, jump[0], jump[1])
		if err != nil {
			return nil, err
		}
		all = append(all, endSwitch{t, waves})
	}
	return all, nil
}
