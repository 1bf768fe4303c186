package pde

import (
	"slices"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/pde/gridfile"
	"github.com/fracsweep/sweep/internal/pde/study"
)

func (Kind) ReadGrid(path string, text []byte, observations *observe.Set) (*job.Grid, error) {
	file, err := gridfile.ParseWith(path, text, study.HasColumn, observations)
	if err != nil {
		return nil, err
	}
	grid := &job.Grid{
		Source: slices.Clone(text), Study: NewStudy(file.Study), Method: string(file.Method),
		Labels: file.Labels, Notices: file.Notices, Varied: file.Varied(), Refine: (*job.Refine)(file.Refine),
	}
	grid.Jobs = func(yield func(job.Job) bool) {
		var slab job.Slab
		file.Jobs(func(j study.Job) bool { return yield(j.Values(&slab)) })
	}
	if file.Fitted == nil {
		return grid, nil
	}
	grid.Fit = &job.Fit{Combinations: func(yield func(job.Combination) bool) {
		file.Combinations(func(c gridfile.Combination) bool {
			return yield(func(shares []float64) (job.Job, bool) {
				j, ok := c.Job(shares)
				return j.Values(nil), ok
			})
		})
	}}
	grid.Fit.Trials, grid.Fit.HasStart = file.Trials()
	for _, v := range file.Fitted {
		grid.Fit.Axes = append(grid.Fit.Axes, job.FittedAxis{Name: v.Name, From: v.From, To: v.To, Log: v.Log, At: v.At})
	}
	return grid, nil
}
