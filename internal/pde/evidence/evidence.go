// Package evidence examines a study's problems for faults that its rows may not
// show: a source that does not go with the exact solution, data that change
// between time levels or between nodes, and ringing. It needs only the study and a job.
package evidence

import (
	"maps"
	"math"

	"github.com/fracsweep/sweep/internal/pde/problem"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/solver"
)

// Examiner examines the problems of one study. It is safe for concurrent use.
type Examiner struct {
	study study.Study
	// options holds what the study sets for all of its jobs.
	options solver.Options
	// The problems of withBreaks are those of model, and list the times at which
	// their source switches or peaks. Both are unusable if fault is set.
	model, withBreaks *study.Model
	fault             error
	// derivations are empty unless the study has an exact solution and types its source, or has none.
	derivations []derivation
}

// New compiles a study. If that fails, so does every examination.
func New(s study.Study) *Examiner {
	e := &Examiner{study: s, derivations: derivationsOf(s)}
	if e.model, e.fault = s.Compile(study.HasColumn); e.fault != nil {
		return e
	}
	e.options = e.model.Options(study.Job{}, solver.Auto)
	// The breaks are worked out only for the rule that needs them.
	s.Settings = map[string]string{}
	maps.Copy(s.Settings, e.study.Settings)
	s.Settings["time_rule"] = string(solver.Mean)
	e.withBreaks, e.fault = s.Compile(study.HasColumn)
	return e
}

// Presumed is what can be said of the source without examining a problem.
func (e *Examiner) Presumed() Agreement {
	if hasTypedSource(e.study) {
		return Unknown
	}
	return Agrees
}

// SameProblem reports whether two jobs can be examined together.
func (e *Examiner) SameProblem(a, b study.Job) bool {
	return e.fault == nil && e.model.SameProblem(a, b)
}

// Findings is what the examination of one problem shows.
type Findings struct {
	Source Agreement
	// Gap is set if Source is Disagrees.
	Gap Gap
	// Switch is a time at which the source jumps, or 0 if there is none or the
	// time rule follows jumps.
	Switch float64
	// Jobs has an entry for each job that was examined.
	Jobs []JobFindings
}

// JobFindings is what depends on the steps as well.
type JobFindings struct {
	// Missed is a time at which the formula named MissedIn does something that no
	// time level sees, or 0.
	Missed   float64
	MissedIn string
	// Narrow is set if a formula does something that no node sees.
	Narrow *Narrow
	// CalmTau is 0 unless the solution rings, and then a τ at which it does not.
	CalmTau float64
}

// Solved is a job with two measures of its row. Error is NaN without an exact solution.
type Solved struct {
	Job         study.Job
	UMax, Error float64
}

// IsKnownSound reports whether a problem needs no examination, given a row's error.
// The built-in problems with an exact solution have smooth data that go with it.
func (e *Examiner) IsKnownSound(rowError float64) bool {
	return e.fault == nil && e.study.Formulas == nil && !math.IsNaN(rowError)
}

// Examine examines jobs that differ only in their steps.
func (e *Examiner) Examine(jobs []Solved) (Findings, error) {
	found := Findings{Source: e.Presumed(), Jobs: make([]JobFindings, len(jobs))}
	if e.fault != nil {
		return found, e.fault
	}
	first := jobs[0].Job
	if e.IsKnownSound(jobs[0].Error) {
		return found, nil
	}
	s, err := e.survey(first)
	if err != nil {
		return found, err
	}
	if hasTypedSource(e.study) {
		found.Source, found.Gap = e.compare(first, &s.problem, s.source, s.inSource.places)
	}
	if e.options.TimeRule != solver.Mean && len(s.inSource.jumps) > 0 {
		found.Switch = s.inSource.jumps[0]
	}
	// Against an exact solution that the data go with, the errors at the nodes are the true ones.
	var inSpace []spaceFeatures
	if math.IsNaN(jobs[0].Error) || found.Source == Unknown {
		if inSpace, err = findInSpace(&s.problem, s.formulas); err != nil {
			return found, err
		}
	}
	ringing := ringing{problem: &s.problem}
	for i, j := range jobs {
		for _, f := range s.inTime {
			if t, isMissed, err := f.missed(timeLevels(j.Job.Steps, e.options.TimeRule)); err != nil {
				return found, err
			} else if isMissed {
				found.Jobs[i].Missed, found.Jobs[i].MissedIn = t, f.name
			}
		}
		if found.Jobs[i].Narrow, err = missedInSpace(inSpace, e.model.Options(j.Job, solver.Auto)); err != nil {
			return found, err
		}
		if found.Jobs[i].CalmTau, err = ringing.calmTau(j, e.options.DampedSteps); err != nil {
			return found, err
		}
	}
	return found, nil
}

// surveyed is a problem, with what its formulas do in time.
type surveyed struct {
	problem  solver.Problem
	formulas []problem.Formula
	source   *sampled
	inSource *features
	// inTime is for the formulas that a solve takes only at its time levels.
	inTime []*features
}

func (e *Examiner) survey(job study.Job) (s *surveyed, err error) {
	s = &surveyed{}
	p := &s.problem
	if *p, err = e.withBreaks.Problem(job); err != nil {
		return nil, err
	}
	if s.formulas, err = e.model.Survey(job, *p); err != nil {
		return nil, err
	}
	if s.source, err = sampleSource(p, s.formulas); err != nil {
		return nil, err
	}
	if s.inSource, err = findInTime("source", s.source, p.TEnd, p.Forcing.Breaks); err != nil {
		return nil, err
	}
	if s.inTime, err = otherFeatures(p, s.formulas); e.options.TimeRule != solver.Mean {
		s.inTime = append(s.inTime, s.inSource)
	}
	return s, err
}
