package operator

import "github.com/fracsweep/sweep/solver/internal/linalg/toeplitz"

// AddLeft adds to d scale times the scheme's matrix for −D₊^β at h = 1, where
// the scheme is not "centred". The matrix for −D₋^β is its transpose.
//
// D₊ at node i is Σ wₖ u(i−k+1), so the tails are partial sums of the weights.
func AddLeft(d toeplitz.Tails, scheme string, beta, scale float64) {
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

// AddSlope adds to d scale times the central difference for ∂/∂x at h = 1.
func AddSlope(d toeplitz.Tails, scale float64) {
	d.Upper[0] -= scale / 2
	d.Lower[0] += scale / 2
}
