package solver

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
	"github.com/fracsweep/sweep/solver/internal/space/mesh"
)

// ObservationModel gives the measured quantity as a function of the solution. Each stage is extrapolated first, and
// then passed through the model. A value that is lost in the round-off of the solution is passed as 0.
type ObservationModel struct {
	// Eval returns the reading at one observation. A value that is not finite fails the solve.
	Eval func(Sample) float64
	// Flux and Immobile say which fields of a Sample besides U the model needs. The other fields are 0.
	// Flux needs Problem.Ends.
	Flux, Immobile bool
}

// Sample is the solution at one place and time.
type Sample struct {
	// Flux is positive towards greater x. Immobile is the value in the immobile zone.
	U, Flux, Immobile float64
	X, Y, Z, T        float64
}

// These are the quantities that a watch records. Its probes hold the first quantity for all observations, then the
// second, and so on. Without an ObservationModel they hold only u.
const (
	probedU = iota
	probedFlux
	probedImmobile
	// probedRoundOff, plus one of the above, is the size below which that quantity is only round-off.
	probedRoundOff
	probedQuantities = 2 * probedRoundOff
)

// roundOffShare is the most round-off that a transform or a projection usually leaves at a node, relative
// to the solution's 2-norm.
const roundOffShare = 1e-13

func (p *Problem) validateModel() error {
	switch m := p.Model; {
	case m == nil:
	case m.Eval == nil:
		return errors.New("the observation model needs an Eval function")
	case m.Flux && p.Ends == nil:
		return errors.New("the observation model needs the flux, which only a problem in flux form has: set Ends")
	case m.Immobile && p.Immobile == nil:
		return errors.New("the observation model needs the immobile value, but the problem has no immobile zone")
	}
	return nil
}

// probed returns the part of the probes that holds one quantity.
func (w *watch) probed(quantity int) []float64 {
	return w.probes[quantity*len(w.schedule):][:len(w.schedule)]
}

// recordRoundOff adds the round-off of a quantity after a step to the observations in schedule. The
// quantity is computed from the values at the nodes, and multiplies their errors by at most gain.
func (s *system) recordRoundOff(schedule []scheduled, step, quantity int, values []float64, gain float64) {
	if s.keepTails {
		return
	}
	probes, roundOff := s.watch.probed(probedRoundOff+quantity), gain*roundOffShare*vector.Norm(values)
	for _, m := range schedule {
		if k := step - m.First; k < m.Count {
			probes[m.observation] += math.Abs(m.Weights[k]) * roundOff
		}
	}
}

// recordFlux adds the flux after a step to the observations in schedule.
func (s *system) recordFlux(schedule []scheduled, step int, u []float64, ends [2]float64) error {
	t, axis, probes := s.clock.Time(step), s.mesh.Axes()[0], s.watch.probed(probedFlux)
	if err := s.fluxForm.moveTo(t); err != nil {
		return err
	}
	s.recordRoundOff(schedule, step, probedFlux, u, s.fluxForm.flux.Gain())
	fluxes := s.fluxForm.flux.Fluxes(u, ends)
	for _, m := range schedule {
		if step-m.First >= m.Count {
			continue
		}
		c := axis.FaceCubic(s.spec.observe.X[m.observation])
		for k, weight := range c.Weights[:c.Count] {
			point := c.First + k
			flux := fluxes[point]
			if end := point / (axis.Cells + 1); point == 0 || end == 1 {
				entering, err := s.problem.given(end, FluxEnd, t)
				if err != nil {
					return err
				}
				flux += float64(1-2*end) * entering
			}
			probes[m.observation] += m.Weights[step-m.First] * weight * flux
		}
	}
	return nil
}

// observeEnds replaces what was interpolated in time by what is given, for the observations that lie on
// an end. Interpolation would overshoot next to a switch.
func (s *system) observeEnds() (err error) {
	p, o := s.problem, s.spec.observe
	if p.Ends == nil || o == nil {
		return nil
	}
	whole := mesh.Axis{Origin: p.Origin, Length: p.Length, Cells: 1}
	for i := 0; i < len(o.T) && err == nil; i++ {
		at := whole.Cubic(o.X[i])
		switch end := at.First; {
		case at.Count > 1:
		case p.Ends[end].Kind == ValueEnd:
			s.watch.probed(probedU)[i], err = p.given(end, ValueEnd, o.T[i])
		case p.Ends[end].Kind == FluxEnd && p.Model != nil && p.Model.Flux:
			var entering float64
			entering, err = p.given(end, FluxEnd, o.T[i])
			s.watch.probed(probedFlux)[i] = float64(1-2*end)*entering + 0 // The sum turns −0 into 0.
			s.watch.probed(probedRoundOff + probedFlux)[i] = 0
		}
	}
	return err
}

// apply returns the readings for one stage's probes, or nil if those are nil.
func (m *ObservationModel) apply(probes []float64, o *Observations, stage string) ([]float64, error) {
	if probes == nil {
		return nil, nil
	}
	n := len(o.T)
	// An exact solution gives only u.
	probes = append(slices.Clip(probes), make([]float64, probedQuantities*n-len(probes))...)
	readings := make([]float64, n)
	for i, t := range o.T {
		at := o.point(i)
		value := func(quantity int) float64 {
			if math.Abs(probes[quantity*n+i]) < probes[(probedRoundOff+quantity)*n+i] {
				return 0 // A logarithm would turn round-off into a plausible reading.
			}
			return probes[quantity*n+i]
		}
		s := Sample{value(probedU), value(probedFlux), value(probedImmobile), at[0], at[1], at[2], t}
		if readings[i] = m.Eval(s); !kernel.Finite(readings[i]) {
			return nil, fmt.Errorf("the model is %g at observation %d (x = %g, t = %g), where %s has %s: "+
				"write it so that it is finite where u is 0 or slightly below, as log(max(u, 1e-9)) is", readings[i], i+1, s.X, t, stage, m.describe(s))
		}
	}
	return readings, nil
}

// describe gives the values in a Sample that the model may use.
func (m *ObservationModel) describe(s Sample) string {
	text := fmt.Sprintf("u = %.3g", s.U)
	if m.Flux {
		text += fmt.Sprintf(", flux = %.3g", s.Flux)
	}
	if m.Immobile {
		text += fmt.Sprintf(", immobile = %.3g", s.Immobile)
	}
	return text
}

// applyAll replaces each curve of the probes by its readings.
func (m *ObservationModel) applyAll(p *Probes, o *Observations) (err error) {
	if m.Flux || m.Immobile {
		p.Exact = nil
	}
	if p.CN, err = m.apply(p.CN, o, "stage cn"); err != nil {
		return err
	}
	if p.Rem2, err = m.apply(p.Rem2, o, "stage rem2"); err != nil {
		return err
	}
	p.Exact, err = m.apply(p.Exact, o, exactName)
	return err
}
