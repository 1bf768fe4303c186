package solver

import (
	"cmp"
	"math"
	"slices"

	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
	"github.com/fracsweep/sweep/solver/internal/space/mesh"
	"github.com/fracsweep/sweep/solver/internal/time/stepper"
)

// watch records what a job needs from the steps before the last: observations and the peak error.
type watch struct {
	// peak is the largest error so far. probes holds each observation's value, which is interpolated in time and so
	// accumulates contributions from several steps.
	peak   float64
	probes []float64
	// schedule has an entry for each observation, in the order of time.
	schedule []scheduled
	// guard, unless nil, is called after every step, and may stop the march.
	guard func(steps *stepper.Stepper, scratch []float64) error
	// boundary, unless nil, is the state of guard, which a checkpoint must save.
	boundary *boundary
	// exact is scratch for one slab.
	exact []float64
	// immobile is scratch for the whole mesh, and is made on first use.
	immobile []float64
	// nearEdge remembers mesh.NearEdge for each observed point of a region.
	nearEdge map[[3]float64][]mesh.Weight
}

// scheduled is an observation, with the steps from which it is interpolated.
type scheduled struct {
	mesh.Cubic
	observation int
}

func (s *system) startWatch() {
	o := s.spec.observe
	if o == nil {
		return
	}
	w, steps := &s.watch, mesh.Axis{Length: s.clock.End, Cells: s.clock.Steps}
	if s.problem.Region != nil {
		w.nearEdge = map[[3]float64][]mesh.Weight{}
	}
	quantities := 1
	if s.problem.Model != nil {
		quantities = probedQuantities
	}
	w.probes, w.schedule = make([]float64, quantities*len(o.T)), make([]scheduled, len(o.T))
	for i, t := range o.T {
		w.schedule[i] = scheduled{steps.Cubic(t), i}
	}
	slices.SortFunc(w.schedule, func(a, b scheduled) int { return cmp.Compare(a.First, b.First) })
}

// needsSteps reports whether the final solution is not enough.
func (s *system) needsSteps() bool {
	w := &s.watch
	return s.spec.peak || w.guard != nil || (len(w.schedule) > 0 && w.schedule[0].First < s.clock.Steps)
}

// near returns the observations that may need the solution after the given step.
func (w *watch) near(step int) []scheduled {
	from := func(step int) int {
		i, _ := slices.BinarySearchFunc(w.schedule, step, func(m scheduled, step int) int { return cmp.Compare(m.First, step) })
		return i
	}
	return w.schedule[from(step-3):from(step+1)]
}

// afterStep is the hook of a march. It skips the last step, which solveMesh records for every method.
func (s *system) afterStep(steps *stepper.Stepper, scratch []float64) error {
	w, step := &s.watch, steps.Step()
	if w.guard != nil {
		if err := w.guard(steps, scratch); err != nil {
			return err
		}
	}
	observed := slices.ContainsFunc(w.near(step), func(m scheduled) bool { return step < m.First+m.Count })
	if step == s.clock.Steps || (!observed && !s.spec.peak) {
		return nil
	}
	steps.Solution(scratch)
	return s.record(step, scratch)
}

// record adds u, the solution after the given step, to the observations and the peak error.
func (s *system) record(step int, u []float64) error {
	w, t := &s.watch, s.clock.Time(step)
	if schedule := w.near(step); len(schedule) > 0 {
		ends, err := s.ends(t)
		if err != nil {
			return err
		}
		var stations stationCache
		for i := range schedule {
			m := &schedule[i]
			if k := step - m.First; k < m.Count {
				at := s.spec.observe.point(m.observation)
				station := stations.slot(at)
				if !station.known || station.at != at {
					station.known, station.at, station.value = true, at, s.interpolate(u, ends, at)
				}
				w.probes[m.observation] += m.Weights[k] * station.value
			}
		}
		if s.problem.Model != nil {
			s.recordRoundOff(schedule, step, probedU, u, 1)
		}
		if m := s.problem.Model; m != nil && m.Immobile {
			s.recordImmobile(schedule, step, u)
		}
		if m := s.problem.Model; m != nil && m.Flux {
			if err := s.recordFlux(schedule, step, u, ends); err != nil {
				return err
			}
		}
	}
	if !s.spec.peak || step == 0 {
		return nil
	}
	exact := s.problem.exact()
	for k := range s.mesh.Slabs() {
		part := s.mesh.Slab(k)
		w.exact = vector.Resize(w.exact, part.Len())
		if err := sampleFunction(exact, exactName, w.exact, part.Nodes, t); err != nil {
			return err
		}
		for i, v := range part.Of(u) {
			w.peak = max(w.peak, math.Abs(w.exact[i]-v))
		}
	}
	return nil
}

// points returns the coordinates of all observations. They are lists of equal length, not a product.
func (o *Observations) points() mesh.Nodes { return mesh.Nodes{X: o.X, Y: o.Y, Z: o.Z} }

// point returns the position of observation i.
func (o *Observations) point(i int) (at [3]float64) {
	at[0] = o.X[i]
	if len(o.Y) > 0 {
		at[1] = o.Y[i]
	}
	if len(o.Z) > 0 {
		at[2] = o.Z[i]
	}
	return at
}

// stationCache remembers one step's solution at the places where it was last interpolated. A logger may
// give thousands of observations for each step, but they share a few stations.
type stationCache [1 << stationBits]station

const stationBits = 6

type station struct {
	known bool
	at    [3]float64
	value float64
}

// slot returns the only entry of the cache in which a place can be stored.
func (c *stationCache) slot(at [3]float64) *station {
	const odd = 0x9e3779b97f4a7c15
	hash := math.Float64bits(at[0] + math.E*at[1] + math.Pi*at[2])
	return &c[(hash^hash>>32)*odd>>(64-stationBits)]
}
