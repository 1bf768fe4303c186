package projection

import (
	"github.com/fracsweep/sweep/solver/internal/linalg/parallel"
	"github.com/fracsweep/sweep/solver/internal/linalg/toeplitz"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
)

// Samplings estimates how many times a projection samples each time factor at each step.
func Samplings(steps float64) float64 {
	if steps > heldWeights {
		return 3
	}
	return 1
}

// memory bounds what one direction allocates beyond a march by FFT, in vectors of the padded size and
// further values. They hold the largest basis, the inverses and the small matrices.
func memory(size, steps float64) (vectors, values float64) {
	basis := min(size, maxBasis)
	return basis + 4*maxShifts + 18, 40*basis*basis + 4*(basis+128)*responseBlock + 3*min(steps, heldWeights)
}

// Memory bounds what Solve allocates besides the solution, in vectors of the mesh and further values.
func Memory(w *operator.Work) (vectors, values float64) {
	if w.Dimensions == 1 {
		return memory(w.Size, w.Steps)
	}
	const probes = 96 // three for each factor of e between the extreme eigenvalues
	modes, plane := 1.0, 1.0
	for i, n := range w.Lengths() {
		size := float64(toeplitz.Size(n))
		padded, more := memory(size, w.Steps)
		basis := min(size, maxBasis)
		// The Ritz vectors are written out and packed, in memory that may have grown.
		values += (padded+4*basis)*size + more
		if modes *= max(basis, probes); i < 2 {
			plane *= basis
		}
	}
	return 0, values + 3*float64(w.Dimensions+2)*modes + parallel.MaxThreads*3*(plane+expandedRows*maxBasis)
}

// Seconds estimates the time of Solve on smooth data, without the time spent in the problem's own functions.
func Seconds(w *operator.Work) float64 {
	const ns = operator.Nanosecond
	if w.Dimensions == 1 {
		return w.Invert + max(w.Terms, 1.5)*(25e3*ns+28*w.Apply) + 8*ns*w.Terms*w.Steps
	}
	const usualBasis = 34 // vectors along one direction
	modes := 9.0          // All error checks together take the steps of each mode about nine times.
	for _, n := range w.Lengths() {
		modes *= min(float64(n)/4+13, usualBasis)
	}
	spaces := w.Sum(func(_, padded float64) float64 { return (400e3 + 1500*padded) * ns })
	expansion := w.Nodes * operator.ProductSeconds * min(float64(w.Unknowns[0]), usualBasis)
	return (w.Terms+w.Starts)*(spaces+expansion+100*modes*ns) + w.Terms*modes*(150+0.25*w.Steps)*ns + w.Nodes*operator.PagingSeconds
}

// AllShiftsSeconds estimates the time of Solve on a line if the data are rough and need every shift.
func AllShiftsSeconds(w *operator.Work) float64 {
	return 2*w.Invert + (w.Terms+1)*(1e-3+300*w.Apply)
}
