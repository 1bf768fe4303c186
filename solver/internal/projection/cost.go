package projection

// Samplings is about how often a projection over so many steps samples each
// time factor.
func Samplings(steps float64) float64 {
	if steps > heldWeights {
		return 3
	}
	return 1
}

// Memory bounds what a projection allocates beyond a march by FFT, as a number
// of vectors of the padded size and a number of further values. Those are the
// largest basis, the inverses and the small matrices.
func Memory(size, steps float64) (vectors, values float64) {
	basis := min(size, maxBasis)
	return basis + 4*maxShifts + 18, 40*basis*basis + 4*(basis+128)*responseBlock + 2*min(steps, heldWeights)
}
