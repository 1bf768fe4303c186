package operator

import (
	"errors"
	"math"

	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
	"github.com/fracsweep/sweep/solver/internal/space/mesh"
)

// Line holds the fractional derivatives along one axis of a mesh,
//
//	Kα ∂^α/∂|x|^α + Kβ ∂^β/∂|x|^β,
//
// and names the one of equation.Schemes that discretises them.
type Line struct {
	Axis          mesh.Axis
	Scheme        string
	Alpha, Beta   float64
	KAlpha, KBeta float64
	// TimeUnit multiplies every term, so that L and σ are rates per that unit of time. A power of
	// two changes no digit of a result, and serves to keep both within the range of float64.
	TimeUnit float64
}

// maxEntry bounds the entries of D, whose squares must be finite.
const maxEntry = 1e150

var errOverflow = errors.New("K·τ/h^β is above 1e150, too large for float64 arithmetic: rescale the problem")

// scales returns the factors K/h^γ of the derivatives of order α and β.
func (l *Line) scales() (alpha, beta float64) {
	h := l.Axis.Spacing()
	if l.KAlpha != 0 {
		alpha = l.TimeUnit * l.KAlpha * math.Pow(h, -l.Alpha)
	}
	return alpha, l.TimeUnit * l.KBeta * math.Pow(h, -l.Beta)
}

// Symmetric returns D = −L for the line's two derivatives. The arena may be nil.
func (l *Line) Symmetric(arena *vector.Arena) (Symmetric, error) {
	d := Symmetric(arena.Floats(l.Axis.Unknowns()))
	alpha, beta := l.scales()
	d.Add(l.Scheme, l.Beta, beta)
	if alpha != 0 {
		d.Add(l.Scheme, l.Alpha, alpha)
	}
	if !(d[0] < maxEntry) {
		return nil, errOverflow
	}
	return d, nil
}

// DecayRate is roughly the rate at which the slowest mode decays, in the equation's own unit of time.
func (l *Line) DecayRate() float64 {
	wave := math.Pi / l.Axis.Length
	return l.KAlpha*math.Pow(wave, l.Alpha) + l.KBeta*math.Pow(wave, l.Beta)
}
