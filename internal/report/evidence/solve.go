package evidence

import (
	"cmp"
	"context"

	"github.com/fracsweep/sweep/schema"
	"github.com/fracsweep/sweep/solver"
)

// Cost estimates what Solve takes.
func (e *Examiner) Cost(job schema.Job) solver.Cost {
	if e.fault != nil {
		return solver.Cost{}
	}
	return solver.Estimate(e.study.Options(job, solver.Auto), e.model.Shape())
}

// Solve gives the row of a job that the sweep did not run.
func (e *Examiner) Solve(ctx context.Context, job schema.Job) (row schema.Row, err error) {
	if e.fault != nil {
		return row, e.fault
	}
	p, err := e.model.Problem(job)
	if err != nil {
		return row, err
	}
	result, err := solver.Solve(ctx, p, e.study.Options(job, solver.Auto))
	if err != nil {
		return row, err
	}
	err = e.study.Tables().Fill(&row, job, &result)
	return row, err
}

// Direction is one direction of a job's domain, with its count of cells.
type Direction struct {
	solver.Direction
	Cells int
}

// Across returns a job's directions other than x.
func (e *Examiner) Across(job schema.Job) (across []Direction) {
	if e.fault != nil || e.study.Dimensions() == 1 {
		return nil
	}
	// A job that has a row has a problem.
	p, _ := e.model.Problem(job)
	o := e.study.Options(job, solver.Auto)
	for i, d := range []*solver.Direction{p.Y, p.Z} {
		if d != nil {
			across = append(across, Direction{*d, cmp.Or([]int{o.CellsY, o.CellsZ}[i], o.Cells)})
		}
	}
	return across
}
