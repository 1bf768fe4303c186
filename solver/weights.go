package solver

import "math"

// addTails adds scale times the tails of the scheme's matrix for −∂^γ/∂|x|^γ
// at h = 1.
//
// That matrix is symmetric Toeplitz, with a first column c whose off-diagonal
// entries are negative and whose infinite row sums to zero. Its tails are
// t[j] = −(c[j+1] + c[j+2] + …), so that c[0] = 2t[0] and c[k] = t[k] − t[k−1].
// Unlike a rounded c, rounded tails keep the row sum at zero, on which the
// small eigenvalues depend. For the Grünwald schemes they follow from the
// partial sums of the weights, g₀ + … + gⱼ = (1 − γ)(1 − γ/2)…(1 − γ/j).
func (s Scheme) addTails(t []float64, gamma, scale float64) {
	if s == Centred {
		half := math.Gamma(gamma/2 + 1)
		tail := scale * math.Gamma(gamma+1) / (2 * half * half)
		for j := range t {
			t[j] += tail
			tail -= tail * (gamma / (float64(j+1) + gamma/2))
		}
		return
	}

	scale *= rieszFactor(gamma)
	// Each tail but the first blends two successive partial sums.
	var first, newer float64
	switch {
	case s != Grunwald:
		first, newer = (1-gamma)*(2+gamma)/2, gamma/2
	case gamma > 1:
		first, newer = -gamma, 1
	default:
		first, newer = 1, 0
	}
	t[0] += scale * first
	sum := scale * (1 - gamma)
	for j := 1; j < len(t); j++ {
		weight := -sum * (gamma / float64(j+1))
		t[j] += sum + newer*weight
		sum += weight
	}
}

// rieszFactor is 1/(2cos(πγ/2)), to full precision even next to its pole at 1.
func rieszFactor(gamma float64) float64 {
	return 0.5 / math.Sin(math.Pi/2*(1-gamma))
}
