package projection

import (
	"math"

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
	expansion := w.Nodes * operator.ProductSeconds * min(float64(w.Unknowns[0]), usualBasis/2) // It is compressed.
	return (w.Terms+w.Starts)*(spaces+expansion+100*modes*ns) + w.Terms*modes*(150+0.25*w.Steps)*ns + w.Nodes*operator.PagingSeconds
}

// AllShiftsSeconds estimates the time of Solve on a line if the data are rough and need every shift.
func AllShiftsSeconds(w *operator.Work) float64 {
	return 2*w.Invert + (w.Terms+1)*(1e-3+300*w.Apply)
}

// These limit the steps that SolveGeneral accepts with a source, and the number of watched steps, because it keeps a
// weight for each step and the responses for each watched step.
const (
	MaxForcedSteps  = 1 << 22
	MaxWatchedSteps = 1 << 13
)

// usualProbes is the usual number of probes on a contour.
const usualProbes = 50

// mostVectors is the largest basis of SolveGeneral for vectors of a size. Beyond 64 vectors it is
// limited to 256 MiB.
func mostVectors(size int) int { return min(256, max(64, 1<<25/size)) }

// basisSeconds is the time to build dim vectors of an Arnoldi basis.
func basisSeconds(dim, size, solve float64) float64 {
	product := 0.25
	if dim*size > 1<<16 { // The basis does not fit in the second-level cache.
		product = 0.4
	}
	return dim * (solve + (usualProbes*45+dim*(size*product+usualProbes*0.3))*operator.Nanosecond)
}

// iterationSeconds is the time of a solve by that many iterations of GMRES, with their orthogonalisation.
func iterationSeconds(count, size float64, op *operator.Cost) float64 {
	return max(count, 1) * (op.Iteration + 0.2*min(count, toeplitz.Restart)*size*operator.Nanosecond)
}

// responseSeconds is the time to find a part's responses on the contour.
func responseSeconds(wanted, weights float64) float64 {
	return (20e3 + usualProbes*(25*wanted+2.5*weights)) * operator.Nanosecond
}

// checkSeconds is the time to take that many solves in a basis, and to bound the error after the wanted steps.
func checkSeconds(dim, wanted, solves float64, forced bool) float64 {
	powers, product := float64(levels(int(solves))), 25+0.08*dim*dim
	products := (powers+2)*dim + math.Sqrt(solves) + wanted*min(powers/2, solves/wanted)
	if forced {
		products += math.Sqrt(solves) + solves/dim
	}
	return (products*product + wanted*usualProbes*(18+0.2*dim)) * operator.Nanosecond
}

// UsualVectors is about the size of a basis of SolveGeneral without a strong drift, if that many steps are watched.
func UsualVectors(watched float64) float64 {
	if watched > 4 {
		return 36
	}
	return 24
}

// GeneralSeconds estimates the time of SolveGeneral without a strong drift, and without the time spent in
// the problem's own functions. op is the cost of the operator, and first the earliest wanted step.
func GeneralSeconds(w *operator.Work, op *operator.Cost, first float64) (seconds float64) {
	parts, wanted := max(w.Terms+min(w.Starts, 1), 1), w.Watched+1
	for last := w.Steps; last >= max(first, 1); last, wanted = last/windowRatio, wanted/windowRatio+1 {
		dim := min(UsualVectors(w.Watched), w.Nodes, last+1)
		checks := 3 * checkSeconds(0.7*dim, min(wanted, sampledSteps), last, w.Terms > 0)
		if wanted > sampledSteps {
			checks += checkSeconds(dim, wanted, last, w.Terms > 0)
		}
		seconds += op.SetUp + parts*(basisSeconds(dim, w.Size, op.Solve)+checks+responseSeconds(wanted, last*w.Terms/parts))
		if last <= shortWindow {
			break
		}
	}
	return seconds
}

// GeneralMemory bounds what SolveGeneral allocates besides the operator, in vectors of the padded size
// and further values.
func GeneralMemory(w *operator.Work) (vectors, values float64) {
	const mostProbes = 256
	dim := min(float64(mostVectors(int(w.Size))), w.Nodes+8)
	// The memory of the small matrices doubles as it grows.
	matrices := 4 * (dim + 4) * (2*(float64(levels(int(w.Steps)))+2)*dim + 4*math.Sqrt(w.Steps) + 2*w.Watched)
	windows := 1 + math.Log(w.Steps)/math.Log(windowRatio)
	small := windows * (w.Terms + 1) * (dim*dim + mostProbes*(8*dim+32))
	return dim + 16, matrices + small + 4*mostProbes*(w.Watched+1) + min(w.Terms, 1)*(2*w.Steps+4096)
}
