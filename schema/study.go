// Package schema has the types that Go programs use with sweep: a grid file, the
// jobs that it expands to, and the rows that they give.
//
// These types describe the built-in equation, and they keep working in every later
// release. sweep itself works with jobs of any kind, and converts at this boundary.
package schema

import (
	"context"
	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/pde"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/solver"
)

// FormatVersion is the newest version of results directories and broker messages
// that this release reads and writes. See Study.Format.
const FormatVersion = job.FormatVersion

// Study is what all jobs in one results directory have in common.
type Study struct {
	// Problem is a built-in's name, or the label of a problem given by Formulas.
	Problem string `json:"problem"`
	// Formulas is nil for a built-in problem.
	Formulas *Formulas `json:"formulas,omitempty"`
	// OwnAxes names the user's own axes, sorted. Job.Own follows this order.
	OwnAxes    []string `json:"own_axes,omitempty"`
	Richardson bool     `json:"richardson"`
	Profile    bool     `json:"profile"`
	// Settings holds the text of every other key of the grid file that is not
	// at its default, by its path, such as "problem.velocity".
	Settings map[string]string `json:"settings,omitempty"`
	// Observations is nil unless the grid has [observe]. Settings holds their
	// digest, by which they enter job ids.
	Observations *Observations `json:"-"`
	// Curves holds the tables under [curves], sorted by name. Settings holds their digests too.
	Curves []Curve `json:"-"`
}

// Curve is a measured function that the study's formulas call by its Name. It has the value U[i] at T[i], is linear
// between those points, and is constant beyond them. Its slices are shared, and must not be changed.
type Curve = formula.Curve

// Format is the lowest version of directories and messages that holds the
// study. A release that knows no settings would ignore them and solve another
// problem, so a study with settings needs a format that such a release refuses.
// So does a study with a point mass, whose jobs that release would fail.
func (s Study) Format() int { return s.internal().Format() }

// Dimensions is 1, 2 or 3.
func (s Study) Dimensions() int { return s.internal().Dimensions() }

// Formulas is the [problem] table as typed. A key that was left out is empty.
type Formulas struct {
	Length  string `json:"length,omitempty"`
	Initial string `json:"initial,omitempty"`
	Source  string `json:"source,omitempty"`
	Exact   string `json:"exact,omitempty"`
}

// Difference names the first thing in which other differs from s, as in "richardson is true there and false here". It
// is empty for the same study, however its formulas are spelt. Job ids follow the spelling, so a directory keeps the
// spelling that it began with.
func (s Study) Difference(other Study) string { return s.internal().Difference(other.internal()) }

// ProblemUses reports whether the [problem] formulas use any of the names.
func (s Study) ProblemUses(names ...string) bool { return s.internal().ProblemUses(names...) }

// ProblemAxes returns those of OwnAxes that the [problem] formulas use. The remaining axes only determine other axes.
func (s Study) ProblemAxes() []string {
	var used []string
	for _, name := range s.OwnAxes {
		if s.ProblemUses(name) {
			used = append(used, name)
		}
	}
	return used
}

// internal converts the study for the packages below this one, which cannot import it.
func (s Study) internal() study.Study {
	return study.Study{Problem: s.Problem, Formulas: (*study.Formulas)(s.Formulas), OwnAxes: s.OwnAxes,
		Richardson: s.Richardson, Profile: s.Profile, Settings: s.Settings, Observations: (*observe.Set)(s.Observations), Curves: s.Curves}
}

func publicStudy(s study.Study) Study {
	return Study{Problem: s.Problem, Formulas: (*Formulas)(s.Formulas), OwnAxes: s.OwnAxes,
		Richardson: s.Richardson, Profile: s.Profile, Settings: s.Settings, Observations: (*Observations)(s.Observations), Curves: s.Curves}
}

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
// formulas contradict each other at the job's values. With exact = "auto" it also
// computes the exact solution, which may take seconds, or fail.
func (m *Model) Problem(j Job) (solver.Problem, error) {
	return m.compiled.ProblemWithExact(context.Background(), study.Job(j))
}

// Options are the solver's options for a job of the study.
func (m *Model) Options(j Job, method solver.Method) solver.Options {
	return m.compiled.Options(study.Job(j), method)
}

// SameProblem reports whether the problem of a serves b too, so that they may
// share a solver.Ladder.
func (m *Model) SameProblem(a, b Job) bool { return m.compiled.SameProblem(study.Job(a), study.Job(b)) }

// Estimator returns a function that estimates a job's cost, as solver.Estimate does. The function is quick for a run of
// jobs on the same mesh, and is not safe for concurrent use.
func (m *Model) Estimator(method solver.Method) func(Job) solver.Cost {
	estimate := pde.Estimator(&m.compiled, method)
	return func(j Job) solver.Cost { return estimate(study.Job(j)) }
}
