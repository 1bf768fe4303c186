package schema

import (
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/text/decimal"
	"github.com/fracsweep/sweep/solver"
)

// Job is one point of a grid, with its steps rounded to whole counts.
type Job struct {
	// Scheme is "wsgd", "grunwald" or "centred".
	Scheme string
	// Alpha is 0 if the grid has no alpha.
	Alpha, Beta   float64
	KAlpha, KBeta float64
	Length, TEnd  float64
	Cells, Steps  int
	// TypedH and TypedTau are the steps before rounding. Each is 0 unless a
	// formula of the problem uses it, for only then is it part of the job.
	TypedH, TypedTau float64
	// Own holds the values of Study.OwnAxes.
	Own []float64
}

// H is the space step that the job uses.
func (j Job) H() float64 { return decimal.Step(j.Length, j.Cells) }

// Tau is the time step that the job uses. Like H it is the number that one would
// type: 0.1 for a TEnd of 0.7 in 7 steps.
func (j Job) Tau() float64 { return decimal.Step(j.TEnd, j.Steps) }

// Options returns the solver's options for a job. Unlike Model.Options, it reads the study's settings anew at each
// call. It returns zero Options, which the solver refuses, if they do not compile.
func (s Study) Options(j Job, method solver.Method) solver.Options {
	options, err := s.internal().Options()
	if err != nil {
		return solver.Options{}
	}
	return options.For(study.Job(j), method)
}

// Describe lists a job's parameters for people.
func (s Study) Describe(j Job) string { return s.internal().Describe(study.Job(j)) }

func publicJob(j job.Job) Job { return Job(study.JobFrom(j)) }

// JobID identifies a job on any machine and in any release.
type JobID [16]byte

// String is the text of the job_id column.
func (id JobID) String() string { return job.ID(id).String() }

// Identifier computes the ids of one study's jobs. It is safe for concurrent use.
type Identifier struct{ study [16]byte }

// Identifier hashes what the study's jobs share, its settings included. The
// method, the profile setting and the label of a [problem] table change no value
// in a row, so they stay out.
func (s Study) Identifier() Identifier { return Identifier{s.internal().Hash()} }

// ID returns the id of j. Stored rows are found by it: this computation must never change.
func (i Identifier) ID(j Job) JobID {
	return JobID((&job.Study{Hash: i.study, IDOrder: study.IDOrder}).ID(study.Job(j).Values(nil)))
}

// NewSweepID returns a random id for a new results directory.
func NewSweepID() string { return job.NewSweepID() }

// IsSweepID reports whether text has the form of a sweep's id, and so is safe
// in a NATS subject.
func IsSweepID(text string) bool { return job.IsSweepID(text) }
