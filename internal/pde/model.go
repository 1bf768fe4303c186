package pde

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/pde/evidence"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/solver"
)

// model is a compiled study of the equation.
type model struct {
	study    study.Study
	compiled *study.Model
	tables   *study.Tables
	// examiner is built on first use, since only a refinement needs it.
	examiner func() *evidence.Examiner
}

var (
	_ job.Checker    = (*model)(nil)
	_ job.Sharer     = (*model)(nil)
	_ job.Refiner    = (*model)(nil)
	_ job.Widener    = (*model)(nil)
	_ job.MeshCritic = (*model)(nil)
)

func (Kind) Compile(described *job.Study) (job.Model, error) {
	s := StudyOf(described)
	compiled, err := s.Compile()
	if err != nil {
		return nil, err
	}
	return &model{s, compiled, s.Tables(), sync.OnceValue(func() *evidence.Examiner { return evidence.New(s) })}, nil
}

func (m *model) Check(j job.Job) error {
	_, err := m.compiled.Problem(study.JobFrom(j))
	return err
}

func (m *model) Estimator(method string) func(job.Job) job.Cost {
	estimate := Estimator(m.compiled, solver.Method(method))
	return func(j job.Job) job.Cost { return job.Cost(estimate(study.JobFrom(j))) }
}

// Estimator returns a function that gives solver.Estimate of a job. It remembers its
// last answer, so it is quick for a run of jobs on the same mesh.
func Estimator(m *study.Model, method solver.Method) func(study.Job) solver.Cost {
	var last study.Job
	var cost solver.Cost
	// In a box, the cells along y and z can depend on any other value of the job.
	inBox, exact := m.Shape().Dimensions > 1, m.ExactCost()
	return func(j study.Job) solver.Cost {
		sameMesh := j.Cells == last.Cells && j.Steps == last.Steps && j.TEnd == last.TEnd && j.Scheme == last.Scheme
		sameMatrix := (j.Beta == 2 && j.KAlpha == 0) == (last.Beta == 2 && last.KAlpha == 0)
		if inBox || !sameMesh || !sameMatrix || cost.Bytes == 0 {
			last, cost = j, solver.Estimate(m.Options(j, method), m.ShapeOf(j))
			cost = solver.Cost{Seconds: cost.Seconds + exact.Seconds, Bytes: cost.Bytes + exact.Bytes, UsualBytes: cost.UsualBytes + exact.UsualBytes}
		}
		return cost
	}
}

// Related reports whether two jobs solve the same problem, and so may share meshes.
func (m *model) Related(a, b job.Job) bool {
	return m.compiled.SameProblem(study.JobFrom(a), study.JobFrom(b))
}

// SecondsAfter leaves out the meshes and the exact solution that the previous job has computed.
func (m *model) SecondsAfter(previous, next job.Job, method string) (seconds float64, shared bool) {
	if seconds, shared = m.secondsOfNewMesh(previous, next, method); shared || !m.study.ComputesExact() {
		return seconds, shared
	}
	j := study.JobFrom(next)
	return solver.Estimate(m.compiled.Options(j, solver.Method(method)), m.compiled.ShapeOf(j)).Seconds, true
}

// secondsOfNewMesh estimates the time of a job that reuses meshes of the previous job. That happens if a series halves
// or doubles the same step sizes that extrapolation halves. Two of the job's three meshes have then been solved
// already.
func (m *model) secondsOfNewMesh(previous, next job.Job, method string) (seconds float64, shared bool) {
	if !m.study.Richardson {
		return 0, false
	}
	before := m.compiled.Options(study.JobFrom(previous), solver.Method(method))
	options := m.compiled.Options(study.JobFrom(next), solver.Method(method))
	switch mesh := meshOf(options, 1); {
	case before.Scheme != options.Scheme:
		return 0, false
	case mesh == meshOf(before, 2): // Only the finest mesh is new.
		finest := meshOf(options, 4)
		options.Cells, options.CellsY, options.CellsZ, options.Steps = finest[0], finest[1], finest[2], finest[3]
		// The stiffness is proportional to τ/h^β.
		options.Stiffness *= math.Pow(m.study.Refinement(), next.Numbers[study.Beta]) / m.study.RefinementOf(study.Steps)
	case meshOf(options, 2) != meshOf(before, 1): // Otherwise only the coarsest is.
		return 0, false
	}
	options.Richardson = false
	return solver.Estimate(options, m.compiled.ShapeOf(study.JobFrom(next))).Seconds, true
}

// meshOf returns a job's cells along each direction and its number of time steps. The counts that the options refine
// are multiplied by the given factor.
func meshOf(o solver.Options, factor int) [4]int {
	inSpace, inTime := factor, factor
	switch o.Halve {
	case solver.HalveH:
		inTime = 1
	case solver.HalveTau:
		inSpace = 1
	}
	return [4]int{inSpace * o.Cells, inSpace * o.CellsY, inSpace * o.CellsZ, inTime * o.Steps}
}

// Runner solves jobs. Successive jobs of one problem share a solver.Ladder, which
// keeps the solutions on the meshes that they have in common.
func (m *model) Runner(method string, resources job.Resources) job.RunFunc {
	// These would escape to the heap for each job, so all jobs of a batch share them.
	var ladder solver.Ladder
	var result solver.Result
	var pause func(job.State) error
	forwardPause := func(s solver.State) error {
		return pause(job.State{Done: s.Done, Step: s.Step, Steps: s.Steps, Size: s.Size, WriterTo: s.WriterTo})
	}
	var ladderJob study.Job
	hasLadder := false
	return func(ctx context.Context, row *job.Row, checkpoints job.Checkpoints) (err error) {
		j := study.JobFrom(row.Job)
		reuse := hasLadder && m.compiled.SameProblem(ladderJob, j)
		hasLadder = false // A ladder that fails or panics is not used again.
		if !reuse {
			problem, err := m.compiled.ProblemWithExact(ctx, j)
			if err != nil {
				return err
			}
			ladder, ladderJob = *solver.NewLadder(problem), j
		}
		options := m.compiled.Options(j, solver.Method(method))
		options.Threads, options.Memory = resources.Threads, resources.Memory
		saving := solver.Checkpoints{From: checkpoints.From}
		if pause = checkpoints.Pause; pause != nil {
			saving.Pause = forwardPause
		}
		if options.External != nil {
			options.External, saving = m.withProgram(*options.External, resources.Program, row), solver.Checkpoints{}
		}
		if result, err = ladder.SolveWith(ctx, options, saving); errors.Is(err, solver.ErrCheckpoint) {
			return fmt.Errorf("%w%s", job.ErrCheckpoint, strings.TrimPrefix(err.Error(), solver.ErrCheckpoint.Error()))
		} else if err != nil {
			return err
		}
		hasLadder = true
		return m.tables.Fill(row, &result)
	}
}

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
	if m.study.ComputesExact() && floats.Distance(s.Values, s.Exact, math.Inf(1)) < study.WellAbove*row.Outputs[t.OutputIndex(study.ExactError)] {
		s.Exact = nil // It is too inexact to tell this row's error, which then has to be estimated from the meshes.
	}
	s.Size = max(floats.Norm(s.Values, math.Inf(1)), row.Outputs[t.OutputIndex("u_max")])
	finestCells := m.Cells(row.Job) * int(m.study.Refinement())
	s.Condition = math.Pow(float64(finestCells), row.Job.Numbers[study.Beta]) // This is about the operator's condition number.
	s.MayMissPulse = finestCells < defaultFinestCells[m.study.Dimensions()]/64
	return s
}

// everyNthNode returns a curve of the row's profile at every nth node along each direction,
// apart from the nodes outside a region.
func (m *model) everyNthNode(row *job.Row, curve string, n int) (values []float64) {
	nx, ny := len(m.tables.Curve(row, job.Profiles, "x")), max(len(m.tables.Curve(row, job.Profiles, "y")), 1)
	for i, v := range m.tables.Curve(row, job.Profiles, curve) {
		if x, y, z := i%nx, i/nx%ny, i/nx/ny; x%n == 0 && y%n == 0 && z%n == 0 && !math.IsNaN(v) {
			values = append(values, v)
		}
	}
	return values
}

func (m *model) Examine(row, coarser *job.Row) job.Examination {
	t, found := m.tables, m.examiner().Resolution(study.JobFrom(row.Job))
	least := found.HiddenError
	if found.IsErratic && m.study.Richardson {
		// A jump in the data is moved to the nearest node, which extrapolation hides. The resulting error is up to
		// twice the change of the unextrapolated solution (stage cn) on the finest mesh.
		change := floats.Distance(t.Curve(row, job.Probes, "cn"), t.Curve(coarser, job.Probes, "cn"), math.Inf(1))
		least = max(least, 2.5*row.Outputs[t.OutputIndex("diff2_max")], 0.625*change)
	}
	return job.Examination{LeastError: least, Doubt: found.Doubt, JumpsInTime: found.JumpsInTime}
}
