package projection

import (
	"github.com/fracsweep/sweep/solver/internal/linalg/parallel"
	"github.com/fracsweep/sweep/solver/internal/linalg/toeplitz"
)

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
	return basis + 4*maxShifts + 18, 40*basis*basis + 4*(basis+128)*responseBlock + 3*min(steps, heldWeights)
}

// BoxMemory bounds the values that a projection holds besides the solution,
// given the nodes along each direction.
func BoxMemory(lengths []int, steps float64) (values float64) {
	// There are three probes for each factor of e between the extreme eigenvalues.
	const probes = 96
	modes, plane := 1.0, 1.0
	for i, n := range lengths {
		size := float64(toeplitz.Size(n))
		vectors, more := Memory(size, steps)
		basis := min(size, maxBasis)
		// The Ritz vectors are written out and packed, in memory that may have grown.
		values += (vectors+4*basis)*size + more
		if modes *= max(basis, probes); i < 2 {
			plane *= basis
		}
	}
	return values + 3*float64(len(lengths)+2)*modes + parallel.MaxThreads*3*(plane+expandedRows*maxBasis)
}
