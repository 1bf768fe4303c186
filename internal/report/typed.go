package report

import (
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/text/decimal"
	"github.com/fracsweep/sweep/schema"
)

// typedStep describes a step as the [problem] formulas see it: before it is
// rounded to divide its extent. That is an input of a job, but runs has no column
// for it and may gain none, so it is recovered from the grids that were submitted.
type typedStep struct {
	name, symbol string
	typed        func(*schema.Job) float64
	used         func(s *source, row int) float64
}

var typedSteps = []typedStep{
	{"h", "h", func(j *schema.Job) float64 { return j.TypedH }, (*source).h},
	{"tau", "τ", func(j *schema.Job) float64 { return j.TypedTau }, (*source).tau},
}

// loadTypedSteps makes a parameter of each step that the formulas use and
// rounding has moved. It is null in a row whose grid is gone.
func (s *source) loadTypedSteps() error {
	for _, step := range typedSteps {
		if !s.study.ProblemUses(step.name) {
			continue
		}
		values, err := s.recoverInput(step.typed)
		if err != nil {
			return err
		}
		for row, v := range values {
			if !math.IsNaN(v) && !decimal.Alike(v, step.used(s, row)) {
				s.typed = append(s.typed, &parameter{name: "typed_" + step.name, symbol: "typed " + step.symbol, column: values})
				break
			}
		}
	}
	s.parameters = slices.Insert(s.parameters, slices.Index(s.parameters, s.alpha), s.typed...)
	return nil
}

// recoverInput finds the job of each row in the stored grids, by its id.
func (s *source) recoverInput(input func(*schema.Job) float64) (column, error) {
	rowOf, rows := make(map[schema.JobID]int, s.snapshot.Rows), 0
	if err := s.snapshot.EachID(func(id schema.JobID) bool {
		rowOf[id], rows = rows, rows+1
		return true
	}); err != nil {
		return nil, err
	}
	values, ids := slices.Repeat(column{math.NaN()}, rows), s.study.Identifier()
	for _, path := range slices.Backward(s.snapshot.GridPaths()) {
		if len(rowOf) == 0 {
			break
		}
		grid, err := s.snapshot.ReadGrid(path)
		if err != nil {
			continue // The rows are sound without it.
		}
		for job := range grid.Jobs() {
			id := ids.ID(job)
			if row, ok := rowOf[id]; ok {
				values[row] = input(&job)
				delete(rowOf, id)
			}
		}
	}
	return values, nil
}
