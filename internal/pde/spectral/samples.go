package spectral

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// samples are the points at which approximations are compared.
type samples struct {
	// final covers the interval at the final time.
	final []float64
	// times are the observed times between the start and the end, in order. places holds the observed x of each.
	times  []float64
	places [][]float64
}

func newSamples(p *Problem) *samples {
	s := &samples{final: slices.Concat(p.InitialBreaks, p.SourceBreaks, p.ReactionBreaks), times: p.observedTimes()}
	// Chebyshev points follow the oscillations of the error, which crowd at the ends.
	const count = 4 * mostFunctions
	for i := 1; i < count; i++ {
		s.final = append(s.final, p.Origin+p.Length*(1-math.Cos(math.Pi*float64(i)/count))/2)
	}
	s.places = make([][]float64, len(s.times))
	if p.Observe == nil {
		return s
	}
	for i, t := range p.Observe.T {
		if k, found := slices.BinarySearch(s.times, t); found {
			s.places[k] = append(s.places[k], p.Observe.X[i])
		} else if t > 0 {
			s.final = append(s.final, p.Observe.X[i])
		}
	}
	return s
}

func (p *Problem) observedTimes() []float64 {
	if p.Observe == nil || p.Steady {
		return nil
	}
	times := slices.Compact(slices.Sorted(slices.Values(p.Observe.T)))
	return slices.DeleteFunc(times, func(t float64) bool { return t <= 0 || t >= p.TEnd })
}

// appendValues appends the solution with these coefficients at some places.
func (b *basis) appendValues(values, coefficients, places []float64) []float64 {
	values = append(values, places...)
	b.sum(values[len(values)-len(places):], coefficients, places)
	return values
}

// finish completes an approximation, given its values at the observed times and its final coefficients.
func (s *samples) finish(b *basis, values, final []float64) *approximation {
	values = b.appendValues(values, final, s.final)
	return &approximation{basis: b, final: final, values: values, size: floats.Norm(values, math.Inf(1))}
}

// earlier returns Solution.earlier, from the values of an approximation and from the initial value.
func (s *samples) earlier(p *Problem, values []float64) (map[[2]float64]float64, error) {
	found := map[[2]float64]float64{}
	for k, t := range s.times {
		for _, x := range s.places[k] {
			found[[2]float64{x, t}], values = values[0], values[1:]
		}
	}
	for i := 0; p.Observe != nil && i < len(p.Observe.T); i++ {
		x, t, value := p.Observe.X[i], p.Observe.T[i], make([]float64, 1)
		if t > 0 {
			continue
		}
		if p.Initial != nil && x > p.Origin && x < p.Origin+p.Length {
			if err := p.Initial(value, []float64{x}); err != nil {
				return nil, err
			}
		}
		found[[2]float64{x, t}] = value[0]
	}
	return found, nil
}
