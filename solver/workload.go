package solver

import (
	"cmp"
	"slices"

	"github.com/fracsweep/sweep/internal/pde/equation"
	"github.com/fracsweep/sweep/solver/internal/linalg/parallel"
	"github.com/fracsweep/sweep/solver/internal/space/diagonal"
	"github.com/fracsweep/sweep/solver/internal/space/linewise"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
	"github.com/fracsweep/sweep/solver/internal/time/projection"
	"github.com/fracsweep/sweep/solver/internal/time/steady"
	"github.com/fracsweep/sweep/solver/internal/time/stepper"
)

// workload chooses the method for one mesh, and adds up the costs reported by the operator, the stepper
// and the projection. The choice uses neither a Shape's seconds nor the stiffness. Solve does not know
// them, and must choose as Estimate does.
type workload struct {
	operator.Work
	asked Method
	clock stepper.Clock
	// shortcut is the kind of projection that the method Projection uses. firstWanted is the first step
	// whose solution is read.
	shortcut    shortcut
	firstWanted float64
	// peak means that the error is measured after every step.
	peak bool
	// steady means that package steady takes the place of the stepper.
	steady bool
	// fluxForm means that the line has Ends.
	fluxForm bool
	// inRegion means that the box is confined to a region.
	inRegion bool
	// stepping is the method to use if every step has to be taken. It takes steppingSeconds, on an
	// operator with the cost op.
	stepping        Method
	steppingSeconds float64
	op              operator.Cost
}

// init fills in the zero workload w, and chooses its stepping method.
func (w *workload) init(m *meshSpec, shape *Shape) {
	w.asked, w.clock, w.peak, w.Split = m.method, m.clock(0), m.peak, m.splitting == ADI
	w.Steps, w.Terms, w.Starts = float64(m.steps), float64(shape.Terms), float64(shape.StartTerms)
	w.General, w.Reacts, w.Field, w.Local = shape.Asymmetric, shape.Reacts, shape.General, shape.Local
	varies, cells := shape.Varies, m.cells[:min(max(shape.Dimensions, 1), len(m.cells))]
	if len(cells) == 1 { // On a line, boundary values and a linear reaction are part of the operator.
		linear := shape.Reacts && !shape.Nonlinear
		w.fluxForm = shape.FluxForm
		if w.General, w.Reacts = w.General || shape.Boundary || w.fluxForm || linear, shape.Nonlinear; linear {
			w.RateOnly, varies = varies == 0, varies|shape.ReactionVaries
		}
	} else {
		w.Steps, w.Watched = w.Steps+float64(m.damped), m.watchedSteps()
	}
	if w.shortcut, w.firstWanted = shortcutFor(m, shape), w.Steps; w.shortcut == generalShortcut {
		w.Watched, w.firstWanted = m.watchedSteps(), m.firstWantedStep()
	}
	w.General, w.Nonuniform, w.Unsteady = w.General || varies != 0, varies&^AlongT != 0, varies&AlongT != 0
	w.inRegion, w.General = shape.Region, w.General || shape.Region
	w.Zones = float64(shape.zones(m.steps))
	if w.steady = m.steady; w.steady {
		if w.Reacts = shape.Reacts; w.Reacts {
			w.Steps = steady.UsualSolves / stepper.ReactionSolves
		}
	}
	w.SetMesh(cells)

	w.stepWith(March)
	if w.asked != March && (w.line() || !w.General) && slices.Max(w.Lengths()) < equation.MaxDenseCells {
		march := w.steppingSeconds
		if w.stepWith(Dense); w.asked != Dense && march <= w.steppingSeconds {
			w.stepWith(March)
		}
	}
}

func (w *workload) line() bool { return w.Dimensions == 1 }

// choose returns the method to try first.
func (w *workload) choose() Method {
	if w.shortcut == noShortcut || w.asked == March || w.asked == Dense {
		return w.stepping
	}
	seconds := w.projectionSeconds()
	if w.line() && w.shortcut == symmetricShortcut { // A line is so cheap that sampling the time factors again can tip the choice.
		samples, _ := w.clock.Samplings()
		seconds += w.Terms * samples * (projection.Samplings(w.Steps) - 1) * builtinTimeSeconds
	}
	if w.asked == Projection || seconds < w.steppingSeconds {
		return Projection
	}
	return w.stepping
}

// worthAllShifts reports whether a projection that fails with one shift should try all its shifts
// before it falls back to taking every step.
func (w *workload) worthAllShifts() bool {
	return !w.line() || w.asked == Projection || projection.AllShiftsSeconds(&w.Work) < w.steppingSeconds
}

// stepWith makes Dense or March the stepping method. The cases match those of system.operator.
func (w *workload) stepWith(method Method) {
	switch dense := method == Dense; {
	case w.line() && dense:
		operator.DenseCost(&w.Work, &w.op)
	case w.line() && w.Local:
		operator.TridiagonalCost(&w.Work, &w.op)
	case w.line():
		operator.FFTCost(&w.Work, &w.op)
	case dense:
		w.op = diagonal.Estimate(w.Lengths())
	case w.inRegion:
		w.op = linewise.EstimateInRegion(&w.Work)
	default:
		w.op = linewise.Estimate(&w.Work)
	}
	if w.fluxForm {
		operator.AddFluxCost(&w.Work, &w.op, method == March && !w.Local)
	}
	w.stepping, w.steppingSeconds = method, stepper.Seconds(&w.Work, w.clock, &w.op)
}

// samplingSeconds is the time spent in the problem's own functions, and in measuring the solution.
func (w *workload) samplingSeconds(method Method, shape *Shape) float64 {
	times, fields := w.clock.Samplings()
	if method == Projection && w.shortcut == symmetricShortcut {
		times *= projection.Samplings(w.Steps)
	}
	if !w.Field {
		fields = 0
	}
	if w.peak {
		fields += w.Steps
	}
	if w.Unsteady {
		fields += w.Steps
	}
	// points counts the evaluations of functions on the whole mesh, and factors counts the evaluations of the
	// one-dimensional factors in space.
	points, factors, perPoint := w.Nodes+1, (w.Nodes+1)*(w.Terms+1), 0.0
	if !w.line() {
		const measuring = 8 * operator.Nanosecond
		points, factors, perPoint = w.Nodes, (w.Terms+w.Starts)*w.Sum(func(n, _ float64) float64 { return n }), measuring
		if shape.Region { // A derived source is not separable there.
			factors *= w.Nodes / w.Sum(func(n, _ float64) float64 { return n })
		}
		if shape.GeneralStart {
			fields++
		}
	}
	if perPoint += fields * cmp.Or(shape.FieldSeconds, builtinFieldSeconds); w.Reacts && method != Projection {
		perPoint += (stepper.ReactionSolves + 1) * w.Steps * cmp.Or(shape.ReactionSeconds, builtinReactionSeconds)
	}
	var ends float64
	if w.fluxForm && !w.steady { // Usually one end has a function, whose mean each step takes.
		ends, _ = stepper.Clock{Steps: w.clock.Steps, Rule: stepper.Mean}.Samplings()
	}
	return ends*builtinTimeSeconds + points*perPoint + factors*cmp.Or(shape.SpaceSeconds, builtinSpaceSeconds) +
		w.Terms*times*cmp.Or(shape.TimeSeconds, builtinTimeSeconds)
}

// bytes returns an upper bound on the memory of a method, and what it usually needs. The bound for
// Projection includes falling back to taking every step.
func (w *workload) bytes(method Method) (bound, usual int64) {
	// Every method needs the solution, the time weights and some scratch. In a box, each direction has
	// coordinates, factors and Toeplitz matrices, and each thread has its own scratch.
	weights, scratch := (w.Terms+1)*(stepper.Block+1), 1024.0
	vectors, newton := stepper.Memory(&w.Work, w.clock, &w.op)
	vectors, values := 1+vectors+w.op.Vectors, w.op.Values
	if w.steady && w.Reacts {
		own, more := steady.Memory(int(w.Nodes))
		vectors, values = vectors+own-newton, values+more
	}
	if !w.line() {
		scratch = (40+w.Terms+w.Starts)*w.Sum(func(_, padded float64) float64 { return padded }) + 1<<16 +
			parallel.MaxThreads*min(w.Nodes+1024, 1<<16)
		// The collector lets garbage grow to the size of all live memory.
		values += min(w.Steps*w.op.Garbage, vectors*w.Nodes+scratch+values+1<<19)
	}
	most := w.Bytes(vectors, weights+scratch+values)
	likely := most
	switch {
	case method == Projection && w.shortcut == generalShortcut:
		_, op := w.generalOperator()
		own := w.Bytes(op.Vectors, op.Values)
		most += projection.GeneralShifts*own + w.Bytes(projection.GeneralMemory(&w.Work))
		likely = min(most, own-op.RareBytes+w.Bytes(projection.UsualVectors(w.Watched)+20, 1<<17))
	case method == Projection && w.line():
		const usualVectors = 44 // for one shift and a small basis
		work := w.symmetricWork()
		most += work.Bytes(projection.Memory(&work))
		likely = min(most, 8*usualVectors*w.Size+1<<20)
	case method == Projection:
		_, values = projection.Memory(&w.Work)
		likely = w.Bytes(1, weights+scratch+values)
		most += likely - 8*w.Nodes // The two methods share the solution.
	case w.line():
		likely -= w.op.RareBytes + 8*newton*w.Size
	}
	// Estimate may be called with options that are not checked yet, and far too large.
	return int64(min(most, 1<<60)), int64(min(likely, 1<<60))
}
