package operator

import (
	"errors"
	"math"
)

// Line holds the space derivatives along one direction,
//
//	Kα ∂^α/∂|x|^α + Kβ ∂^β/∂|x|^β   on an interval of the given Length,
//
// and names the one of equation.Schemes that discretises them.
type Line struct {
	Scheme        string
	Alpha, Beta   float64
	KAlpha, KBeta float64
	Length        float64
}

var errOverflow = errors.New("K·τ/h^β is above 1e150, too large for float64 arithmetic: rescale the problem")

// Discretise sets d to D for the time step tau, on len(d) + 1 equal cells.
func (l *Line) Discretise(d Symmetric, tau float64) error {
	h := l.Length / float64(len(d)+1)
	clear(d)
	d.Add(l.Scheme, l.Beta, tau/2*l.KBeta*math.Pow(h, -l.Beta))
	if l.KAlpha != 0 {
		d.Add(l.Scheme, l.Alpha, tau/2*l.KAlpha*math.Pow(h, -l.Alpha))
	}
	if !(d[0] < 1e150) { // Its square must be finite.
		return errOverflow
	}
	return nil
}

// DecayRate is roughly the rate at which the slowest mode decays.
func (l *Line) DecayRate() float64 {
	wave := math.Pi / l.Length
	return l.KAlpha*math.Pow(wave, l.Alpha) + l.KBeta*math.Pow(wave, l.Beta)
}
