package operator

import (
	"math/bits"

	"github.com/fracsweep/sweep/solver/internal/linalg/toeplitz"
	"github.com/fracsweep/sweep/solver/internal/space/mesh"
)

// Nanosecond is in seconds. The constants of the cost models are fitted to BenchmarkMethods and
// BenchmarkBoxTiers of package solver, on a processor with AVX2.
const Nanosecond = 1e-9

// Work describes the problem on one mesh to the cost models.
type Work struct {
	// Unknowns counts the unknowns along each of the Dimensions directions, and Nodes is their
	// product. Size is the length of a vector, which on a line is padded for the FFT.
	Unknowns    [3]int
	Dimensions  int
	Nodes, Size float64
	// On a line, inverting a symmetric Toeplitz matrix takes Invert seconds, and applying the inverse Apply.
	Invert, Apply float64
	// Terms and Starts count the products in the source and in the initial value. Watched counts the
	// steps whose solution is needed at the nodes.
	Steps, Terms, Starts, Watched float64
	// General means that L is more than a constant Symmetric matrix along each direction. Nonuniform
	// and Unsteady mean that it varies in space and in time.
	General, Nonuniform, Unsteady bool
	// RateOnly means that nothing but a linear reaction varies.
	RateOnly bool
	// Local means that the matrix of some direction is tridiagonal.
	Local bool
	// Split selects ADI. Reacts means that each step iterates on a reaction, and Field that a part of
	// the source is sampled on the whole mesh in each step.
	Split, Reacts, Field bool
	// Stiffness is τ·Kβ/h^β, or 0 if unknown.
	Stiffness float64
	// Zones counts the storage zones of the stepper.
	Zones float64
}

// Cost is the time and memory that an Operator takes on one core.
type Cost struct {
	// These are in seconds: SetUp once, Step in every time step, Solve for each solve, and Load for
	// each Load or Store.
	SetUp, Step, Solve, Load float64
	// Iteration is the time of one iteration of Stencil.Iterated, and otherwise 0.
	Iteration float64
	// The memory is at most Vectors vectors of the whole mesh and Values further float64 values. Of
	// those, RareBytes are needed only if iterations converge slowly.
	Vectors, Values, RareBytes float64
	// Garbage counts the values that each step leaves to the garbage collector.
	Garbage float64
	// Iterative means that the stepper may keep earlier solutions, to make initial guesses.
	Iterative bool
}

// Lengths returns the number of unknowns along each direction.
func (w *Work) Lengths() []int { return w.Unknowns[:w.Dimensions] }

// Varies reports whether a coefficient varies in space or time.
func (w *Work) Varies() bool { return w.Nonuniform || w.Unsteady }

// Sum adds up f over the directions, given each one's number of unknowns and its length padded for the FFT.
func (w *Work) Sum(f func(n, padded float64) float64) (total float64) {
	for _, n := range w.Lengths() {
		total += f(float64(n), float64(toeplitz.Size(n)))
	}
	return total
}

// SetMesh sets the fields that describe a mesh with that many cells along each direction. General must
// be set first.
func (w *Work) SetMesh(cells []int) {
	w.Dimensions, w.Nodes = len(cells), 1
	for d, n := range cells {
		w.Unknowns[d] = max(mesh.Axis{Cells: n}.Unknowns(), 1)
		w.Nodes *= float64(w.Unknowns[d])
	}
	if w.Size = w.Nodes; w.Dimensions > 1 {
		return
	}
	size, n := toeplitz.Size(w.Unknowns[0]), w.Nodes+1
	if w.General {
		size = toeplitz.TightSize(w.Unknowns[0])
	}
	beyondCache := float64(max(0, bits.Len(uint(size))-14))
	w.Size, w.Apply = float64(size), (70+float64(size)*(4.4+1.5*beyondCache))*Nanosecond
	if w.Invert = 50 * w.Apply; w.Nodes <= toeplitz.LevinsonUpTo {
		w.Invert = n * (40 + 0.4*n) * Nanosecond
	}
}

// Bytes converts vectors and further values to bytes, including what the allocator adds by rounding.
func (w *Work) Bytes(vectors, values float64) float64 {
	length := w.Size + min(w.Size/8, 1024)
	if w.Dimensions > 1 {
		length += 4 // padding for the kernels
	}
	return 8 * (vectors*length + 1.125*values)
}

// The seconds for one multiply-add in a product of matrices, and for the first write to a value, which
// pages it in.
const (
	ProductSeconds = 0.03 * Nanosecond
	PagingSeconds  = 5 * Nanosecond
)

// Pass is the time to add two vectors of a box.
func (w *Work) Pass() float64 {
	if w.Nodes > 1<<19 { // A few vectors no longer fit in the last-level cache.
		return 0.6 * w.Nodes * Nanosecond
	}
	return 0.25 * w.Nodes * Nanosecond
}

// onLine sets c to the part of the cost that all operators on a line share.
func (c *Cost) onLine(w *Work) {
	*c = Cost{SetUp: 3000 * Nanosecond, Step: 0.1 * (w.Nodes + 1) * w.Terms * Nanosecond, Iterative: w.Varies()}
	if w.General {
		c.Vectors = 20
	}
	if w.General || w.Reacts {
		c.Values = 3 * toeplitz.Restart * toeplitz.Restart
	}
}

// DenseCost sets c to the cost of Symmetric.Dense, or of Stencil.Dense if the work is General.
func DenseCost(w *Work, c *Cost) {
	c.onLine(w)
	n := w.Nodes + 1
	matrix, elimination := (n+8)*(n+8), (0.05*n+9)*n*n*Nanosecond
	switch {
	case w.Unsteady:
		c.Step, c.Solve = c.Step+elimination+400*Nanosecond, (0.25*n+15)*n*Nanosecond
	case w.General:
		c.SetUp, c.Solve = c.SetUp+3.5*elimination, denseProductSeconds(2*n*n)
	case w.Reacts:
		c.SetUp, c.Solve = c.SetUp+w.Invert, denseProductSeconds(n*n)
	default:
		c.SetUp, c.Solve = w.Invert+(1200+3*n*n)*Nanosecond, denseProductSeconds(n*n)
	}
	if c.Values += matrix; w.General { // The matrices do not fold, and the inverse is made from factors.
		c.Values += 2 * matrix
	}
}

// denseProductSeconds is the time to multiply a vector by a folded matrix with that many entries.
func denseProductSeconds(entries float64) float64 {
	each := 0.03
	if entries > 600*600 { // The matrix does not fit in the second-level cache.
		each = 0.15
	} else if entries > 110*110 { // It does not fit in the first-level cache.
		each = 0.055
	}
	return (20 + each*entries) * Nanosecond
}

// FFTCost sets c to the cost of Symmetric.FFT, Stencil.Toeplitz or Stencil.Iterated, whichever the work needs.
func FFTCost(w *Work, c *Cost) {
	const usualBasis = 15 // of GMRES
	c.onLine(w)
	n, apply := w.Nodes+1, w.Apply
	if c.Solve = apply; !w.General {
		if c.SetUp += w.Invert; !w.Reacts {
			c.Step = 0.02 * w.Terms * apply
			c.SetUp += 4 * (c.Step + apply)
		}
		return
	}
	c.SetUp, c.Vectors = c.SetUp+100*apply, c.Vectors+12+toeplitz.Restart
	c.RareBytes = 8 * w.Size * (toeplitz.Restart - usualBasis)
	if !w.Varies() {
		return
	}
	iterations := 3 + 13/(1+w.Steps/200)                    // Shorter steps give better initial guesses.
	if c.Iteration = 2*apply + 5*n*Nanosecond; w.RateOnly { // The preconditioner is then nearly exact.
		iterations = 2 + 5/(1+w.Steps/20)
	}
	c.Solve, c.Vectors, c.RareBytes = iterations*c.Iteration, c.Vectors+10+toeplitz.Restart, 2*c.RareBytes
	if w.Unsteady {
		c.Step += 3*apply + 25*n*Nanosecond
	}
	if long := float64(longRestart(int(w.Size))); long > toeplitz.Restart {
		c.Vectors, c.Values, c.RareBytes = c.Vectors+long+1, c.Values+long*(long+10), c.RareBytes+w.Bytes(long+1, long*(long+10))
	}
}
