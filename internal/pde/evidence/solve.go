package evidence

import (
	"context"
	"slices"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/solver"
)

// Cost estimates what Solve takes.
func (e *Examiner) Cost(job study.Job) solver.Cost {
	if e.fault != nil {
		return solver.Cost{}
	}
	return solver.Estimate(e.model.Options(job, solver.Auto), e.model.Shape())
}

// Solve gives the row of a job that the sweep did not run.
func (e *Examiner) Solve(ctx context.Context, j study.Job) (row job.Row, err error) {
	if e.fault != nil {
		return row, e.fault
	}
	p, err := e.model.Problem(j)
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

// Peclet weighs the velocity of a job against its dispersion.
func (e *Examiner) Peclet(job study.Job) study.Peclet {
	if e.fault != nil {
		return study.Peclet{}
	}
	return e.model.Peclet(job)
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
	// A job that has a row has a problem.
	p, _ := e.model.Problem(job)
	o := e.model.Options(job, solver.Auto)
	for i, d := range []*solver.Direction{p.Y, p.Z} {
		if d != nil {
			across = append(across, Direction{*d, cellsAlong(1+i, o)})
		}
	}
	return across
}

// Probe solves a job for other points than those that its study observes.
func (e *Examiner) Probe(ctx context.Context, job study.Job, at solver.Observations) (*solver.Probes, error) {
	if e.fault != nil {
		return nil, e.fault
	}
	p, err := e.model.Problem(job)
	if err != nil {
		return nil, err
	}
	o := e.model.Options(job, solver.Auto)
	o.Observe, o.Profile = &at, false
	result, err := solver.Solve(ctx, p, o)
	return result.Probes, err
}

// Initial returns a job's initial data on every combination of the axes. It is nil
// if there are none, if they hold a point mass, or if they are not finite there.
func (e *Examiner) Initial(job study.Job, axes [3][]float64) []float64 {
	if e.fault != nil {
		return nil
	}
	p, err := e.model.Problem(job)
	data := initialOf(&p)
	if err != nil || slices.ContainsFunc(data.Products, func(p solver.Product) bool { return p.X.Point || p.Y.Point || p.Z.Point }) {
		return nil
	}
	s, err := net{axes: axes}.sample(data)
	if err != nil {
		return nil
	}
	values, err := s.at(0)
	if err != nil || largest(values[0]) == 0 {
		return nil
	}
	return values[0]
}
