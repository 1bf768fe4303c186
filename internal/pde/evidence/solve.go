package evidence

import (
	"context"
	"slices"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/pde/problem"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/solver"
)

func (e *Examiner) problemOf(j study.Job) (solver.Problem, error) {
	if e.fault != nil {
		return solver.Problem{}, e.fault
	}
	return e.model.Problem(j)
}

// Cost estimates the time and memory that Solve needs.
func (e *Examiner) Cost(job study.Job) solver.Cost {
	if e.fault != nil {
		return solver.Cost{}
	}
	return solver.Estimate(e.model.Options(job, solver.Auto), e.model.Shape())
}

// TimeShare estimates the share of a job's time that goes to its coarsest meshes. count is the number of those meshes.
func (e *Examiner) TimeShare(job study.Job, count int) float64 {
	if e.fault != nil {
		return 1
	}
	o := e.model.Options(job, solver.Auto)
	whole, part := solver.Estimate(o, e.model.Shape()).Seconds, 0.0
	o.Richardson = false
	for range count {
		part += solver.Estimate(o, e.model.Shape()).Seconds
		o = halved(o)
	}
	return min(part/whole, 1)
}

// halved returns the options of a job's second mesh.
func halved(o solver.Options) solver.Options {
	if o.Halve != solver.HalveTau {
		o.Cells, o.CellsY, o.CellsZ = 2*o.Cells, 2*o.CellsY, 2*o.CellsZ
	}
	if o.Halve != solver.HalveH && !o.Steady {
		o.Steps *= 2
	}
	return o
}

// Solve gives the row of a job that the sweep did not run.
func (e *Examiner) Solve(ctx context.Context, j study.Job) (row job.Row, err error) {
	if e.fault != nil {
		return row, e.fault
	}
	p, err := e.model.ProblemWithExact(ctx, j)
	if err != nil {
		return row, err
	}
	result, err := solver.Solve(ctx, p, e.model.Options(j, solver.Auto))
	if err != nil {
		return row, err
	}
	tables := e.study.Tables()
	row = tables.NewRow(j.Values(nil), nil)
	err = tables.Fill(&row, &result)
	return row, err
}

// Direction is one direction of a job's domain, with its count of cells.
type Direction struct {
	solver.Direction
	Cells int
}

// Across returns a job's directions other than x.
func (e *Examiner) Across(job study.Job) (across []Direction) {
	if e.fault != nil || e.study.Dimensions() == 1 {
		return nil
	}
	// Callers pass jobs that were solved, so there is no error.
	p, _ := e.model.Problem(job)
	o := e.model.Options(job, solver.Auto)
	for i, d := range problem.Directions(&p)[1:] {
		across = append(across, Direction{d, cellsAlong(1+i, o)})
	}
	return across
}

// Probe solves a job, and returns the solution at the given points instead of the study's
// observations.
func (e *Examiner) Probe(ctx context.Context, job study.Job, at solver.Observations) (*solver.Probes, error) {
	p, err := e.problemOf(job)
	if err != nil {
		return nil, err
	}
	o := e.model.Options(job, solver.Auto)
	o.Observe, o.Profile = &at, false
	result, err := solver.Solve(ctx, p, o)
	return result.Probes, err
}

// Initial returns a job's initial data on every combination of the axes. It is nil if there are none, if the data hold
// a point mass, or if they are not finite there.
func (e *Examiner) Initial(job study.Job, axes [3][]float64) []float64 {
	p, err := e.problemOf(job)
	data := initialOf(&p)
	if err != nil || slices.ContainsFunc(data.Products, func(p solver.Product) bool { return p.X.Point || p.Y.Point || p.Z.Point }) {
		return nil
	}
	values, err := pointSet{axes: axes}.values(data, 0)
	if err != nil || largest(values[0]) == 0 {
		return nil
	}
	return values[0]
}
