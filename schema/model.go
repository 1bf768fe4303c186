package schema

import (
	"github.com/fracsweep/sweep/internal/pde"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/solver"
)

// Model is a compiled study: it turns jobs into problems for the solver. It is
// safe for concurrent use.
type Model struct{ compiled study.Model }

// Compile checks the study and compiles its formulas. It refuses a setting that
// this release does not know.
func (s Study) Compile() (*Model, error) {
	compiled, err := s.internal().Compile()
	if err != nil {
		return nil, err
	}
	return &Model{*compiled}, nil
}

// Shape describes the study's problems for solver.Estimate.
func (m *Model) Shape() solver.Shape { return m.compiled.Shape() }

// Problem returns the job's problem, for use by one goroutine. It fails if the
// job is outside the equation's domain or past a limit, or if the study's
// formulas contradict each other at the job's values.
func (m *Model) Problem(j Job) (solver.Problem, error) { return m.compiled.Problem(study.Job(j)) }

// Options are the solver's options for a job of the study.
func (m *Model) Options(j Job, method solver.Method) solver.Options {
	return m.compiled.Options(study.Job(j), method)
}

// SameProblem reports whether the problem of a serves b too, so that they may
// share a solver.Ladder.
func (m *Model) SameProblem(a, b Job) bool { return m.compiled.SameProblem(study.Job(a), study.Job(b)) }

// Estimator returns a function that gives solver.Estimate of a job. It is quick
// for a run of jobs on the same mesh, and is not safe for concurrent use.
func (m *Model) Estimator(method solver.Method) func(Job) solver.Cost {
	estimate := pde.Estimator(&m.compiled, method)
	return func(j Job) solver.Cost { return estimate(study.Job(j)) }
}
