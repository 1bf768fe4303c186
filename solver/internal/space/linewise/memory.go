package linewise

import (
	"github.com/fracsweep/sweep/solver/internal/linalg/parallel"
	"github.com/fracsweep/sweep/solver/internal/linalg/toeplitz"
)

// Memory bounds what an operator holds, as a number of vectors of the whole mesh
// and a number of further values. It leaves out the eigenbases that Diagonalises
// allows. varies says that coefficients may be sampled, up to four a direction.
func Memory(lengths []int, split, varies bool) (vectors, values float64) {
	// More shifts than these need τK/h^β above 1e9.
	const shifts = 10
	// GMRES on one line takes about so many vectors, with its operator.
	const lineSolver = toeplitz.Restart + 40
	vectors = 2
	products, inverses := 1.0, 1.0
	if varies {
		vectors, products = vectors+4*float64(len(lengths)), 5
	}
	if !split {
		vectors, inverses = vectors+3+restart+1, shifts
	}
	nodes := 1
	for _, n := range lengths {
		nodes *= n
	}
	for _, n := range lengths {
		size, threads := float64(toeplitz.Size(n)), float64(min(nodes/n, parallel.MaxThreads))
		each, solvers := 2*float64(n+32)*float64(n), inverses
		if n > DenseUpTo {
			each = 4 * threads * size
		}
		if split && varies {
			solvers += 2 * threads
		}
		values += (products+inverses)*(each+10*size) + solvers*lineSolver*(size+toeplitz.Restart) + gathered*threads*size
	}
	return vectors, values
}
