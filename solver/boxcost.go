package solver

import (
	"cmp"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/pde/equation"
	"github.com/fracsweep/sweep/solver/internal/linalg/parallel"
	"github.com/fracsweep/sweep/solver/internal/linalg/toeplitz"
	"github.com/fracsweep/sweep/solver/internal/space/diagonal"
	"github.com/fracsweep/sweep/solver/internal/space/linewise"
	"github.com/fracsweep/sweep/solver/internal/time/projection"
	"github.com/fracsweep/sweep/solver/internal/time/stepper"
)

// estimateBox is Estimate for one mesh in two or three dimensions.
func estimateBox(m mesh, shape Shape, stiffness float64) Cost {
	w := newBoxWorkload(m, shape)
	method := w.choose()
	c := Cost{Bytes: w.bytes(method)}
	if c.UsualBytes = c.Bytes; method == Projection {
		c.Bytes = w.fallBackBytes()
	}
	w.stiffness = stiffness
	c.Seconds = w.seconds(method) + w.samplingSeconds(method)
	return c
}

// boxWorkload is the cost model of one mesh in a box. Its constants are fitted
// to BenchmarkBoxTiers. The choice of a method uses neither the Shape's seconds nor
// the stiffness, so that Solve, which lacks them, chooses as Estimate does.
type boxWorkload struct {
	mesh  mesh
	shape Shape
	// lengths holds the interior nodes along each direction, and nodes their product.
	lengths             []int
	nodes, steps, terms float64
	// watched counts the steps whose solution is wanted, and stiffness is 0 if unknown.
	watched, stiffness float64
	// symmetric says that the coefficients are constant and symmetric.
	symmetric, split, mustStep bool
}

func newBoxWorkload(m mesh, shape Shape) boxWorkload {
	w := boxWorkload{
		mesh: m, shape: shape, nodes: 1, steps: float64(m.steps + min(m.damped, m.steps)), terms: float64(shape.Terms),
		symmetric: !shape.Asymmetric && shape.Varies == 0, split: m.splitting == ADI, watched: m.watchedSteps(),
	}
	for _, cells := range m.cells[:min(shape.Dimensions, len(m.cells))] {
		n := max(cells-1, 1)
		w.lengths, w.nodes = append(w.lengths, n), w.nodes*float64(n)
	}
	w.mustStep = !w.symmetric || shape.General || shape.GeneralStart || shape.Reacts || m.everyStep()
	return w
}

// choose returns the method to try first.
func (w *boxWorkload) choose() Method {
	stepping := w.steppingMethod()
	asked := w.mesh.method == Projection
	if !w.mustStep && (asked || (w.mesh.method == Auto && w.seconds(Projection) < w.seconds(stepping))) {
		return Projection
	}
	return stepping
}

// steppingMethod returns the way to take every step.
func (w *boxWorkload) steppingMethod() Method {
	switch {
	case !w.symmetric || w.mesh.method == March || slices.Max(w.lengths) >= equation.MaxDenseCells:
		return March
	case w.mesh.method == Dense || w.seconds(Dense) < w.seconds(March):
		return Dense
	}
	return March
}

// sumOver adds up f of each direction's length.
func (w *boxWorkload) sumOver(f func(n float64) float64) (total float64) {
	for _, n := range w.lengths {
		total += f(float64(n))
	}
	return total
}

func paddedLength(n float64) float64 { return float64(toeplitz.Size(int(n))) }

// The nanoseconds for a multiplication and addition in a product of matrices,
// and for the first write to a value, which pages it in.
const (
	productNanoseconds = 0.03
	pagingNanoseconds  = 5
)

// pass is the nanoseconds for each node of a sum of two vectors.
func (w *boxWorkload) pass() float64 {
	if w.nodes > 1<<19 { // A few vectors outgrow the last cache.
		return 0.6
	}
	return 0.25
}

// seconds is the time that a method takes besides calling the problem's functions.
func (w *boxWorkload) seconds(method Method) float64 {
	if method == Projection {
		return w.projectionNanoseconds() * nanosecond
	}
	// Each vector that enters or leaves the operator's layout costs load, for each node.
	setUp, load, solve := w.alongLines()
	if method == Dense {
		c := diagonal.Estimate(w.lengths)
		setUp, load, solve = c.New/nanosecond, c.Transform/nanosecond/w.nodes, c.Solve/nanosecond/w.nodes
	}
	step := solve + (1+w.terms/2)*w.pass()
	if w.split {
		step += w.pass()
	}
	if w.shape.General {
		step += load + w.pass()
	}
	if w.shape.Reacts {
		step += 10*w.pass() + (reactionSolves-1)*solve + reactionSolves*(2*load+4*w.pass())
	}
	once := (2+w.terms+w.watched)*load + (4+w.terms)*pagingNanoseconds
	return (20e3 + setUp + w.nodes*once + w.steps*(300+w.nodes*step)) * nanosecond
}

// alongLines returns the nanoseconds that March takes to set up, and for each
// node to load a vector and to solve a step.
func (w *boxWorkload) alongLines() (setUp, load, solve float64) {
	// lines is for one matrix along every direction.
	lines := w.sumOver(func(n float64) float64 {
		if n <= linewise.DenseUpTo {
			return 1 + 1.3*productNanoseconds*n + 500/w.nodes
		}
		return 5 + 6*paddedLength(n)/n
	})
	setUp = w.sumOver(func(n float64) float64 { return 10e3 + 900*paddedLength(n) })
	product := lines + float64(len(w.lengths))*w.pass()
	if w.shape.Varies != 0 {
		product *= 1.5
	}
	// This is a usual count. It grows with the spread of the coefficients.
	const splitIterations = 5
	switch {
	case !w.split:
		iterations, passes := w.unsplitEffort()
		solve = iterations * (product + 1.2*passes*lines + 20*w.pass())
	case w.shape.Varies&^AlongT != 0:
		solve = product + splitIterations*w.sumOver(func(n float64) float64 { return 8 + (300+10*paddedLength(n))/n })
	default:
		solve = product + lines
	}
	if w.shape.Varies&AlongT != 0 {
		solve += 2*product + 2*setUp/w.nodes
	}
	return setUp, w.pass(), solve
}

// unsplitEffort returns the usual iterations in a step without splitting, and how
// often each one's preconditioner passes along every direction.
func (w *boxWorkload) unsplitEffort() (iterations, passes float64) {
	const usualStiffness = 4
	stiffness := cmp.Or(w.stiffness, usualStiffness)
	iterations, passes = min(max(8*math.Pow(stiffness, 0.3), 2), 28)*float64(1+len(w.lengths))/3, 1
	if w.shape.Varies&AlongT != 0 || !linewise.Diagonalises(w.lengths...) {
		passes += math.Log(min(max(stiffness/2, 1), 1e9)) / math.Log(8) // one for each shift
	}
	return iterations, passes
}

// usualBasis is about how many vectors a projection needs along a direction.
const usualBasis = 34

func (w *boxWorkload) projectionNanoseconds() float64 {
	modes, parts := 1.0, w.terms+float64(w.shape.StartTerms)
	for _, n := range w.lengths {
		modes *= min(float64(n)/4+13, usualBasis)
	}
	// All checks together take each mode's steps about so many times.
	modes *= 9
	spaces := w.sumOver(func(n float64) float64 { return 400e3 + 1500*paddedLength(n) })
	expansion := w.nodes * productNanoseconds * min(float64(w.lengths[0]), usualBasis)
	return parts*(spaces+expansion+100*modes) + w.terms*modes*(150+0.25*w.steps) + w.nodes*pagingNanoseconds
}

// samplingSeconds is the time spent in the problem's functions, and in measuring the solution.
func (w *boxWorkload) samplingSeconds(method Method) float64 {
	s := &w.shape
	samples, fields := w.mesh.samplings()
	if method == Projection {
		samples *= projection.Samplings(w.steps)
	}
	if !s.General {
		fields = 0
	}
	if s.GeneralStart {
		fields++
	}
	if w.mesh.peak {
		fields += w.steps
	}
	if s.Varies&AlongT != 0 {
		fields += w.steps
	}
	const measuring = 8 * nanosecond
	eachNode := measuring + fields*cmp.Or(s.FieldSeconds, builtinFieldSeconds)
	if s.Reacts {
		eachNode += (reactionSolves + 1) * w.steps * cmp.Or(s.ReactionSeconds, builtinReactionSeconds)
	}
	factors := (w.terms + float64(s.StartTerms)) * w.sumOver(math.Abs)
	return w.nodes*eachNode + factors*cmp.Or(s.SpaceSeconds, builtinSpaceSeconds) +
		w.terms*samples*cmp.Or(s.TimeSeconds, builtinTimeSeconds)
}

// bytes bounds the memory of a method that does not give way to another.
func (w *boxWorkload) bytes(method Method) int64 {
	// Each direction has its nodes, factors and Toeplitz matrices, and each thread some scratch.
	vectors := 1.0
	values := (40+w.terms+float64(w.shape.StartTerms))*w.sumOver(paddedLength) + 1<<16 + parallel.MaxThreads*min(w.nodes+1024, 1<<16)
	eigenbases := diagonal.Estimate(w.lengths).Values
	switch method {
	case Projection:
		values += projection.BoxMemory(w.lengths, w.steps)
	case Dense:
		vectors, values = vectors+w.stepperVectors(false), values+eigenbases
	default:
		moreVectors, moreValues := linewise.Memory(w.lengths, w.split, w.shape.Varies != 0)
		if !w.split && w.shape.Varies&AlongT == 0 && linewise.Diagonalises(w.lengths...) {
			moreValues += eigenbases
		}
		vectors, values = vectors+moreVectors+w.stepperVectors(!w.split), values+moreValues
		if w.shape.Varies&AlongT != 0 {
			// Each step drops its inverses. The collector lets them pile up to the size of all else.
			values += min(2*w.steps*moreValues, vectors*w.nodes+values+1<<19)
		}
	}
	values += (w.terms + 1) * (stepper.Block + 1)
	// An Estimate may be asked for before the options are checked.
	return int64(min(8*(vectors*(w.nodes+min(w.nodes/8, 1024)+4)+1.125*values), 1<<60))
}

// fallBackBytes is bytes for a projection that gives way to taking every step. The two share u.
func (w *boxWorkload) fallBackBytes() int64 {
	return w.bytes(Projection) + w.bytes(w.steppingMethod()) - int64(min(8*w.nodes, 1<<60))
}

// stepperVectors counts the vectors of a march, given whether its solves iterate.
func (w *boxWorkload) stepperVectors(iterates bool) float64 {
	vectors := 3 + w.terms
	if iterates {
		vectors++
	}
	if iterates || w.shape.Reacts {
		vectors += float64(stepper.HistoryDepth(int(w.nodes)))
	}
	if w.shape.Reacts {
		vectors += stepper.ReactionVectors + stepper.NewtonRestart + 1
	}
	if w.shape.General {
		vectors += 2
	}
	if w.shape.General && w.mesh.rule == stepper.Mean {
		vectors += float64(stepper.QuadratureVectors)
	}
	return vectors
}
