package projection

import (
	"context"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/krylov"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
	"github.com/fracsweep/sweep/solver/internal/time/stepper"
)

const (
	// generalTolerance bounds the error of SolveGeneral after each wanted step, relative to the solution
	// after that step in the 2-norm.
	generalTolerance = 1e-12
	// leastSurvival is the smallest accepted ratio of the solution's size to the size that the data would have kept in
	// the least damped mode. Round-off in that mode would spoil a smaller solution.
	leastSurvival = 2e-3
	// smallestSolution is the smallest accepted size of a solution, relative to the data. It keeps the squares of the
	// errors from underflowing.
	smallestSolution = 1e-100
	// A window is a group of wanted steps that share one basis. Their times differ by at most the factor windowRatio.
	// The first shortWindow steps always share a window, because a basis of that many vectors gives them exactly.
	windowRatio = 24
	shortWindow = 32
	// trialShare and finishShare are fractions of the time that a march would take. Once a projection has spent
	// trialShare, it continues only if it is predicted to finish within finishShare. A projection that is given up then
	// costs less than the march that follows.
	trialShare, finishShare = 0.35, 0.9
	// sampledSteps is about the largest number of wanted steps at which the error is checked while it is still large.
	sampledSteps = 12
)

// General describes a march on a line with any operator that does not depend on t.
type General struct {
	// Operator returns a new Operator at each call, with the layout operator.Plain for that many
	// Unknowns. Range is that of its matrix.
	Operator func() (operator.Operator, error)
	Unknowns int
	Range    operator.Range
	// Clock, Forcing and Parts are as in Problem, but the Clock may have any rule.
	Clock   stepper.Clock
	Forcing stepper.Forcing
	Parts   []Part
	// Watched lists in ascending order the steps between the first and the last whose solution is wanted too. Watch is
	// given each part's contribution to some of those steps, and must add up the contributions.
	Watched []int
	Watch   func(*Share)
	// MarchSeconds is the time of the march, or infinite if SolveGeneral should go on as long as it can.
	// Cost is that of the operator. The time spent is counted by the cost model, so that the result does
	// not depend on the machine's load.
	MarchSeconds float64
	Cost         operator.Cost
}

// Share is one part's contribution to the solution after some steps: after Steps[j] it is the sum of Coefficients[j][i]
// times Basis[i]. It is valid only during the call of Watch.
type Share struct {
	Steps               []int
	Basis, Coefficients [][]float64
}

// reducer adds up the parts of the solution after the wanted steps, one window at a time.
type reducer struct {
	*General
	space *krylov.Arnoldi
	sigma float64
	// spent is the time so far, and solveSeconds that of the latest solve.
	spent, solveSeconds float64
	b                   []float64

	// steps holds the wanted steps of the window, and sizes the sum of the finished parts' norms after each.
	steps   []int
	sizes   []float64
	shifts  shiftSet
	contour contour
	// The current part is computed for a unit vector, by the solves in schedule, and is then multiplied by length.
	length   float64
	schedule schedule
	reduced  reduced
	// taken holds the shift that was used for each solve so far.
	taken []float64
}

// SolveGeneral sets u to the final solution, and reports the watched steps. After ErrUnverified, u and
// what was reported must be discarded.
//
// Each part gets a basis from Arnoldi's process on s(sI − L)⁻¹, in which it takes the time steps. The
// shifts s serve only times of similar size, so steps that lie far apart get bases of their own.
func SolveGeneral(ctx context.Context, g *General, u []float64) error {
	op, err := g.Operator()
	if err != nil {
		return err
	}
	size := op.Traits().Size
	r := reducer{General: g, space: krylov.NewArnoldi(size), b: make([]float64, size)}
	r.shifts.operators[0], r.shifts.load = op, make([]float64, size)
	r.sigma, _ = g.Clock.Shift()
	sum := make([]float64, size)
	for wanted := append(slices.Clip(g.Watched), g.Clock.Steps); len(wanted) > 0; {
		first := windowStart(wanted)
		if err := r.startWindow(wanted[first:]); err != nil {
			return err
		}
		for _, part := range g.Parts {
			if err := r.add(ctx, part, sum); err != nil {
				return err
			}
		}
		wanted = wanted[:first]
	}
	copy(u, sum)
	return nil
}

// windowStart returns the index of the first of the ascending steps that shares a window with the last.
func windowStart(steps []int) int {
	last := steps[len(steps)-1]
	if last <= shortWindow {
		return 0
	}
	first, _ := slices.BinarySearch(steps, (last+windowRatio-1)/windowRatio)
	return first
}

// startWindow chooses the shifts and the contour for some wanted steps.
func (r *reducer) startWindow(steps []int) error {
	tau := r.Clock.Tau() / r.Clock.Implicit() / r.sigma
	early, late := tau*float64(steps[0]), tau*float64(steps[len(steps)-1])
	// turns is the angle by which the modes rotate in the complex plane before they have decayed. A drift needs a
	// larger shift, and rough data need about one vector for each radian. The constants were found by trial.
	turns := late * r.Range.Height(r.Range.Lowest+20/late)
	lowest := min((10+0.15*turns)/math.Sqrt(early*late), r.sigma) + max(-r.Range.Lowest, 0)
	r.steps, r.sizes = steps, make([]float64, len(steps))
	norm := r.shifts.operators[0].Traits().Norm
	r.shifts.reset(lowest, r.sigma, norm)
	r.contour.trace(&r.Range, norm, 1/late, &r.shifts)

	r.spent += r.Cost.SetUp
	fewest := min(0.4*turns, float64(r.Unknowns), float64(steps[len(steps)-1]))
	if !(fewest <= float64(mostVectors(len(r.b)))) || r.spent+basisSeconds(fewest, float64(len(r.b)), r.Cost.Solve) > finishShare*r.MarchSeconds {
		return ErrUnverified
	}
	return nil
}

// add projects one part, and adds it to the watched steps of the window and to the final solution.
func (r *reducer) add(ctx context.Context, part Part, final []float64) error {
	if err := part.Factor(ctx, 0, r.b[:r.Unknowns]); err != nil {
		return err
	}
	scale, err := r.schedule.sample(ctx, r.Clock, r.Forcing, part.Term, r.steps[len(r.steps)-1])
	if r.length = scale * normalise(r.b); err != nil || r.length == 0 {
		return err
	}
	if err := r.contour.respond(ctx, &r.schedule, r.steps, r.sigma); err != nil {
		return err
	}
	r.spent += responseSeconds(float64(len(r.steps)), float64(len(r.schedule.weights)))
	coefficients, err := r.converge(ctx)
	if err != nil {
		return err
	}
	for j, y := range coefficients {
		kernel.Axpby(y, r.length, y, 0, y)
		r.sizes[j] += vector.Norm(y)
	}
	share := Share{Steps: r.steps, Coefficients: coefficients}
	if last := len(r.steps) - 1; r.steps[last] == r.Clock.Steps {
		r.space.Add(final, coefficients[last])
		share.Steps, share.Coefficients = r.steps[:last], coefficients[:last]
	}
	if len(share.Steps) > 0 {
		for i := range r.space.Dim() {
			share.Basis = append(share.Basis, r.space.Vector(i)[:r.Unknowns])
		}
		r.Watch(&share)
	}
	return nil
}

// converge grows the basis until the current part is verified, and returns its coefficients after each
// step of the window.
func (r *reducer) converge(ctx context.Context) ([][]float64, error) {
	r.space.Start(r.b)
	r.shifts.start()
	r.taken = r.taken[:0]
	stride, limit := 1+(len(r.steps)-1)/sampledSteps, mostVectors(len(r.b))
	// bound is the result of the latest check. That check used checkedDim vectors, and checked is the time spent until then.
	bound, checkedDim, checked := math.Inf(1), 0, r.spent
	var digits []progress
	for {
		if err := r.extend(ctx, bound); err != nil {
			return nil, err
		}
		dim := r.space.Dim()
		isLast := dim >= limit || r.space.Remainder() == 0
		// Checks should take a small part of the time, but not let the basis grow far beyond need.
		if !isLast && r.spent-checked < 4*r.checkSeconds(stride) && dim < checkedDim+6+checkedDim/6 {
			continue
		}
		if !r.reduced.prepare(r.space.Columns, r.taken, r.sigma) {
			return nil, ErrUnverified
		}
		a := r.assess(stride)
		if a.verified() && stride > 1 {
			if a = r.assess(1); !a.verified() {
				stride = 1 + stride/4
			}
		}
		if a.verified() {
			return a.coefficients, nil
		}
		if r.shifts.choose(dim, a.bounds) {
			r.spent += r.Cost.SetUp
		}
		bound, checkedDim, checked = slices.Max(a.bounds[:]), dim, r.spent
		digits = append(digits, progress{dim, math.Log10(bound / generalTolerance)})
		if isLast || (!a.survives && bound < 0.1) || !r.isWorthFinishing(digits) {
			return nil, ErrUnverified
		}
	}
}

// progress records the digits of accuracy that a basis of some dimension still lacked.
type progress struct {
	dim     int
	lacking float64
}

// isWorthFinishing extrapolates the progress of a basis, and compares its time with that of the march.
func (r *reducer) isWorthFinishing(history []progress) bool {
	if r.spent <= trialShare*r.MarchSeconds {
		return true
	}
	now, needed := history[len(history)-1], UsualVectors(0)
	for _, earlier := range slices.Backward(history) {
		if span := now.dim - earlier.dim; span >= 6 {
			needed = float64(now.dim) + float64(span)*now.lacking/max(earlier.lacking-now.lacking, 1e-3)
			break
		}
	}
	size := float64(len(r.b))
	remaining := basisSeconds(needed, size, r.solveSeconds) - basisSeconds(float64(now.dim), size, r.solveSeconds)
	return r.spent+remaining <= finishShare*r.MarchSeconds
}

// extend adds a vector to the basis, whose error has the given bound.
func (r *reducer) extend(ctx context.Context, bound float64) (err error) {
	s, dim := &r.shifts, r.space.Dim()
	k := s.wanted[dim%len(s.wanted)]
	if s.operators[k] == nil {
		if s.operators[k], err = r.Operator(); err != nil {
			return err
		}
	}
	iterations := operator.Iterations(s.operators[k])
	err = r.space.Extend(func(dst, v []float64) error { return s.solve(ctx, k, dst, v, bound) })
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if err != nil { // The march has another shift, with which the solves may work.
		return ErrUnverified
	}
	r.taken = append(r.taken, s.values[k])
	r.contour.extend(r.space.Columns[dim], s.values[k])
	if r.solveSeconds = r.Cost.Solve; r.Cost.Iteration > 0 { // A slow iteration would otherwise go unnoticed.
		r.solveSeconds = iterationSeconds(float64(operator.Iterations(s.operators[k])-iterations), float64(len(r.b)), &r.Cost)
	}
	size := float64(len(r.b))
	r.spent += basisSeconds(float64(dim+1), size, r.solveSeconds) - basisSeconds(float64(dim), size, r.solveSeconds)
	return nil
}

// checkSeconds is the time of assess.
func (r *reducer) checkSeconds(stride int) float64 {
	return checkSeconds(float64(r.space.Dim()), float64(len(r.steps)/stride), float64(r.schedule.count), r.schedule.weights != nil)
}

// assessment is the current part after some steps of the window.
type assessment struct {
	coefficients [][]float64
	// bounds limits the relative error in the modes nearest to each shift.
	bounds [GeneralShifts]float64
	// survives says that no solution is so small that round-off would spoil it.
	survives bool
}

func (a *assessment) verified() bool {
	return a.survives && slices.Max(a.bounds[:]) <= generalTolerance
}

// assess takes the time steps in the basis, and bounds the error after every stride-th step of the window
// and after its last.
func (r *reducer) assess(stride int) assessment {
	var chosen, steps []int
	for j, step := range r.steps {
		if j%stride == 0 || j == len(r.steps)-1 {
			chosen, steps = append(chosen, j), append(steps, step)
		}
	}
	r.spent += r.checkSeconds(stride)
	a := assessment{coefficients: r.reduced.run(&r.schedule, steps), survives: true}
	for i, j := range chosen {
		if !r.schedule.hasBegun(steps[i]) {
			continue
		}
		size := vector.Norm(a.coefficients[i]) + r.sizes[j]/r.length
		bounds, leastDamped := r.contour.bounds(j, a.coefficients[i])
		if !kernel.Finite(slices.Max(bounds[:])) || !(size > smallestSolution) {
			return assessment{bounds: [GeneralShifts]float64{math.Inf(1)}}
		}
		for k, bound := range bounds {
			a.bounds[k] = max(a.bounds[k], bound/size)
		}
		a.survives = a.survives && size >= leastSurvival*leastDamped
	}
	return a
}
