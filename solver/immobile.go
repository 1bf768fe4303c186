package solver

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/fracsweep/sweep/internal/pde/fading"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
	"github.com/fracsweep/sweep/solver/internal/space/mesh"
)

// recordImmobile adds the immobile value after a step to the observations in schedule. u is the solution
// there. It leaves the nodes that are not unknowns to observeImmobileAtEdge.
func (s *system) recordImmobile(schedule []scheduled, step int, u []float64) {
	w := u
	if step > 0 {
		s.watch.immobile = vector.Resize(s.watch.immobile, len(u))
		w = s.watch.immobile
		s.steps.Stored(w)
	} else if !s.equation.Storage.StartsAtU {
		return
	}
	s.recordRoundOff(schedule, step, probedImmobile, w, 1)
	probes := s.watch.probed(probedImmobile)
	for _, m := range schedule {
		if k := step - m.First; k < m.Count {
			probes[m.observation] += m.Weights[k] * s.interpolate(w, [2]float64{}, s.spec.observe.point(m.observation))
		}
	}
}

// observeImmobileAtEdge completes the immobile value of the observations that are interpolated from nodes
// where u is given. The march keeps no zone there. The zone's content is what it has taken up of the given
// value, plus what is left of its own initial content.
func (s *system) observeImmobileAtEdge(ctx context.Context) error {
	p, o := s.problem, s.spec.observe
	if o == nil || p.Model == nil || !p.Model.Immobile {
		return nil
	}
	probes := s.watch.probed(probedImmobile)
	for end := 0; end < 2 && p.dimensions() == 1; end++ {
		axis := s.mesh.Axes()[0]
		for i, t := range o.T {
			c := axis.Cubic(o.X[i])
			if k := end*axis.Cells - c.First; k >= 0 && k < c.Count && t > 0 {
				uptake, err := p.uptakeAtEnd(end, t)
				if err != nil {
					return err
				}
				probes[i] += c.Weights[k] * uptake
			}
		}
	}
	if p.Immobile.Filled {
		return s.observeFilledEdge(ctx, probes)
	}
	return nil
}

// kernel returns the zone's memory kernel k. If the zone starts empty, its content is the convolution of k with u.
func (z *Immobile) kernel() fading.Kernel {
	if z.Order != 0 {
		return fading.PowerLaw(z.Order)
	}
	return fading.Exponential(z.Rate)
}

// uptakeAtEnd returns what an empty zone holds at time t at an end of a line. It is 0 if u is an unknown there.
func (p *Problem) uptakeAtEnd(end int, t float64) (float64, error) {
	var err error
	c := fading.Convolution{Kernel: p.Immobile.kernel(), Breaks: sortedTimes(p.Switches), Tolerance: 1e-7}
	switch {
	case p.Boundary != nil:
		c.Func = func(dst, times []float64) {
			for i := 0; i < len(times) && err == nil; i++ {
				var ends [2]float64
				ends, err = new(boundary).at(p, times[i])
				dst[i] = ends[end]
			}
		}
	case p.Ends != nil && p.Ends[end].Kind == ValueEnd && p.Ends[end].Func != nil:
		c.Breaks = sortedTimes(p.Ends[end].Breaks)
		c.Func = func(dst, times []float64) { err = errors.Join(err, p.sampleEnd(end, dst, times)) }
	default:
		return 0, nil
	}
	uptake, rough := c.At(t)
	if err == nil && rough != nil {
		err = fmt.Errorf("the value at %s %w for the immobile zone there, at t = %g: observe the zone further from that end", endNames[end], rough, t)
	}
	return uptake, err
}

// observeFilledEdge adds what is left of a filled zone's initial content at the nodes where u is given.
// The initial value need not be 0 there, as when clean water flushes a column.
func (s *system) observeFilledEdge(ctx context.Context, probes []float64) error {
	z, o := s.problem.Immobile, s.spec.observe
	nodal := vector.Resize(s.watch.immobile, s.mesh.Len())
	for i := range nodal {
		nodal[i] = 1
	}
	s.mesh.ClearOutside(nodal)
	// The weights of the unknowns add up to 1, unless other nodes have weights too.
	var nearEdge []int
	for i := range o.T {
		if math.Abs(s.interpolate(nodal, [2]float64{}, o.point(i))-1) > 1e-12 {
			nearEdge = append(nearEdge, i)
		}
	}
	if nearEdge == nil {
		return nil
	}
	if err := s.data.initial(ctx, nodal); err != nil {
		return err
	}
	for _, i := range nearEdge {
		initial, err := s.initialAt(ctx, o.point(i))
		if err != nil {
			return err
		}
		// The zone absorbs the difference between u and its initial value. A zone with a rate also starts at the
		// initial value.
		left := -z.kernel().Integral(o.T[i])
		if z.Order == 0 {
			left++
		}
		probes[i] += left * (initial - s.interpolate(nodal, [2]float64{}, o.point(i)))
	}
	return nil
}

// initialAt returns the initial value at a point, without point masses. It keeps just inside the domain,
// since the initial value may be undefined on its boundary.
func (s *system) initialAt(ctx context.Context, point [3]float64) (float64, error) {
	var axes []mesh.Axis
	for d, a := range s.mesh.Axes() {
		inset := 1e-12 * max(a.Length, math.Abs(a.Origin))
		axes = append(axes, mesh.Axis{Origin: min(max(point[d], a.Origin), a.Origin+a.Length-2*inset), Length: 2 * inset, Cells: 2})
	}
	data, value := nodalData{start: s.data.start, mesh: new(mesh.Mesh)}, []float64{0}
	data.mesh.Reset(axes...)
	err := data.initial(ctx, value)
	return value[0], err
}
