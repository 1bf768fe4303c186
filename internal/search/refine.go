package search

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/fracsweep/sweep/internal/job"
)

// refinement halves the steps of one job until its estimated error meets the tolerance.
type refinement struct {
	refiner  job.Refiner
	method   string
	maxCells int
	// finest is the finest job that has been asked for.
	finest job.Job
	// values holds the solutions of up to three of the latest meshes, coarsest first.
	values [][]float64
	found  Refinement
}

func newRefinement(grid *job.Grid, refiner job.Refiner, start job.Job) *refinement {
	return &refinement{
		refiner: refiner, method: grid.Method, maxCells: cmp.Or(grid.Refine.MaxCells, refiner.DefaultMaxCells(start)), finest: start,
		found: Refinement{Start: start, Last: Outcome{Job: start}, Tolerance: grid.Refine.Tolerance, ErrorEstimate: math.NaN(), Stop: Unfinished},
	}
}

// ask begins with three meshes at once, because an estimate needs three.
func (r *refinement) ask() (jobs []job.Job) {
	if r.found.Stop != Unfinished {
		return nil
	}
	if r.values == nil {
		jobs = append(jobs, r.finest)
	}
	for len(jobs) == 0 || len(r.values)+len(jobs) < 3 {
		finer, err := r.refiner.Halve(r.finest, r.method)
		tooManyCells := r.refiner.Cells(finer) > r.maxCells
		switch {
		case err == nil && !tooManyCells:
			r.finest, jobs = finer, append(jobs, finer)
		case len(jobs) > 0:
			return jobs
		case tooManyCells:
			r.found.Stop = MaxCells
			return nil
		default:
			r.found.Stop = MeshLimit
			return nil
		}
	}
	return jobs
}

func (r *refinement) tell(outcomes []Outcome) {
	var solution job.Solution
	var coarser *job.Row
	for _, o := range outcomes {
		if o.Row == nil {
			r.found.Stop = JobsFailed
			return
		}
		if r.values != nil {
			r.found.Halvings++
		}
		coarser, solution = r.found.Last.Row, r.refiner.Solution(o.Row, r.found.Halvings)
		r.found.Last, r.values = o, append(r.values[max(len(r.values)-2, 0):], solution.Values)
	}
	if len(r.values) == 3 {
		r.judge(solution, coarser)
	}
}

// judge estimates the error of the finest solution, and decides whether to stop.
func (r *refinement) judge(finest job.Solution, coarser *job.Row) {
	values, tolerance := [3][]float64(r.values), r.found.Tolerance
	canHalve := 2*r.refiner.Cells(r.found.Last.Job) <= r.maxCells
	fromMeshes, isRoundOff := estimateError(values, finest.Size, finest.Condition)
	estimate := fromMeshes
	var examined job.Examination
	if finest.Exact != nil {
		// The error can be measured. The last change counts too, in case the error is small only by chance.
		estimate = max(1.25*distance(values[2], finest.Exact), distance(values[2], values[1]), epsilon*finest.Size)
	} else {
		if finest.AtObservations && !isRoundOff {
			estimate = max(estimate, slowestPoint(values))
		}
		// Examining is slow, so it is done only for a mesh that may be the last, and for
		// the first estimate, since a jump in time ends the search at once.
		if estimate <= tolerance || isRoundOff || !canHalve || r.found.Halvings == 2 {
			examined = r.refiner.Examine(r.found.Last.Row, coarser)
		}
		estimate, isRoundOff = max(estimate, examined.LeastError), isRoundOff && examined.LeastError <= estimate
	}
	r.found.Doubt = examined.Doubt
	switch {
	case examined.JumpsInTime:
		estimate, r.found.Stop = math.Inf(1), JumpInTime
	case examined.Doubt != "", finest.Size == 0 && finest.MayMissPulse && canHalve:
		estimate = math.Inf(1)
	case estimate <= tolerance:
		r.found.Stop = Reached
	case finest.Exact != nil && estimate > 100*fromMeshes:
		r.found.Stop = ExactIsAway
	case isRoundOff:
		r.found.Stop = RoundOff
	}
	if r.found.ErrorEstimate = estimate; math.IsInf(estimate, 0) {
		r.found.ErrorEstimate = math.NaN()
	}
}

func (r *refinement) result() (*Fit, *Refinement) { return nil, new(r.found) }

func (r *refinement) misfit() float64 { return math.NaN() }

const epsilon = 0x1p-52

// If the error is a·√h + b·h² for any a and b, then the error on the finest mesh equals lastWeight
// times the last change between meshes, plus earlierWeight times the change before it.
const (
	lastWeight    = (12 - (2 - math.Sqrt2)) / (12*(math.Sqrt2-1) - 3*(2-math.Sqrt2))
	earlierWeight = (1 - 3*lastWeight) / 12
)

// estimateError estimates the largest error in the last of three solutions, each of which has half the
// steps of the one before. It returns infinity if the changes between them do not shrink. size is the
// solution's magnitude, and condition the factor by which a solve may magnify round-off.
func estimateError(values [3][]float64, size, condition float64) (estimate float64, isRoundOff bool) {
	earlier, last := distance(values[1], values[0]), distance(values[2], values[1])
	floor, noise := 64*epsilon*size, size*(1e-12+epsilon*condition)
	switch {
	case last <= noise && (earlier < 1.2*last || (last <= floor && earlier <= noise)):
		return max(5*max(earlier, last), floor), true
	case earlier <= last:
		return math.Inf(1), false
	}
	// Sum the future changes as a geometric series, with a safety factor. Assume convergence no faster
	// than order ½, for which the sum is 2.41 times the last change.
	estimate = max(last*max(1.5*last/(earlier-last), 2.5), floor)
	// Two error terms of opposite sign can cancel in one change and hide the error, but not in both
	// changes.
	for i, v := range values[2] {
		twoTerms := lastWeight*(v-values[1][i]) + earlierWeight*(values[1][i]-values[0][i])
		estimate = max(estimate, 1.1*math.Abs(twoTerms))
	}
	return estimate, false
}

// mostToCome limits the estimated sum of a point's future changes, as a multiple of its last change.
// Without a limit the sum would be infinite for a point whose changes do not shrink, which usually
// means only that its error has just changed sign.
const mostToCome = 10

// slowestPoint estimates the error at each point separately, and returns the largest. In a norm,
// points that converge quickly can hide one that does not.
func slowestPoint(values [3][]float64) (estimate float64) {
	for i, v := range values[2] {
		earlier, last := math.Abs(values[1][i]-values[0][i]), math.Abs(v-values[1][i])
		if earlier <= last {
			estimate = max(estimate, mostToCome*last)
		} else {
			estimate = max(estimate, last*min(1.5*last/(earlier-last), mostToCome))
		}
	}
	return estimate
}

func distance(a, b []float64) float64 { return floats.Distance(a, b, math.Inf(1)) }
