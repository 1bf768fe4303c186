package report

import (
	"context"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/report/convergence"
	"github.com/fracsweep/sweep/schema"
)

// A report may solve jobs to measure the error of a series' fixed step. These
// bound their estimated cost, so that the same directory gives the same report.
const (
	// reportSeconds is for all such jobs of a report, and checkSeconds for each of a check.
	reportSeconds, checkSeconds = 3, 30
	mostSolveBytes              = 1 << 30
)

// withFinerFixedStep returns the measure of a row's job with the fixed step
// divided by a factor, and that factor. It takes a stored row if there is one,
// and otherwise solves the job. The measure is NaN if that would cost too much.
func (a *analysis) withFinerFixedStep(row int, by convergence.Direction, factor int) (measure, actual float64) {
	fixed := convergence.Ladder{By: convergence.ByH}
	if by == convergence.ByH {
		fixed.By = convergence.ByTau
	}
	refined, here := convergence.Ladder{By: by}, a.point(row)
	from, _ := slices.BinarySearchFunc(a.rows, row, func(p, q int) int { return compareRows(a.varying, p, q) })
	for _, other := range a.rows[from:] {
		if compareRows(a.varying, other, row) != 0 {
			break
		}
		if p := a.point(other); refined.Refined(p) == refined.Refined(here) && fixed.Refined(p) >= factor*fixed.Refined(here) {
			return a.values.at(other), float64(fixed.Refined(p)) / float64(fixed.Refined(here))
		}
	}
	job := a.job(row)
	if by == convergence.ByH {
		job.Steps *= factor
	} else {
		job.Cells *= factor
	}
	return a.solve(job), float64(factor)
}

// solve returns the measure of a job that has no row, or NaN.
func (a *analysis) solve(job schema.Job) float64 {
	cost, allowed := a.examiner.Cost(job), reportSeconds-a.spentSeconds
	if a.isChecked {
		allowed = checkSeconds
	}
	if cost.Seconds > allowed || cost.Bytes > mostSolveBytes {
		return math.NaN()
	}
	a.spentSeconds += cost.Seconds
	// A job that fails is no evidence, and the note says that there is none.
	if row, err := a.examiner.Solve(context.Background(), job); err == nil {
		for _, c := range a.tables.Measures {
			if c.Name == a.columnName {
				return c.Number(&row)
			}
		}
	}
	return math.NaN()
}
