package stepper

import (
	"context"
	"math"
)

// Means finds the means of one function of time over the steps of a march, to round-off. An
// Equation.Inflow may use it, so that a pulse keeps its mass wherever it lies between two time levels.
type Means struct {
	quadrature *quadrature
	clock      Clock
	// value is the last result, for the stage that starts and ends at the times in span.
	span  [2]float64
	value float64
	// integral is scratch.
	integral [1]float64
}

// NewMeans returns the Means of f. breaks lists in ascending order the times at which f may have a jump,
// a kink or a peak.
func NewMeans(f func(dst, times []float64) error, breaks []float64, c Clock) (*Means, error) {
	q, err := newQuadrature(f, 1, breaks, c.End, termPanels)
	return &Means{quadrature: q, clock: c}, err
}

// Stage returns the value for the stage between two times. For a whole step it is the mean. The values
// for the two halves of a damped step average to the mean over that step.
func (m *Means) Stage(ctx context.Context, from, to float64) (_ float64, err error) {
	span := [2]float64{from, to}
	switch halves := m.clock.halved(); {
	case span == m.span:
	case to-from > 1.5*halves.Tau():
		m.value, err = m.over(ctx, from, to)
	default:
		m.value, err = m.halfStep(ctx, int(math.Round(from/halves.Tau())))
	}
	if m.span = span; err != nil {
		m.span = [2]float64{}
	}
	return m.value, err
}

func (m *Means) over(ctx context.Context, from, to float64) (float64, error) {
	err := m.quadrature.integrate(ctx, m.integral[:], from, to)
	return m.integral[0] / (to - from), err
}

// halfStep returns the value for the half step that follows that many others.
//
// A backward Euler step leaves the stiff modes in balance with the value that it was given. If the second half step
// used its own mean, those modes would lag τ/4 behind a function that changes, and would ring ever after. So the
// function's change during τ/4 is added to the second half's value, and subtracted from the first half's. The
// monotonised central limiter keeps a jump out of that change. It also keeps the result continuous in the time of the
// jump.
func (m *Means) halfStep(ctx context.Context, half int) (_ float64, err error) {
	var means [4]float64
	quarters, first := m.clock.halved().halved(), half/2*len(means)
	for k := range means {
		if means[k], err = m.over(ctx, quarters.Time(first+k), quarters.Time(first+k+1)); err != nil {
			return 0, err
		}
	}
	early, middle, late := 2*(means[1]-means[0]), means[2]-means[1], 2*(means[3]-means[2])
	change := max(min(early, middle, late), 0) + min(max(early, middle, late), 0)
	if half%2 == 0 {
		return (means[0]+means[1])/2 - change, nil
	}
	return (means[2]+means[3])/2 + change, nil
}
