package linewise

import (
	"github.com/fracsweep/sweep/solver/internal/parallel"
	"github.com/fracsweep/sweep/solver/internal/toeplitz"
)

// Memory bounds what an operator holds, as a number of vectors of the whole mesh
// and a number of further values. It leaves out the eigenbases that
// Diagonalises allows. varies says that there may be Terms, up to four a direction.
func Memory(lengths []int, split, varies bool) (vectors, values float64) {
	// More shifts than these need τK/h^β above 1e9.
	const shifts = 10
	vectors = workVectors
	products, inverses := 1.0, 1.0
	if varies {
		vectors, products = vectors+4*float64(len(lengths)), 5
	}
	if varies || !split {
		vectors += Restart + 1
	}
	if !split {
		inverses = shifts
	}
	nodes := 1
	for _, n := range lengths {
		nodes *= n
	}
	for _, n := range lengths {
		size, threads := float64(toeplitz.Size(n)), float64(min(nodes/n, parallel.MaxThreads))
		each := 2 * float64(n+32) * float64(n)
		if n > DenseUpTo {
			each = 4 * threads * size
		}
		// An inverse is found by GMRES on one line.
		values += (products+inverses)*(each+10*size) + inverses*(toeplitz.Restart+4)*(size+toeplitz.Restart) + gathered*threads*size
	}
	return vectors, values
}
