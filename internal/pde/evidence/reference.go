package evidence

import (
	"context"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/pde/problem"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/solver"
)

// ErrorEstimates solves jobs of one problem again, from coarse to fine, and returns the error of each against a
// reference solution, in the max norm or in the L2 norm of a unit domain. The reference is the extrapolated solution of
// the finest job with its steps halved. A job whose nodes are not all in that reference gets a reference of its own.
//
// This follows the true error far more closely than diff1 does. Near its ends, a fractional problem has an error of
// order h or worse, of which a difference between two meshes shows only a small part. Extrapolating with the powers 1
// and 2 recovers the full error.
func (e *Examiner) ErrorEstimates(ctx context.Context, jobs []study.Job, isL2 bool) (estimates []float64, err error) {
	p, err := e.problemOf(jobs[0])
	if err != nil {
		return nil, err
	}
	isFractional := slices.ContainsFunc(problem.Directions(&p), func(d solver.Direction) bool { return d.Beta < 2 || d.KAlpha != 0 })
	ladder := solver.NewLadder(p)
	estimates = make([]float64, len(jobs))
	var reference *solver.Profile
	for i, j := range slices.Backward(jobs) {
		o := e.profileOptions(j)
		finer := halved(o)
		if o.Richardson = false; isFractional && o.Halve != solver.HalveTau {
			finer.Exponents = [2]float64{1, 2}
		}
		solved, err := ladder.Solve(ctx, o)
		if err != nil {
			return nil, err
		}
		if reference == nil || stride(reference, solved.Profile) == 0 {
			result, err := ladder.Solve(ctx, finer)
			if err != nil {
				return nil, err
			}
			reference = result.Profile
		}
		estimates[i] = errorAgainst(reference, solved.Profile, isL2)
	}
	return estimates, nil
}

// stride returns how many cells of the reference solution make up one cell of a profile. It returns 0 unless that
// number is whole, and the same along every direction.
func stride(reference, p *solver.Profile) int {
	n := (len(reference.X) - 1) / (len(p.X) - 1)
	nests := func(fine, coarse []float64) bool { return len(coarse) == 0 || len(fine)-1 == n*(len(coarse)-1) }
	if nests(reference.X, p.X) && nests(reference.Y, p.Y) && nests(reference.Z, p.Z) {
		return n
	}
	return 0
}

// EstimatesCost is about what ErrorEstimates needs, given the finest of its jobs. The coarser ones add little.
func (e *Examiner) EstimatesCost(finest study.Job) solver.Cost {
	if e.fault != nil {
		return solver.Cost{}
	}
	return solver.Estimate(halved(e.profileOptions(finest)), e.model.Shape())
}

// profileOptions ask for a job's solution at t_end and nothing else.
func (e *Examiner) profileOptions(job study.Job) solver.Options {
	o := e.model.Options(job, solver.Auto)
	o.Observe, o.Profile = nil, true
	return o
}

// errorAgainst compares stage cn of a profile with stage rem2 of a reference, whose nodes include the profile's.
func errorAgainst(reference, p *solver.Profile, isL2 bool) float64 {
	n := stride(reference, p)
	nx, ny, most, squares := len(p.X), max(len(p.Y), 1), 0.0, 0.0
	for i, u := range p.CN {
		x, y, z := i%nx, i/nx%ny, i/nx/ny
		at := n * (x + len(reference.X)*(y+len(reference.Y)*z))
		if d := math.Abs(u - reference.Rem2[at]); d > 0 { // A node outside a region is NaN.
			most, squares = max(most, d), squares+d*d
		}
	}
	if isL2 {
		return math.Sqrt(squares / float64((nx-1)*max(ny-1, 1)*max(len(p.Z)-1, 1)))
	}
	return most
}
