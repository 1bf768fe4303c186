package evidence

import (
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/pde/problem"
	"github.com/fracsweep/sweep/internal/pde/region"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/solver"
)

// reactionPoints is the number of points along a direction at which a reaction is examined.
const reactionPoints = 128

// kinetics is the equation without its derivatives in space, u_t = r(u) + f, at the points of a line.
type kinetics struct {
	reaction *solver.Reaction
	line     pointSet
	// These hold the initial u, and f, r(u) and ∂r/∂u at the time that was sampled.
	initial, source, rate, slope []float64
}

// kineticsAlong samples the line in one direction that passes through the peak of the initial value.
// It returns nil if there is no reaction, or if the data cannot be evaluated at t.
func kineticsAlong(p *solver.Problem, direction int, t float64) *kinetics {
	if p.Reaction == nil {
		return nil
	}
	line, err := lineThroughPeak(p, initialOf(p))
	if err != nil {
		return nil
	}
	d := problem.Directions(p)[direction]
	line.axes[direction], line.widths[direction] = span{d.Origin, d.Length}.probes(reactionPoints), d.Length/reactionPoints
	initial, err := line.values(initialOf(p), 0)
	if err != nil {
		return nil
	}
	zeros := func() []float64 { return make([]float64, len(initial[0])) }
	k := &kinetics{p.Reaction, line, initial[0], zeros(), zeros(), zeros()}
	// The source may be infinite at t = 0, if the time rule never evaluates it there.
	if source, err := line.values(sourceOf(p), t); err == nil {
		k.source = source[0]
	}
	if p.Reaction.Eval(k.rate, k.slope, k.initial, line.nodes(), t) != nil {
		return nil
	}
	return k
}

// growth is the greatest rate at which the reaction amplifies a small change in the initial value.
func (k *kinetics) growth() (rate float64) {
	for i := 0; k != nil && i < len(k.slope); i++ {
		if k.slope[i] > rate {
			rate = k.slope[i]
		}
	}
	return rate
}

// mode is a part of the solution that has some size at t = 0, and should decay at some rate.
type mode struct{ size, rate float64 }

// modes returns a mode for each point. Its size is the distance from the initial value to the equilibrium that the
// reaction approaches, and its rate says how fast that distance decays. A nonlinear reaction is replaced by its secant
// across a backward Euler step of length τ/2. If the reaction is stiff, that step ends near the equilibrium.
func (k *kinetics) modes(tau float64) (modes []mode) {
	if k == nil {
		return nil
	}
	const mostIterations = 60
	u, rate, slope := slices.Clone(k.initial), slices.Clone(k.rate), slices.Clone(k.slope)
	for range mostIterations {
		isSolved := true
		for i := range u {
			change := (k.initial[i] + tau/2*(rate[i]+k.source[i]) - u[i]) / (1 - tau/2*min(slope[i], 0))
			u[i] += change
			isSolved = isSolved && !(math.Abs(change) > 1e-3*math.Abs(u[i]-k.initial[i]))
		}
		if k.reaction.Eval(rate, slope, u, k.line.nodes(), 0) != nil {
			return nil
		}
		if isSolved {
			break
		}
	}
	for i := range u {
		if decay := (k.rate[i] - rate[i]) / (u[i] - k.initial[i]); decay > 0 && !math.IsInf(decay, 1) {
			modes = append(modes, mode{math.Abs(k.rate[i]+k.source[i]) / decay, decay})
		}
	}
	return modes
}

const (
	// solverNoise is the round-off that a solve leaves at every node, relative to max|u|.
	solverNoise = 1e-15
	// visibleNoise is the size, relative to max|u|, at which amplified round-off gets a warning.
	visibleNoise = 1e-6
)

// Noise is a place where the reaction amplifies round-off before the true solution arrives.
type Noise struct {
	// Direction is 0 for x.
	Direction int
	At        float64
	// Time is about when the round-off has grown to a visible size.
	Time float64
	// Rest is the equilibrium value of u at that place.
	Rest float64
}

// Noise returns Findings.Noise for one job, without the rest of an examination.
func (e *Examiner) Noise(job study.Job) *Noise {
	p, err := e.problemOf(job)
	if err != nil || e.options.Steady {
		return nil
	}
	return findNoise(&p)
}

// findNoise looks for a stretch where u rests at an unstable equilibrium, as it does ahead of a front. The stretch
// counts if its round-off grows to a visible size before the true solution arrives. findNoise returns nil if there is
// none.
//
// A fractional derivative spreads the solution in a heavy tail, which is immediately far above round-off. So only β = 2
// and one side of a one-sided derivative are at risk.
func findNoise(p *solver.Problem) *Noise {
	if p.Reaction == nil {
		return nil
	}
	starts := []float64{0}
	if p.Reaction.Varies&solver.AlongT != 0 { // The growth may begin later.
		starts = append(starts, p.TEnd/16, p.TEnd/8, p.TEnd/4, p.TEnd/2)
	}
	for direction, d := range problem.Directions(p) {
		hasRiesz := !isZero(d.Riesz) || (d.Riesz == nil && d.Left == nil && d.Right == nil)
		if d.KAlpha != 0 || (d.Beta < 2 && hasRiesz) {
			continue
		}
		for _, start := range starts {
			if noise := kineticsAlong(p, direction, start).noise(p, direction, start); noise != nil {
				return noise
			}
		}
	}
	return nil
}

func isZero(c *solver.Coefficient) bool { return c == nil || (c.Func == nil && c.Value == 0) }

// noise examines each stretch of the line that is at rest, for a growth that begins at the time start.
func (k *kinetics) noise(p *solver.Problem, direction int, start float64) *Noise {
	if k.growth() == 0 {
		return nil
	}
	d, n := problem.Directions(p)[direction], len(k.initial)
	size := max(largest(k.initial), largest(k.source)/k.growth())
	if size == 0 && p.Boundary == nil && p.Ends == nil {
		return nil
	}
	roundOff, isResting := 100*solverNoise*size, make([]bool, n)
	for i := range isResting {
		isResting[i] = k.slope[i] > 0 && math.Abs(k.rate[i]+k.source[i]) <= roundOff*k.slope[i]
	}
	for first, end := range region.Runs(isResting, 0, 1, n) {
		at := (first + end) / 2
		rest := k.initial[at]
		if math.Abs(rest) <= roundOff {
			rest = 0
		}
		hasTail := func(u float64) bool { return math.Abs(u-rest) > roundOff }
		switch {
		case d.Beta == 2:
			// Elimination preserves the relative accuracy of values near 0, but a region is solved by iteration.
			if rest == 0 && p.Region == nil {
				continue
			}
		// The left derivative integrates from the left end, so it carries its tail to the right.
		case isZero(d.Right) && !slices.ContainsFunc(k.initial[:first], hasTail):
			at = (3*first + end) / 4
		case isZero(d.Left) && !slices.ContainsFunc(k.initial[end:], hasTail):
			at = (first + 3*end) / 4
		default:
			continue
		}
		// A tail e^(−λx) moves at the speed (Kβ·λ^β + growth)/λ. A front without a heavy tail moves at the minimum of
		// that speed over all λ.
		growth := slices.Max(k.slope[first:end])
		time := start + math.Log(visibleNoise/solverNoise)/growth
		speed := d.Beta * math.Pow(d.KBeta, 1/d.Beta) * math.Pow(growth/(d.Beta-1), 1-1/d.Beta)
		// Only half the distance that the front travels is required, because coefficients and a velocity may slow it.
		if width := d.Length * float64(end-first) / float64(n); time <= p.TEnd && width >= speed*(time-start)/2 {
			return &Noise{direction, k.line.axes[direction][at], time, rest}
		}
	}
	return nil
}
