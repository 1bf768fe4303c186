package solver

import (
	"cmp"
	"math/bits"

	"github.com/fracsweep/sweep/internal/equation"
	"github.com/fracsweep/sweep/solver/internal/projection"
	"github.com/fracsweep/sweep/solver/internal/stepper"
	"github.com/fracsweep/sweep/solver/internal/toeplitz"
)

// Shape is what Estimate needs to know of a Problem.
type Shape struct {
	// Terms counts Problem.Terms and Forcing.Products, and General says that
	// Source or Forcing.Rest is set.
	Terms   int
	General bool
	// SpaceSeconds, TimeSeconds and FieldSeconds are the cost for each point of
	// the problem's functions. 0 means like a built-in's.
	SpaceSeconds, TimeSeconds, FieldSeconds float64

	// Dimensions is 1, 2 or 3. 0 means 1.
	Dimensions int
	// Asymmetric says that some direction has a Velocity, Left or Right.
	Asymmetric bool
	// Varies holds every coordinate that some Coefficient depends on.
	Varies Coordinates
	// Reacts says that there is a Reaction, and Nonlinear that it is not Linear.
	// ReactionVaries is its Varies, and ReactionSeconds its cost for each point.
	Reacts, Nonlinear bool
	ReactionVaries    Coordinates
	ReactionSeconds   float64
	// Boundary says that Problem.Boundary is set.
	Boundary bool
	// StartTerms is len(Problem.Start.Products), and GeneralStart says that Start.Rest is set.
	StartTerms   int
	GeneralStart bool
}

// Shape returns p's Shape, with the seconds left 0.
func (p *Problem) Shape() Shape {
	s := Shape{
		Terms: len(p.Terms) + len(p.Forcing.Products), General: p.Source != nil || p.Forcing.Rest != nil,
		Boundary: p.Boundary != nil, StartTerms: len(p.Start.Products), GeneralStart: p.Start.Rest != nil,
	}
	directions := p.directions()
	if len(directions) > 1 {
		s.Dimensions = len(directions)
	}
	for _, d := range directions {
		s.Asymmetric = s.Asymmetric || d.Velocity != nil || d.Left != nil || d.Right != nil
		s.Varies |= d.varies()
	}
	if r := p.Reaction; r != nil {
		s.Reacts, s.Nonlinear, s.ReactionVaries = true, !r.Linear, r.Varies
	}
	return s
}

// Cost is what a job takes on one core.
type Cost struct {
	Seconds float64
	// Bytes bounds the memory, and UsualBytes is about what smooth data need.
	Bytes, UsualBytes int64
}

// The constants in this file are fitted to BenchmarkMethods on a processor with AVX2.
const (
	nanosecond = 1e-9

	builtinSpaceSeconds = 45 * nanosecond
	builtinTimeSeconds  = 22 * nanosecond
	builtinFieldSeconds = 20 * nanosecond
)

// Estimate predicts the cost of a job that shares no mesh with another.
//
// Seconds is usually within a factor of two. It supposes smooth data: on rough
// data a projection takes up to some ten times as long, and one that gives way
// to marching takes as long as that. Bytes is an upper bound in all cases, but
// leaves out what the problem's own functions allocate.
func Estimate(o Options, shape Shape) Cost {
	var c Cost
	for level := range o.meshes() {
		w := newWorkload(o.mesh(level), shape)
		method := w.choose()
		c.Seconds += w.seconds(method) + w.samplingSeconds(method, shape)
		c.Bytes += w.bytes(method)
		c.UsualBytes = w.usualBytes(method) // The coarser meshes' memory is free by then.
	}
	results := 12 * 8 * int64(o.Cells) // the extrapolations and the profile
	c.Bytes, c.UsualBytes = c.Bytes+results, c.UsualBytes+results
	return c
}

// workload is the cost model of one mesh. It knows nothing of a Shape's
// seconds, so that Solve, which lacks them, chooses as Estimate does.
type workload struct {
	method              Method
	general             bool
	cells, steps, terms float64
	// size is the padded length of a vector, and apply the time of a Toeplitz solve.
	size, apply float64
}

func newWorkload(m mesh, shape Shape) workload {
	size := toeplitz.Size(m.cells - 1)
	beyondCache := float64(max(0, bits.Len(uint(size))-14))
	return workload{
		method: m.method, general: shape.General,
		cells: float64(m.cells), steps: float64(m.steps), terms: float64(shape.Terms),
		size: float64(size), apply: (70 + float64(size)*(4.4+1.5*beyondCache)) * nanosecond,
	}
}

// choose returns the method to try first.
func (w *workload) choose() Method {
	switch {
	case w.method == March || w.method == Dense:
		return w.method
	case w.method == Projection && !w.general:
		return Projection
	}
	stepping := w.steppingMethod()
	if !w.general && w.seconds(Projection)+w.samplingSeconds(Projection, Shape{}) <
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
	switch method {
	case Dense:
		entries, each := w.cells*w.cells, 0.03
		if w.cells > 600 { // the inverse outgrows the second-level cache
			each = 0.15
		} else if w.cells > 110 { // or the first
			each = 0.055
		}
		step := 20 + each*entries + 0.1*w.cells*w.terms
		return w.invertSeconds() + (1200+3*entries+w.steps*step)*nanosecond
	case March:
		return 3000*nanosecond + w.invertSeconds() + (w.steps+4)*w.apply*(1+0.02*w.terms)
	}
	parts := max(w.terms, 1.5)
	return w.invertSeconds() + parts*(25e3*nanosecond+28*w.apply) + 8*nanosecond*w.terms*w.steps
}

// samplingSeconds is the time spent in the problem's functions.
func (w *workload) samplingSeconds(method Method, shape Shape) float64 {
	times := w.terms * (w.steps + 1)
	if method == Projection {
		times *= projection.Samplings(w.steps)
	}
	seconds := w.cells*(w.terms+1)*cmp.Or(shape.SpaceSeconds, builtinSpaceSeconds) +
		times*cmp.Or(shape.TimeSeconds, builtinTimeSeconds)
	if w.general {
		seconds += w.cells * (w.steps + 1) * cmp.Or(shape.FieldSeconds, builtinFieldSeconds)
	}
	return seconds
}

// bytes bounds all that a method allocates, whatever the garbage collector does.
func (w *workload) bytes(method Method) int64 {
	vectors, values := 26+w.terms, 1024+(w.terms+1)*(stepper.Block+1)
	if method == Dense || (method == Projection && w.steppingMethod() == Dense) {
		values += (w.cells + 8) * (w.cells + 8) // the inverse, and D for short steps
	}
	if method == Projection {
		moreVectors, moreValues := projection.Memory(w.size, w.steps)
		vectors, values = vectors+moreVectors, values+moreValues
	}
	rounded := w.size + min(w.size/8, 1024) // as the allocator does
	return int64(8 * (vectors*rounded + 1.125*values))
}

// usualBytes supposes that a projection succeeds with one shift and a small basis.
func (w *workload) usualBytes(method Method) int64 {
	const vectors = 44
	if method != Projection {
		return w.bytes(method)
	}
	return min(w.bytes(method), int64(8*vectors*w.size)+1<<20)
}
