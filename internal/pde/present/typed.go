package present

import (
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/report"
	"github.com/fracsweep/sweep/internal/text/decimal"
)

// typedSteps returns a parameter for each step that the [problem] formulas use and that
// rounding has moved. The formulas see the step as it was typed, before it is rounded to
// divide its extent. That value is an input of the job, but runs has no column for it.
func (pr *presenter) typedSteps() (typed report.Parameters, err error) {
	for _, step := range []report.Step{pr.h, pr.tau} {
		if !pr.study.ProblemUses(step.Name) {
			continue
		}
		values, err := pr.recoverInput(slices.Index(pr.Study.Numbers, step.Name))
		if err != nil {
			return nil, err
		}
		for row, v := range values {
			if !math.IsNaN(v) && !decimal.Alike(v, step.Size(row)) {
				typed = append(typed, &report.Parameter{Name: "typed_" + step.Name, Symbol: "typed " + step.Symbol, Column: values})
				break
			}
		}
	}
	return typed, nil
}

// recoverInput returns Job.Numbers[index] for each row, by finding the row's id among
// the jobs of the stored grids. It is NaN for a row whose grid is gone.
func (pr *presenter) recoverInput(index int) (report.Column, error) {
	rowOf, err := pr.RowsByID()
	if err != nil {
		return nil, err
	}
	values := slices.Repeat(report.Column{math.NaN()}, len(rowOf))
	for _, path := range slices.Backward(pr.Snapshot.GridPaths()) {
		if len(rowOf) == 0 {
			break
		}
		grid, err := pr.Snapshot.ReadGrid(path)
		if err != nil {
			continue // The rows are sound without it.
		}
		for j := range grid.Jobs {
			id := pr.Study.ID(j)
			if row, ok := rowOf[id]; ok {
				values[row] = j.Numbers[index]
				delete(rowOf, id)
			}
		}
	}
	return values, nil
}
