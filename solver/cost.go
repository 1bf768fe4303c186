package solver

import (
	"cmp"
	"math"
	"slices"

	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
	"github.com/fracsweep/sweep/solver/internal/space/mesh"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
)

// Shape is what Estimate needs to know of a Problem.
type Shape struct {
	// Terms counts Problem.Terms and Forcing.Products, and General says that Source or Forcing.Rest is
	// set.
	Terms   int
	General bool
	// SpaceSeconds, TimeSeconds and FieldSeconds are the time to evaluate the problem's functions at one point: a
	// factor in space, a factor in time, and a function of both. 0 means the same as for a built-in problem.
	SpaceSeconds, TimeSeconds, FieldSeconds float64

	// Dimensions is 1, 2 or 3. 0 means 1.
	Dimensions int
	// Asymmetric means that some direction has a Velocity, Left or Right.
	Asymmetric bool
	// Varies holds every coordinate that some Coefficient depends on.
	Varies Coordinates
	// Reacts means that there is a Reaction, and Nonlinear that it is not Linear. ReactionVaries is
	// its Varies, and ReactionSeconds its cost for each point.
	Reacts, Nonlinear bool
	ReactionVaries    Coordinates
	ReactionSeconds   float64
	// Decays means that the reaction is −k·u, with a constant k ≥ 0.
	Decays bool
	// Boundary means that Problem.Boundary is set.
	Boundary bool
	// StartTerms is len(Problem.Start.Products), and GeneralStart means that Start.Rest is set.
	StartTerms   int
	GeneralStart bool
	// Local means that some direction has Beta 2 and KAlpha 0, and so a tridiagonal matrix.
	Local bool
	// FluxForm means that Problem.Ends is set.
	FluxForm bool
	// Region means that Problem.Region is set.
	Region bool
	// Stores means that Problem.Immobile or TimeOrder is set, and PowerLaw that either has an order.
	Stores, PowerLaw bool
}

// Shape returns p's Shape, with the seconds left 0.
func (p *Problem) Shape() Shape {
	s := Shape{
		Terms: len(p.Terms) + len(p.Forcing.Products), General: p.Source != nil || p.Forcing.Rest != nil,
		Boundary: p.Boundary != nil, StartTerms: len(p.Start.Products), GeneralStart: p.Start.Rest != nil, Local: p.local(),
		FluxForm: p.Ends != nil,
	}
	s.Stores, s.PowerLaw = p.stores(), p.TimeOrder != 0 || (p.Immobile != nil && p.Immobile.Order != 0)
	if p.Y != nil {
		s.Dimensions, s.Region = p.dimensions(), p.Region != nil
	}
	for k := range p.dimensions() {
		d := p.direction(k)
		s.Asymmetric = s.Asymmetric || !d.Velocity.zero() || !d.Left.zero() || !d.Right.zero()
		s.Varies |= d.varies()
	}
	if r := p.Reaction; r != nil {
		s.Reacts, s.Nonlinear, s.ReactionVaries = true, !r.Linear, r.Varies
		_, s.Decays = p.decay()
	}
	return s
}

// Cost is what a job takes on one core.
type Cost struct {
	Seconds float64
	// Bytes bounds the memory, and UsualBytes is about what smooth data need.
	Bytes, UsualBytes int64
}

// These are the costs for each point of the built-in problems' functions, in seconds.
const (
	builtinSpaceSeconds    = 45 * operator.Nanosecond
	builtinTimeSeconds     = 22 * operator.Nanosecond
	builtinFieldSeconds    = 20 * operator.Nanosecond
	builtinReactionSeconds = 3 * operator.Nanosecond
)

// Estimate predicts the cost of a job that shares no mesh with another.
//
// Seconds is usually within a factor of two, and assumes smooth data. On rough data a projection takes
// up to about ten times as long, or falls back to marching and takes as long as a march. Bytes is
// always an upper bound, but excludes what the problem's own functions allocate.
func Estimate(o Options, shape Shape) Cost {
	var c Cost
	var kept int64
	for level := range o.meshes() {
		m := o.mesh(level)
		var w workload
		w.init(&m, &shape)
		method := w.choose()
		bound, usual := w.bytes(method)
		if w.Local && w.Reacts && method == Dense && !o.Steady { // Solve marches instead if it has to keep tails.
			marching := w
			marching.stepWith(March)
			most, _ := marching.bytes(March)
			bound = max(bound, most)
		}
		if !w.line() && o.Steady {
			w.Stiffness = w.Nodes // Without a shift, GMRES takes as many iterations as in the longest steps.
			w.stepWith(w.stepping)
		} else if !w.line() && o.Stiffness != 0 {
			w.Stiffness = o.stiffness(level)
			w.stepWith(w.stepping)
		}
		seconds := w.steppingSeconds
		if method == Projection {
			seconds = w.projectionSeconds()
		}
		c.Seconds += seconds + w.samplingSeconds(method, &shape)
		// The bound allows for the garbage of the coarser meshes. Usually only their solutions are left.
		if c.Bytes, c.UsualBytes = c.Bytes+bound, usual+kept; !w.line() {
			kept += 8 * int64(m.nodes(shape.Dimensions))
		}
	}
	results := 12 * 8 * int64(max(o.Cells, 0)) // the extrapolations and the profile
	if shape.Dimensions > 1 {
		results += 12 * 8 * mesh.SlabPoints
		if o.Profile {
			coarse := o.mesh(0)
			results += 3 * 8 * int64(coarse.nodes(shape.Dimensions))
		}
	}
	if o.Observe != nil {
		points := len(o.Observe.T) * o.meshes()
		c.Seconds += float64(points) * 300 * operator.Nanosecond * float64(max(1, shape.Dimensions*shape.Dimensions))
		results += 128 * int64(points)
	}
	c.Bytes, c.UsualBytes = c.Bytes+results+vector.ArenaBytes, c.UsualBytes+results
	return c
}

// stiffnessGrowth is the factor by which halving h multiplies the stiffness. It is about 2^β.
const stiffnessGrowth = 3

// stiffness is Stiffness for the job's mesh of the given level.
func (o *Options) stiffness(level int) float64 {
	inSpace, inTime := o.halvings(level)
	return math.Ldexp(o.Stiffness*math.Pow(stiffnessGrowth, float64(inSpace)), -inTime)
}

// nodes is the number of nodes, ends included.
func (m *meshSpec) nodes(dimensions int) float64 {
	nodes := 1.0
	for _, cells := range m.cells[:min(dimensions, len(m.cells))] {
		nodes *= float64(cells + 1)
	}
	return nodes
}

// everyStep reports whether the options ask for more than the final solution.
func (m *meshSpec) everyStep() bool {
	o := m.observe
	return m.peak || (o != nil && slices.ContainsFunc(o.T, func(t float64) bool { return t != cmp.Or(o.TEnd, o.T[0]) }))
}

// watchedSteps estimates the number of steps whose solution the job reads.
func (m *meshSpec) watchedSteps() float64 {
	if m.peak {
		return float64(m.steps)
	}
	if !m.everyStep() {
		return 0
	}
	const stepsForATime = 4
	times := map[float64]bool{}
	for _, t := range m.observe.T {
		if times[t] = true; stepsForATime*len(times) >= m.steps {
			return float64(m.steps)
		}
	}
	return float64(stepsForATime * len(times))
}
