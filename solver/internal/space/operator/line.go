package operator

import (
	"errors"
	"math"

	"github.com/fracsweep/sweep/solver/internal/linalg/toeplitz"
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
	// TimeUnit multiplies every term, so that L and σ are rates per that unit of time. A power of two
	// changes no digit of a result, and serves to keep both within the range of float64.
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

// Add adds scale times the scheme's matrix for −∂^γ/∂|x|^γ at h = 1.
//
// For the Grünwald schemes its tails follow from the partial sums of the weights, g₀ + … + gⱼ = (1 −
// γ)(1 − γ/2)…(1 − γ/j).
func (d Symmetric) Add(scheme string, gamma, scale float64) {
	if scheme == "centred" {
		half := math.Gamma(gamma/2 + 1)
		tail := scale * math.Gamma(gamma+1) / (2 * half * half)
		for j := range d {
			d[j] += tail
			tail -= tail * (gamma / (float64(j+1) + gamma/2))
		}
		return
	}

	scale *= RieszFactor(gamma)
	// Each tail after the first is a weighted mean of two successive partial sums.
	var first, newer float64
	switch {
	case scheme != "grunwald":
		first, newer = (1-gamma)*(2+gamma)/2, gamma/2
	case gamma > 1:
		first, newer = -gamma, 1
	default:
		first, newer = 1, 0
	}
	d[0] += scale * first
	sum := scale * (1 - gamma)
	for j := 1; j < len(d); j++ {
		weight := -sum * (gamma / float64(j+1))
		d[j] += sum + newer*weight
		sum += weight
	}
}

// RieszFactor is 1/(2cos(πγ/2)), to full precision even next to its pole at 1.
func RieszFactor(gamma float64) float64 {
	return 0.5 / math.Sin(math.Pi/2*(1-gamma))
}

// addLeft adds to d scale times the scheme's matrix for −D₊^β at h = 1, where the scheme is not
// "centred". The matrix for −D₋^β is its transpose.
//
// D₊ at node i is Σ wₖ u(i−k+1), so the tails are partial sums of the weights.
func addLeft(d toeplitz.Tails, scheme string, beta, scale float64) {
	newer := beta / 2
	if scheme == "grunwald" {
		newer = 1
	}
	d.Upper[0] += scale * newer
	sum := scale
	for j := range d.Lower {
		weight := -sum * (beta / float64(j+1))
		d.Lower[j] -= sum + newer*weight
		sum += weight
	}
}
