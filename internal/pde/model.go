package pde

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"sync"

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
	_ job.Checker = (*model)(nil)
	_ job.Sharer  = (*model)(nil)
	_ job.Refiner = (*model)(nil)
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
	inBox := m.Shape().Dimensions > 1
	return func(j study.Job) solver.Cost {
		sameMesh := j.Cells == last.Cells && j.Steps == last.Steps && j.TEnd == last.TEnd && j.Scheme == last.Scheme
		if inBox || !sameMesh || cost.Bytes == 0 {
			last, cost = j, solver.Estimate(m.Options(j, method), m.Shape())
		}
		return cost
	}
}

// Related reports whether two jobs solve the same problem, and so may share meshes.
func (m *model) Related(a, b job.Job) bool {
	return m.compiled.SameProblem(study.JobFrom(a), study.JobFrom(b))
}

// SecondsAfter finds the saving in a series that halves or doubles all steps. Two of
// the next job's three meshes have then been solved already.
func (m *model) SecondsAfter(previous, next job.Job, method string) (seconds float64, shared bool) {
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
		options.Stiffness *= math.Pow(4, next.Numbers[study.Beta]-1) // It is proportional to τ/h^β.
	case meshOf(options, 2) != meshOf(before, 1): // Otherwise only the coarsest is.
		return 0, false
	}
	options.Richardson = false
	return solver.Estimate(options, m.compiled.Shape()).Seconds, true
}

// meshOf returns the cells along each direction and the steps, times a factor.
func meshOf(o solver.Options, factor int) [4]int {
	return [4]int{factor * o.Cells, factor * o.CellsY, factor * o.CellsZ, factor * o.Steps}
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
			problem, err := m.compiled.Problem(j)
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
		if result, err = ladder.SolveWith(ctx, options, saving); errors.Is(err, solver.ErrCheckpoint) {
			return fmt.Errorf("%w%s", job.ErrCheckpoint, strings.TrimPrefix(err.Error(), solver.ErrCheckpoint.Error()))
		} else if err != nil {
			return err
		}
		hasLadder = true
		return m.tables.Fill(row, &result)
	}
}
