// Package pde is the built-in kind of job: solving the space-fractional
// advection-dispersion equation. It connects the runner's types in package job to
// the packages below it:
//
//   - gridfile reads the equation's part of a grid file.
//   - study holds its keys and columns, and turns a job into a solver.Problem.
//   - problem compiles the formulas of a problem, and derives sources.
//   - spectral computes the solution for exact = "auto".
//   - evidence looks for what a mesh misses of a problem.
//   - present describes and draws the equation's results for the report.
//
// scheme.go runs a user's program as one more scheme.
package pde

import (
	"encoding/json"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/pde/study"
)

func init() { job.Register(Kind{}) }

// Kind is the equation as a job.Kind.
type Kind struct{}

var (
	_ job.Comparer  = Kind{}
	_ job.Describer = Kind{}
	_ job.Rereader  = Kind{}
)

// NewStudy returns a study of the equation as the runner sees it.
func NewStudy(s study.Study) *job.Study {
	described := s.Tables().Study
	described.Kind = Kind{}
	described.Definition, _ = json.Marshal(s) // Texts and booleans always encode.
	return &described
}

// StudyOf is the inverse of NewStudy.
func StudyOf(s *job.Study) study.Study {
	typed := study.Study{Observations: s.Observations, Curves: s.InputCurves}
	_ = json.Unmarshal(s.Definition, &typed) // NewStudy encoded it.
	return typed
}

func (Kind) Name() string { return job.FirstKind }

func (Kind) ReadStudy(definition []byte) (*job.Study, error) {
	var s study.Study
	if err := json.Unmarshal(definition, &s); err != nil {
		return nil, err
	}
	return NewStudy(s), nil
}

func (Kind) Difference(there, here *job.Study) string {
	return StudyOf(there).Difference(StudyOf(here))
}

func (Kind) Describe(s *job.Study, j job.Job) string {
	return StudyOf(s).Describe(study.JobFrom(j))
}
