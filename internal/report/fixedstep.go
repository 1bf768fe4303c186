package report

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/report/convergence"
	"github.com/fracsweep/sweep/schema"
)

// A report may solve jobs to measure the error of a series' fixed step, or to draw
// a curve. These bound their estimated cost, so that the same directory gives the same report.
const (
	// reportSeconds is for all such jobs of a report, and checkSeconds for each of a check.
	reportSeconds, checkSeconds = 1, 30
	mostSolveBytes              = 1 << 30
	// A report of more rows solves none. That time would settle only its first series, and the others get a note.
	mostRowsToComplete = 100_000
)

// withFinerFixedStep returns the measure of a row's job with the fixed step
// divided by a factor, and that factor. It takes a stored row if there is one,
// and otherwise solves the job. The measure is NaN if that would cost too much.
func (a *analysis) withFinerFixedStep(row int, by convergence.Direction, factor int) (measure, actual float64) {
	job := a.job(row)
	if by == convergence.ByH {
		job.Steps *= factor
	} else {
		job.Cells *= factor
	}
	here, wanted := a.point(row), convergence.Point{Cells: job.Cells, Steps: job.Steps}
	for {
		i, _ := slices.BinarySearchFunc(a.rows, wanted, func(other int, p convergence.Point) int {
			return cmp.Or(compareRows(a.varying, other, row), a.point(other).Compare(p))
		})
		if i == len(a.rows) || compareRows(a.varying, a.rows[i], row) != 0 {
			break
		}
		found := a.point(a.rows[i])
		if by == convergence.ByH && found.Cells == here.Cells {
			return a.values.at(a.rows[i]), float64(found.Steps) / float64(here.Steps)
		}
		if by == convergence.ByH {
			break
		}
		if found.Steps == here.Steps {
			return a.values.at(a.rows[i]), float64(found.Cells) / float64(here.Cells)
		}
		wanted.Cells = max(found.Cells, wanted.Cells+1)
	}
	return a.solve(job), float64(factor)
}

// affords reports whether the report may solve a job, and if so counts its cost as spent.
func (s *source) affords(job schema.Job) bool {
	cost, allowed := s.examiner.Cost(job), reportSeconds-s.spentSeconds
	if s.isChecked {
		allowed = checkSeconds
	}
	if cost.Seconds > allowed || cost.Bytes > mostSolveBytes {
		return false
	}
	s.spentSeconds += cost.Seconds
	return true
}

// solve returns the measure of a job that has no row, or NaN.
func (a *analysis) solve(job schema.Job) float64 {
	if (!a.isChecked && len(a.rows) > mostRowsToComplete) || !a.affords(job) {
		return math.NaN()
	}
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
