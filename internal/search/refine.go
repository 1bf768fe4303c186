package search

import (
	"cmp"
	"math"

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
