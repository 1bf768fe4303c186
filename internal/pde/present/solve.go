package present

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/report/convergence"
	"github.com/fracsweep/sweep/internal/report/document"
	"github.com/fracsweep/sweep/internal/text/decimal"
	"github.com/fracsweep/sweep/solver"
)

// mostRowsToComplete is the number of rows above which a report solves no jobs, since its time would
// cover only its first few series.
const mostRowsToComplete = 100_000

// solve returns one output of a row's job on another mesh. It is NaN if that costs too much, or fails.
func (pr *presenter) solve(row int, mesh convergence.Point, output string) float64 {
	j := pr.job(row)
	j.Cells, j.Steps = int(mesh.Cells), int(mesh.Steps)
	if pr.isProgram(row) || (pr.Options.Check == nil && len(pr.Selected) > mostRowsToComplete) || !pr.forOrders.spend(pr.examiner.Cost(j)) {
		return math.NaN()
	}
	solved, err := pr.examiner.Solve(context.Background(), j)
	if err != nil {
		return math.NaN()
	}
	return solved.Outputs[pr.Study.OutputIndex(output)]
}

// errors implements report.Measure.Errors.
func (m *measure) errors(coarse, fine int) []float64 {
	jobs := []study.Job{m.job(coarse), m.job(fine)}
	if m.isProgram(fine) || !m.forOrders.spend(m.examiner.EstimatesCost(jobs[1])) {
		return nil
	}
	estimates, _ := m.examiner.ErrorEstimates(context.Background(), jobs, m.norm == "l2") // On an error they are nil.
	return estimates
}

// equationJob converts a job. A job that was rebuilt from a row lacks its typed steps, and gets the rounded steps instead.
func equationJob(values job.Job) study.Job {
	j := study.JobFrom(values)
	j.TypedH, j.TypedTau = cmp.Or(j.TypedH, decimal.Step(j.Length, j.Cells)), cmp.Or(j.TypedTau, decimal.Step(j.TEnd, j.Steps))
	return j
}

func (pr *presenter) ValuesAt(values job.Job, points *observe.Set) []float64 {
	j := equationJob(values)
	if j.Scheme == pr.study.ProgramScheme() || !pr.forCurves.spend(pr.examiner.Cost(j)) {
		return nil
	}
	probes, err := pr.examiner.Probe(context.Background(), j, solver.Observations{X: points.X, Y: points.Y, Z: points.Z, T: points.Times(j.TEnd)})
	switch {
	case err != nil:
		return nil
	case pr.drawnStage == "rem2":
		return probes.Rem2
	}
	return probes.CN
}

func (pr *presenter) InitialData(j job.Job, axes [3][]float64) []float64 {
	return pr.examiner.Initial(equationJob(j), axes)
}

// ProbeAccuracy reports the largest change that extrapolation made to a value, relative to the size of its row's values.
func (pr *presenter) ProbeAccuracy(rows []*job.Row, place func(row, observation int) string) document.Block {
	const mostShare = 0.1
	if !pr.study.Richardson {
		return document.Paragraph("Their error is unknown, as the grid says richardson = false. [refine] finds a mesh for a tolerance.")
	}
	var share, change float64
	var worstRow, worstPoint int
	for i, row := range rows {
		coarse, last := pr.Study.Curve(row, job.Probes, "cn"), pr.Study.Curve(row, job.Probes, "rem2")
		size := max(floats.Norm(last, math.Inf(1)), floats.Norm(coarse, math.Inf(1)))
		for k, v := range last {
			if d := math.Abs(v - coarse[k]); d > share*size {
				share, change, worstRow, worstPoint = d/size, d, i, k
			}
		}
	}
	if share == 0 {
		return document.Paragraph("Extrapolation did not change them.")
	}
	text := fmt.Sprintf("changed them by up to %s, or %s%% of the job's largest, at %s.", decimal.Significant(change, 2), decimal.Significant(100*share, 2), place(worstRow, worstPoint))
	if share > mostShare {
		return document.Warning("the mesh is too coarse for some of these values: extrapolation " + text +
			" Take more cells and steps, or add [refine]. No mesh gives values at a point mass in its first steps.")
	}
	if pr.study.Settings["halve"] != "" {
		return document.Paragraph("Extrapolation " + text + " It uses meshes with " + pr.halved() + ".")
	}
	return document.Paragraph("Extrapolation " + text + " That is about the error of stage cn; that of rem2 is usually much less.")
}
