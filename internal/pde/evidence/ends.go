package evidence

import (
	"errors"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/pde/equation"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/solver"
)

// endFeatures finds the jumps and short pulses in time of the boundary values and fluxes of a problem in flux form.
// A solve averages those formulas over each step, and so misses none of their pulses.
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

// endJumpsBetweenLevels reports whether an end switches within a time step, for the given number of steps. That leaves
// an error of order τ² whose factor changes from mesh to mesh, so that extrapolation cannot remove it.
func (s *surveyed) endJumpsBetweenLevels(steps int) bool {
	return slices.ContainsFunc(s.atEnds, func(f *features) bool {
		return slices.ContainsFunc(f.jumps, func(t float64) bool { return !f.isMeshPoint(t, steps) })
	})
}

// orderAtEnds returns the lowest power of τ that the ends add to the error of a job, and that extrapolation
// does not remove. It is infinite if there is none.
//
// If an end's value or flux changes gradually, its mean over a step differs by O(τ²) from the average at the step's two
// time levels. Crank-Nicolson steps turn that difference into ringing at the nearest nodes. For a flux, the ringing is
// smaller by a factor τ.
func (s *surveyed) orderAtEnds(o solver.Options) float64 {
	if s.endJumpsBetweenLevels(o.Steps) {
		return 2
	}
	order := math.Inf(1)
	for _, f := range s.atEnds {
		if o.Steady || o.TimeRule == solver.Euler || !f.changesAtStart() {
			continue
		}
		if order = min(order, 3); s.problem.Ends[slices.Index(study.EndTables[:], f.name)].Kind == solver.ValueEnd {
			order = 2
		}
	}
	return order
}

// changesAtStart reports whether the formula changes just after t = 0.
func (f *features) changesAtStart() bool {
	g, err := f.at(1e-4*f.length, 2e-4*f.length)
	return err == nil && math.Abs(g[1][0]-g[0][0]) > 1e-13*f.size
}

// boundarySwitch returns the first time at which the formula of the grid's key "boundary" jumps, or 0.
func (s *surveyed) boundarySwitch() float64 {
	for _, f := range s.inTime {
		if f.name == "boundary" && len(f.jumps) > 0 {
			return slices.Min(f.jumps)
		}
	}
	return 0
}

// compareEnds says whether the exact solution satisfies the flux or outflow condition at each end. That is Unknown for
// β < 2, where the flux depends on the whole interval.
func compareEnds(p *solver.Problem) Agreement {
	agreement := Agrees
	for i := 0; p.Ends != nil && p.Exact != nil && i < len(p.Ends); i++ {
		if p.Ends[i].Kind == solver.ValueEnd {
			continue
		}
		if p.Beta < 2 {
			return Unknown
		}
		var worst, size float64
		for _, t := range (span{0, p.TEnd}).probes(8) {
			gap, scale, err := fluxGap(p, i, t)
			if err != nil {
				agreement = Unknown
				continue
			}
			worst, size = max(worst, gap), max(size, scale)
		}
		if worst > 1e-6*size {
			return Disagrees
		}
	}
	return agreement
}

// fluxGap returns by how much the exact solution's flux violates the condition at an end at time t. It discounts the
// error of the difference quotient that gives the flux. scale is the typical size of the flux on the interval. β must
// be 2.
func fluxGap(p *solver.Problem, end int, t float64) (gap, scale float64, err error) {
	at, inwards := p.Origin+float64(end)*p.Length, float64(1-2*end)
	value := func(c *solver.Coefficient, otherwise float64) float64 {
		if c == nil {
			return otherwise
		}
		v := []float64{c.Value}
		if c.Func != nil && err == nil {
			err = c.Func(v, solver.Nodes{X: []float64{at}}, t)
		}
		return v[0]
	}
	velocity := inwards * value(p.Velocity, 0)
	dispersion := p.KBeta * (value(p.Left, 0) + value(p.Right, 0) + value(p.Riesz, equation.DefaultRiesz(p.Left != nil || p.Right != nil)))
	given := []float64{0}
	if f := p.Ends[end].Func; f != nil && err == nil {
		err = f(given, []float64{t})
	}
	const dx = 1e-5
	x := append([]float64{0, dx, 2 * dx, 4 * dx}, span{0, 1}.probes(32)...)
	for k := range x {
		x[k] = at + inwards*x[k]*p.Length
	}
	u := make([]float64, len(x))
	if err = errors.Join(err, p.Exact(u, x, t)); err != nil {
		return 0, 0, err
	}
	slope, rougher := (4*u[1]-3*u[0]-u[2])/(2*dx*p.Length), (4*u[2]-3*u[0]-u[3])/(4*dx*p.Length)
	entering := -dispersion * slope
	if p.Ends[end].Kind == solver.FluxEnd {
		entering += velocity * u[0]
	}
	gap = math.Abs(entering-given[0]) - 10*dispersion*math.Abs(slope-rougher)
	return gap, math.Abs(given[0]) + (math.Abs(velocity)+dispersion/p.Length)*largest(u), nil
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

// lastSwitches returns the last jump of each end that has a value. The oscillation from that jump outlasts those from
// earlier ones.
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
