package stepper

import "context"

// Means finds the means of one function of time over the stages of a march, to round-off. An
// Equation.Inflow may use it, so that a pulse keeps its mass wherever it lies between two time levels.
type Means struct {
	quadrature *quadrature
	// mean is the last result, for the stage that starts and ends at the times in span.
	span [2]float64
	mean [1]float64
}

// NewMeans returns the Means of f from 0 to end. breaks lists in ascending order the times at which f
// may have a jump, a kink or a peak.
func NewMeans(f func(dst, times []float64) error, breaks []float64, end float64) (*Means, error) {
	q, err := newQuadrature(f, 1, breaks, end, termPanels)
	return &Means{quadrature: q}, err
}

// Over returns the mean from one time to a later one.
func (m *Means) Over(ctx context.Context, from, to float64) (float64, error) {
	if span := [2]float64{from, to}; span != m.span {
		m.span = [2]float64{}
		if err := m.quadrature.integrate(ctx, m.mean[:], from, to); err != nil {
			return 0, err
		}
		m.span, m.mean[0] = span, m.mean[0]/(to-from)
	}
	return m.mean[0], nil
}
