package search

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/fracsweep/sweep/internal/pde/evidence"
	"github.com/fracsweep/sweep/internal/pde/gridfile"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/schema"
)

// defaultFinestCells stands in for max_cells, by the number of dimensions. It keeps
// a tolerance that is out of reach from running for days.
var defaultFinestCells = [...]int{1: 1 << 16, 2: 1 << 11, 3: 1 << 8}

// refinement halves the steps of one job.
type refinement struct {
	grid     *gridfile.Grid
	examiner *evidence.Examiner
	maxCells int
	// last is the finest job that has been asked for.
	last schema.Job
	// values holds the last stage at the compared points, for the last three meshes.
	values [][]float64
	// coarseChange is the most that the last halving moved stage cn at the observed points.
	coarseChange float64
	result       Refinement
}

func newRefinement(grid *gridfile.Grid, examiner *evidence.Examiner, start schema.Job) *refinement {
	r := &refinement{grid: grid, examiner: examiner, maxCells: grid.Refine.MaxCells, last: start, result: Refinement{
		Start: start, Last: Outcome{Job: start}, Tolerance: grid.Refine.Tolerance, ErrorEstimate: math.NaN(), Stop: Unfinished,
	}}
	if r.maxCells == 0 {
		r.maxCells = max(defaultFinestCells[grid.Study.Dimensions()]/int(grid.Study.Refinement()), 8*start.Cells)
	}
	return r
}

// ask begins with three meshes at once, since no fewer give an estimate.
func (r *refinement) ask() (jobs []schema.Job) {
	if r.result.Stop != Unfinished {
		return nil
	}
	if r.values == nil {
		jobs = append(jobs, r.last)
	}
	for len(jobs) == 0 || len(r.values)+len(jobs) < 3 {
		finer, err := r.grid.Halve(study.Job(r.last))
		switch {
		case err == nil && finer.Cells <= r.maxCells:
			r.last = schema.Job(finer)
			jobs = append(jobs, r.last)
		case len(jobs) > 0:
			return jobs
		case finer.Cells > r.maxCells:
			r.result.Stop = MaxCells
			return nil
		default:
			r.result.Stop = MeshLimit
			return nil
		}
	}
	return jobs
}

func (r *refinement) tell(outcomes []Outcome) {
	var exact []float64
	for _, o := range outcomes {
		if o.Row == nil {
			r.result.Stop = JobsFailed
			return
		}
		if r.values != nil {
			r.result.Halvings++
			r.coarseChange = distance(o.Row.Probes().CN, r.result.Last.Row.Probes().CN)
		}
		var values []float64
		values, exact = compared(o.Row, 1<<r.result.Halvings)
		r.result.Last, r.values = o, append(r.values[max(len(r.values)-2, 0):], values)
	}
	if len(r.values) == 3 {
		r.judge(exact)
	}
}

func (r *refinement) judge(exact []float64) {
	last, finest := r.result.Last, r.values[2]
	size := max(floats.Norm(finest, math.Inf(1)), last.Row.Measures[schema.UMax])
	// Round-off grows with the operator's condition number, which is about cells^β.
	finestCells := last.Job.Cells * int(r.grid.Study.Refinement())
	condition := math.Pow(float64(finestCells), last.Job.Beta)
	fromMeshes, isRoundOff := estimateError([3][]float64(r.values), size, condition)
	var estimate float64
	var resolution evidence.Resolution
	if exact != nil {
		// The error can then be measured. The last change tells if it is small only by chance.
		estimate = max(1.25*distance(finest, exact), distance(finest, r.values[1]), epsilon*size)
	} else {
		estimate, isRoundOff, resolution = r.widen(fromMeshes, isRoundOff)
	}
	r.result.Doubt = resolution.Doubt
	switch {
	case resolution.JumpsInTime:
		estimate, r.result.Stop = math.Inf(1), JumpInTime
	case resolution.Doubt != "":
		estimate = math.Inf(1)
	case size == 0 && finestCells < defaultFinestCells[r.grid.Study.Dimensions()]/64 && 2*last.Job.Cells <= r.maxCells:
		// The meshes may all have missed a narrow pulse.
		estimate = math.Inf(1)
	case estimate <= r.result.Tolerance:
		r.result.Stop = Reached
	case exact != nil && estimate > 100*fromMeshes:
		r.result.Stop = ExactIsAway
	case isRoundOff:
		r.result.Stop = RoundOff
	}
	if r.result.ErrorEstimate = estimate; math.IsInf(estimate, 0) {
		r.result.ErrorEstimate = math.NaN()
	}
}

// widen raises an estimate from the largest changes to cover what those can hide.
func (r *refinement) widen(estimate float64, isRoundOff bool) (wider float64, stillRoundOff bool, resolution evidence.Resolution) {
	last := r.result.Last
	if last.Row.Predicted() != nil && !isRoundOff {
		estimate = max(estimate, slowestPoint([3][]float64(r.values)))
	}
	// Examining takes time, so it is for a mesh that may be the last, and for the first, where a jump ends the search.
	if estimate <= r.result.Tolerance || isRoundOff || 2*last.Job.Cells > r.maxCells || r.result.Halvings == 2 {
		resolution = r.examiner.Resolution(last.Job)
	}
	floor := resolution.HiddenError
	if resolution.IsErratic && r.grid.Study.Richardson {
		// The error of a jump's place is up to twice the change of stage cn on the finest mesh.
		floor = max(floor, 2.5*last.Row.Measures[schema.Diff2Max], 0.625*r.coarseChange)
	}
	return max(estimate, floor), isRoundOff && floor <= estimate, resolution
}

// compared returns a row's last stage and the exact solution, if there is one, at the
// observed points, or else at every stride-th node along each direction.
func compared(row *schema.Row, stride int) (values, exact []float64) {
	if observed := row.Predicted(); observed != nil {
		return observed, row.Probes().Exact
	}
	p := row.Profile
	stage := p.Rem2
	if stage == nil {
		stage = p.CN
	}
	nx, ny := len(p.X), max(len(p.Y), 1)
	for i, v := range stage {
		if x, y, z := i%nx, i/nx%ny, i/nx/ny; x%stride == 0 && y%stride == 0 && z%stride == 0 {
			if values = append(values, v); p.Exact != nil {
				exact = append(exact, p.Exact[i])
			}
		}
	}
	return values, exact
}

func (r *refinement) addTo(findings *Findings) {
	findings.Refinements = append(findings.Refinements, r.result)
}

func (r *refinement) misfit() float64 { return math.NaN() }
