package solver

import (
	"cmp"
	"math/bits"

	"github.com/fracsweep/sweep/internal/pde/equation"
	"github.com/fracsweep/sweep/solver/internal/linalg/toeplitz"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
	"github.com/fracsweep/sweep/solver/internal/time/projection"
	"github.com/fracsweep/sweep/solver/internal/time/stepper"
)

// estimateLine is Estimate for one mesh in one dimension.
func estimateLine(m mesh, shape Shape) Cost {
	w := newWorkload(m, shape)
	method := w.choose()
	return Cost{w.seconds(method) + w.samplingSeconds(method, shape), w.bytes(method), w.usualBytes(method)}
}

// workload is the cost model of one mesh. It knows nothing of a Shape's
// seconds, so that Solve, which lacks them, chooses as Estimate does.
type workload struct {
	method            Method
	general, mustStep bool
	mesh              mesh
	// The operator is not the paper's, or even varies in space or time. iterates
	// says that the reaction is nonlinear.
	stencil, variable, unsteady, iterates bool
	cells, steps, terms                   float64
	// size is the padded length of a vector, and apply the time of a Toeplitz solve.
	size, apply float64
}

func newWorkload(m mesh, shape Shape) workload {
	size := toeplitz.Size(m.cells[0] - 1)
	varies, linear := shape.Varies, shape.Reacts && !shape.Nonlinear
	if linear {
		varies |= shape.ReactionVaries
	}
	stencil := shape.Asymmetric || shape.Boundary || linear || varies != 0
	if stencil {
		size = toeplitz.TightSize(m.cells[0] - 1)
	}
	beyondCache := float64(max(0, bits.Len(uint(size))-14))
	return workload{
		method: m.method, general: shape.General, mesh: m,
		mustStep: shape.General || shape.Reacts || stencil || m.everyStep(),
		stencil:  stencil, variable: varies != 0, unsteady: varies&AlongT != 0, iterates: shape.Nonlinear,
		cells: float64(m.cells[0]), steps: float64(m.steps), terms: float64(shape.Terms),
		size: float64(size), apply: (70 + float64(size)*(4.4+1.5*beyondCache)) * nanosecond,
	}
}

// choose returns the method to try first.
func (w *workload) choose() Method {
	switch {
	case w.method == March || w.method == Dense:
		return w.method
	case w.method == Projection && !w.mustStep:
		return Projection
	}
	stepping := w.steppingMethod()
	if !w.mustStep && w.seconds(Projection)+w.samplingSeconds(Projection, Shape{}) <
		w.seconds(stepping)+w.samplingSeconds(stepping, Shape{}) {
		return Projection
	}
	return stepping
}

// steppingMethod returns the cheaper way to take every step.
func (w *workload) steppingMethod() Method {
	if w.cells <= equation.MaxDenseCells && w.seconds(Dense) < w.seconds(March) {
		return Dense
	}
	return March
}

// worthAllShifts says whether a projection that fails with one shift should go
// on with all of them, rather than give way to marching.
func (w *workload) worthAllShifts() bool {
	seconds := 2*w.invertSeconds() + (w.terms+1)*(1e-3+300*w.apply)
	return w.method == Projection || seconds < w.seconds(w.steppingMethod())
}

// invertSeconds is the time to find the first column of an inverse.
func (w *workload) invertSeconds() float64 {
	if w.cells-1 <= toeplitz.LevinsonUpTo {
		return w.cells * (40 + 0.4*w.cells) * nanosecond
	}
	return 50 * w.apply
}

// seconds is the time that a method takes besides calling the problem's functions.
func (w *workload) seconds(method Method) float64 {
	if w.stencil || w.iterates {
		return w.generalSeconds(method)
	}
	switch method {
	case Dense:
		entries := w.cells * w.cells
		step := 20 + entryNanoseconds(entries)*entries + 0.1*w.cells*w.terms
		return w.invertSeconds() + (1200+3*entries+w.steps*step)*nanosecond
	case March:
		return 3000*nanosecond + w.invertSeconds() + (w.steps+4)*w.apply*(1+0.02*w.terms)
	}
	parts := max(w.terms, 1.5)
	return w.invertSeconds() + parts*(25e3*nanosecond+28*w.apply) + 8*nanosecond*w.terms*w.steps
}

// entryNanoseconds is the time for each entry of a product with a folded matrix.
func entryNanoseconds(entries float64) float64 {
	switch {
	case entries > 600*600: // The matrix outgrows the second-level cache.
		return 0.15
	case entries > 110*110: // It outgrows the first.
		return 0.055
	}
	return 0.03
}

// reactionSolves is the usual number of solves in a step with a nonlinear reaction.
const reactionSolves = 3

// gmresProducts is the usual number of products in a solve. Short steps give better guesses.
func (w *workload) gmresProducts() float64 { return 3 + 13/(1+w.steps/200) }

// generalSeconds is seconds for an equation that is not the paper's.
func (w *workload) generalSeconds(method Method) float64 {
	n := w.cells
	// Each step costs step, and each of its solves costs solve.
	setUp, step, solve := w.invertSeconds(), 0.0, w.apply
	switch factor := (0.05*n + 9) * n * n * nanosecond; {
	case method == Dense && !w.stencil:
		solve = (20 + entryNanoseconds(n*n)*n*n) * nanosecond
	case method == Dense && w.unsteady:
		setUp, step, solve = 0, factor+400*nanosecond, (0.25*n+15)*n*nanosecond
	case method == Dense:
		setUp, solve = 3.5*factor, (20+entryNanoseconds(2*n*n)*2*n*n)*nanosecond
	case w.variable:
		setUp, solve = 100*w.apply, w.gmresProducts()*(2*w.apply+5*n*nanosecond)
		if w.unsteady {
			step = 3*w.apply + 25*n*nanosecond
		}
	case w.stencil:
		setUp = 100 * w.apply
	}
	if w.iterates {
		step, solve = step+5*n*nanosecond, reactionSolves*(solve+(60+2*n)*nanosecond)
	}
	return 3000*nanosecond + setUp + (w.steps+float64(w.mesh.damped))*(step+solve+0.1*n*w.terms*nanosecond)
}

// samplingSeconds is the time spent in the problem's functions.
func (w *workload) samplingSeconds(method Method, shape Shape) float64 {
	samples, fields := w.mesh.samplings()
	times := w.terms * samples
	if method == Projection {
		times *= projection.Samplings(w.steps)
	}
	seconds := w.cells*(w.terms+1)*cmp.Or(shape.SpaceSeconds, builtinSpaceSeconds) +
		times*cmp.Or(shape.TimeSeconds, builtinTimeSeconds)
	field := w.cells * cmp.Or(shape.FieldSeconds, builtinFieldSeconds)
	if w.general {
		seconds += fields * field
	}
	if w.mesh.peak {
		seconds += w.steps * field
	}
	if w.unsteady {
		seconds += w.steps * field
	}
	if w.iterates {
		seconds += (reactionSolves + 1) * w.steps * w.cells * cmp.Or(shape.ReactionSeconds, builtinReactionSeconds)
	}
	return seconds
}

// bytes bounds all that a method allocates, whatever the garbage collector does.
func (w *workload) bytes(method Method) int64 {
	vectors, values := 26+w.terms, 1024+(w.terms+1)*(stepper.Block+1)
	if method == Dense || (method == Projection && w.steppingMethod() == Dense) {
		values += (w.cells + 8) * (w.cells + 8) // the inverse, and D for short steps
	}
	if w.stencil && method == Dense {
		values += 2 * (w.cells + 8) * (w.cells + 8) // They do not fold, and the inverse comes from factors.
	}
	vectors += w.generalVectors(method, toeplitz.Restart, stepper.NewtonRestart)
	if w.stencil || w.iterates {
		values += 3 * toeplitz.Restart * toeplitz.Restart
	}
	if method == Projection {
		moreVectors, moreValues := projection.Memory(w.size, w.steps)
		vectors, values = vectors+moreVectors, values+moreValues
	}
	return w.bytesOf(vectors, values) + w.stalledBytes(method)
}

func (w *workload) bytesOf(vectors, values float64) int64 {
	rounded := w.size + min(w.size/8, 1024) // as the allocator does
	return int64(8 * (vectors*rounded + 1.125*values))
}

// stalledBytes is what a march adds once GMRES has stalled.
func (w *workload) stalledBytes(method Method) int64 {
	restart := float64(operator.LongRestart(int(w.size)))
	if !w.variable || method != March || restart <= toeplitz.Restart {
		return 0
	}
	return w.bytesOf(restart+1, restart*(restart+10))
}

// generalVectors counts the vectors that the paper's equation does not need,
// given the longest bases of GMRES in a linear solve and in Newton's method.
func (w *workload) generalVectors(method Method, linear, newton float64) float64 {
	var vectors float64
	if w.stencil {
		vectors += 20
	}
	if w.stencil && method == March {
		vectors += 12 + linear
	}
	if w.variable && method == March {
		vectors += 10 + linear
	}
	if w.variable || w.iterates {
		vectors += float64(stepper.HistoryDepth(int(w.cells) - 1))
	}
	if w.iterates {
		vectors += stepper.ReactionVectors + newton + 1
	}
	if w.general && w.mesh.rule == stepper.Mean {
		vectors += float64(stepper.QuadratureVectors)
	}
	return vectors
}

// usualBytes supposes that a projection succeeds with one shift and a small
// basis, and that iterations converge readily.
func (w *workload) usualBytes(method Method) int64 {
	const vectors = 44
	if method != Projection {
		spared := w.generalVectors(method, toeplitz.Restart, stepper.NewtonRestart) - w.generalVectors(method, 15, 0)
		return w.bytes(method) - w.stalledBytes(method) - int64(8*spared*w.size)
	}
	return min(w.bytes(method), int64(8*vectors*w.size)+1<<20)
}
