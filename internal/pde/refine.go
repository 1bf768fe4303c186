package pde

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/solver"
)

// defaultFinestCells limits the finest mesh of a refinement without max_cells, by the
// number of dimensions. It keeps a tolerance that is out of reach from running for days.
var defaultFinestCells = [...]int{1: 1 << 16, 2: 1 << 11, 3: 1 << 8}

func (m *model) Halve(j job.Job, method string) (job.Job, error) {
	finer, err := m.compiled.Halve(study.JobFrom(j), solver.Method(method))
	return finer.Values(nil), err
}

func (*model) Cells(j job.Job) int { return int(j.Numbers[study.Cells]) }

func (m *model) DefaultMaxCells(start job.Job) int {
	return max(defaultFinestCells[m.study.Dimensions()]/int(m.study.Refinement()), 8*m.Cells(start))
}

// Solution returns a row's last stage at the observations, or else at the nodes of
// the refinement's first mesh.
func (m *model) Solution(row *job.Row, halvings int) job.Solution {
	t := m.tables
	s := job.Solution{Values: t.Predicted(row), Exact: t.Curve(row, job.Probes, "exact")}
	if s.AtObservations = s.Values != nil; !s.AtObservations {
		stage := "cn"
		if m.study.Richardson {
			stage = "rem2"
		}
		s.Values, s.Exact = m.everyNthNode(row, stage, 1<<halvings), m.everyNthNode(row, "exact", 1<<halvings)
	}
	s.Size = max(floats.Norm(s.Values, math.Inf(1)), row.Outputs[t.OutputIndex("u_max")])
	finestCells := m.Cells(row.Job) * int(m.study.Refinement())
	s.Condition = math.Pow(float64(finestCells), row.Job.Numbers[study.Beta]) // This is about the operator's condition number.
	s.MayMissPulse = finestCells < defaultFinestCells[m.study.Dimensions()]/64
	return s
}

// everyNthNode returns a curve of the row's profile at every nth node along each direction.
func (m *model) everyNthNode(row *job.Row, curve string, n int) (values []float64) {
	nx, ny := len(m.tables.Curve(row, job.Profiles, "x")), max(len(m.tables.Curve(row, job.Profiles, "y")), 1)
	for i, v := range m.tables.Curve(row, job.Profiles, curve) {
		if x, y, z := i%nx, i/nx%ny, i/nx/ny; x%n == 0 && y%n == 0 && z%n == 0 {
			values = append(values, v)
		}
	}
	return values
}

func (m *model) Examine(row, coarser *job.Row) job.Examination {
	t, found := m.tables, m.examiner().Resolution(study.JobFrom(row.Job))
	least := found.HiddenError
	if found.IsErratic && m.study.Richardson {
		// A jump in the data is moved to the nearest node, which extrapolation hides. The
		// error of that is up to twice the change of stage cn on the finest mesh.
		change := floats.Distance(t.Curve(row, job.Probes, "cn"), t.Curve(coarser, job.Probes, "cn"), math.Inf(1))
		least = max(least, 2.5*row.Outputs[t.OutputIndex("diff2_max")], 0.625*change)
	}
	return job.Examination{LeastError: least, Doubt: found.Doubt, JumpsInTime: found.JumpsInTime}
}
