package solver

import (
	"cmp"
	"math"
	"slices"

	"github.com/fracsweep/sweep/solver/internal/time/stepper"
)

// watch gathers what a job wants to know of the steps before the last.
type watch struct {
	// peak is the largest error so far. probes holds, for each observation, the
	// part of its interpolation in time that the steps so far give.
	peak   float64
	probes []float64
	// moments has an entry for each observation, in the order of time.
	moments []moment
	// guard, unless nil, is called after every step, and may stop the march.
	guard func(steps *stepper.Stepper, scratch []float64) error
	// boundary, unless nil, is what guard remembers.
	boundary *boundary
	// exact is scratch for one slab.
	exact []float64
}

// moment says from which steps an observation is interpolated.
type moment struct {
	cubic
	observation int
}

func (s *system) startWatch() {
	o := s.mesh.observe
	if o == nil {
		return
	}
	w, steps := &s.watch, interval{0, s.clock.End, s.clock.Steps}
	w.probes, w.moments = make([]float64, len(o.T)), make([]moment, len(o.T))
	for i, t := range o.T {
		w.moments[i] = moment{steps.cubic(t), i}
	}
	slices.SortStableFunc(w.moments, func(a, b moment) int { return cmp.Compare(a.first, b.first) })
}

// needsSteps says that the final solution is not enough, which rules out projection.
func (s *system) needsSteps() bool {
	w := &s.watch
	return s.mesh.peak || w.guard != nil || (len(w.moments) > 0 && w.moments[0].first < s.clock.Steps)
}

// near returns the moments that may need the solution after so many steps.
func (w *watch) near(step int) []moment {
	from := func(step int) int {
		i, _ := slices.BinarySearchFunc(w.moments, step, func(m moment, step int) int { return cmp.Compare(m.first, step) })
		return i
	}
	return w.moments[from(step-3):from(step+1)]
}

// afterStep is the hook of a march. It leaves the last step to solveMesh, which
// has its solution whatever the method.
func (s *system) afterStep(steps *stepper.Stepper, scratch []float64) error {
	w, step := &s.watch, steps.Step()
	if w.guard != nil {
		if err := w.guard(steps, scratch); err != nil {
			return err
		}
	}
	observed := slices.ContainsFunc(w.near(step), func(m moment) bool { return step < m.first+m.count })
	if step == s.clock.Steps || (!observed && !s.mesh.peak) {
		return nil
	}
	steps.Solution(scratch)
	return s.look(step, scratch)
}

// look takes in u, the solution after so many steps.
func (s *system) look(step int, u []float64) error {
	w, t := &s.watch, s.clock.Time(step)
	if moments := w.near(step); len(moments) > 0 {
		ends, err := s.ends(t)
		if err != nil {
			return err
		}
		for _, m := range moments {
			if k := step - m.first; k < m.count {
				w.probes[m.observation] += m.weights[k] * s.interpolate(u, ends, m.observation)
			}
		}
	}
	if !s.mesh.peak || step == 0 {
		return nil
	}
	exact := s.problem.exact()
	for k := range s.data.nodes.slabs() {
		part := s.data.nodes.slab(k)
		w.exact = slices.Grow(w.exact[:0], part.Len())[:part.Len()]
		if err := sampleFunction(exact, exactName, w.exact, part.Nodes, t); err != nil {
			return err
		}
		for i, v := range part.of(u) {
			w.peak = max(w.peak, math.Abs(w.exact[i]-v))
		}
	}
	return nil
}

// points returns the coordinates of all observations, which are not to be combined.
func (o *Observations) points() Nodes { return Nodes{o.X, o.Y, o.Z} }

// interpolate returns u at the place of an observation. Only a line has values at its ends.
func (s *system) interpolate(u []float64, ends [2]float64, observation int) float64 {
	// A direction that the problem lacks has one interior node.
	only := cubic{1, 1, [4]float64{1}}
	along, cells := [3]cubic{only, only, only}, [3]int{2, 2, 2}
	for d, v := range s.data.intervals {
		along[d], cells[d] = v.cubic(s.mesh.observe.points().axis(d)[observation]), v.cells
	}
	var sum float64
	for c := range along[2].count {
		for b := range along[1].count {
			y, z := along[1].first+b, along[2].first+c
			if y == 0 || y == cells[1] || z == 0 || z == cells[2] {
				continue
			}
			row := u[((z-1)*(cells[1]-1)+y-1)*(cells[0]-1):]
			for a := range along[0].count {
				var value float64
				switch x := along[0].first + a; x {
				case 0:
					value = ends[0]
				case cells[0]:
					value = ends[1]
				default:
					value = row[x-1]
				}
				sum += along[0].weights[a] * along[1].weights[b] * along[2].weights[c] * value
			}
		}
	}
	return sum
}
