package operator

import (
	"math"

	"github.com/fracsweep/sweep/solver/internal/linalg/toeplitz"
)

// Add adds scale times the scheme's matrix for −∂^γ/∂|x|^γ at h = 1.
//
// For the Grünwald schemes its tails follow from the partial sums of the
// weights, g₀ + … + gⱼ = (1 − γ)(1 − γ/2)…(1 − γ/j).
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
	// Each tail but the first blends two successive partial sums.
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

// addLeft adds to d scale times the scheme's matrix for −D₊^β at h = 1, where
// the scheme is not "centred". The matrix for −D₋^β is its transpose.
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
