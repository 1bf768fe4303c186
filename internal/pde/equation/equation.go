// Package equation holds the names, limits and formulas on which the solver, the grid
// file and the report must agree.
package equation

import "math"

// The limits on a job's finest mesh.
const (
	MaxCells = 1 << 22
	// MaxDenseCells applies to the method "dense".
	MaxDenseCells = 1 << 13
	MaxSteps      = 1_000_000_000
	// MaxNodes bounds the product of the cells along all directions.
	MaxNodes = 1 << 28
)

// MaxProfileNodes bounds the nodes of a profile, ends included.
const MaxProfileNodes = 1 << 24

// Schemes names the discretisations in space. The first is the default.
var Schemes = []string{"wsgd", "grunwald", "centred"}

// Methods names the ways to compute a solution. The first is the default.
var Methods = []string{"auto", "march", "dense", "projection"}

// DefaultRiesz is the coefficient of the Riesz derivative in a problem that gives none.
// One-sided derivatives take its place, so it is 0 if left or right is given.
func DefaultRiesz(hasLeftOrRight bool) float64 {
	if hasLeftOrRight {
		return 0
	}
	return 1
}

// EndPowers returns the exponents p with which a solution that is not manufactured behaves like distance^p near the
// lower and the upper end of an interval. The two add up to beta. strength is the modulus of the Fourier symbol of the
// terms of order beta, at wavenumber 1.
func EndPowers(beta, left, right, riesz float64) (powers [2]float64, strength float64) {
	sin, cos := math.Sincos(math.Pi * beta / 2)
	even, odd := riesz-(left+right)*cos, (left-right)*sin
	lower := beta/2 - math.Atan2(odd, even)/math.Pi
	return [2]float64{lower, beta - lower}, math.Hypot(even, odd)
}
