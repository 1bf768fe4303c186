// Package evidence examines a study's problems for faults that its results may not reveal, so that the
// report can warn about them and a refinement does not stop too early. It needs only the study and a
// job, and no stored solution.
//
// Start at Examiner.Examine, which looks for:
//
//   - a typed source that does not match the exact solution (agreement.go)
//   - jumps, and pulses that fall between time levels or between nodes (features.go, narrow.go)
//   - ringing, the oscillation that Crank-Nicolson leaves from rough data or a stiff reaction (ringing.go, edge.go, kinks.go)
//   - round-off that a reaction amplifies (reaction.go)
//
// Examiner.Resolution (resolution.go) applies the same searches to a refinement. All of them evaluate
// the data at a few points (sample.go). solve.go and reference.go make the extra solves that a report needs.
//
// A finished refinement without a stored verdict is replayed with these rules, so changing a threshold
// or a sample point can change what an old results directory reports.
package evidence

import (
	"cmp"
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
	// withBreaks is like model, except that its problems also list the times at which the source switches. fault is the
	// error from compiling the study. If it is set, neither model may be used.
	model, withBreaks *study.Model
	fault             error
	// derivations is empty unless hasTypedSource holds.
	derivations []derivation
}

// New compiles a study. If that fails, so does every examination.
func New(s study.Study) *Examiner {
	e := &Examiner{study: s, derivations: derivationsOf(s)}
	if e.model, e.fault = s.Compile(); e.fault != nil {
		return e
	}
	e.options = e.model.Options(study.Job{}, solver.Auto)
	if s.Steady() { // Nothing depends on t.
		e.withBreaks = e.model
		return e
	}
	// Only the time rule Mean needs the times at which the source switches, so they are computed only for it.
	s.Settings = map[string]string{}
	maps.Copy(s.Settings, e.study.Settings)
	s.Settings["time_rule"] = string(solver.Mean)
	e.withBreaks, e.fault = s.Compile()
	return e
}

// Presumed returns what is known about the source before any problem is examined.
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
	// Ends says whether the exact solution satisfies the flux or outflow condition at each end.
	Ends Agreement
	// Switch is a time at which the source jumps. It is 0 if there is none, or if the time rule
	// integrates across jumps.
	Switch float64
	// BoundarySwitch is a time at which the formula of the grid's key "boundary" jumps, or 0.
	BoundarySwitch float64
	// OrderAtEnds, unless 0, is the order in τ to which the values and fluxes at the ends limit one of the jobs.
	OrderAtEnds float64
	// Noise is set if the reaction can amplify round-off to a visible size.
	Noise *Noise
	// Jobs has an entry for each job that was examined.
	Jobs []JobFindings
}

// JobFindings holds the findings that depend on a job's step sizes.
type JobFindings struct {
	// Missed is the time of a pulse that falls between two time levels, or 0. MissedIn is the key of the formula that
	// has the pulse.
	Missed   float64
	MissedIn string
	// Narrow is set if a formula has a feature between two nodes.
	Narrow *Narrow
	// MissedEffect and NarrowEffect overestimate the change in u at t_end that these features would
	// make. They are infinite if that is unknown.
	MissedEffect, NarrowEffect float64
	// CalmTau is a time step that would stop the solution from ringing. It is 0 if the solution does not ring.
	CalmTau float64
	// KinkedEnd is the table of an end whose kinks between time levels make an observation ring, or empty.
	KinkedEnd string
}

// Solved is a job with the size and the error of its solution. Error is NaN without an exact solution.
type Solved struct {
	Job         study.Job
	UMax, Error float64
}

// IsKnownSound reports whether the problem needs no examination, given the error of one of its rows.
// That holds for the built-in problems with an exact solution, whose data are smooth and match it.
func (e *Examiner) IsKnownSound(rowError float64) bool {
	return e.fault == nil && e.study.Formulas == nil && !math.IsNaN(rowError)
}

// Examine examines jobs that differ only in their steps.
func (e *Examiner) Examine(jobs []Solved) (Findings, error) {
	found := Findings{Source: e.Presumed(), Jobs: make([]JobFindings, len(jobs))}
	if e.fault != nil {
		return found, e.fault
	}
	if e.IsKnownSound(jobs[0].Error) {
		return found, nil
	}
	s, err := e.survey(jobs[0].Job)
	if err != nil {
		return found, err
	}
	if hasTypedSource(e.study) {
		found.Source, found.Gap = e.compare(jobs[0].Job, s)
	}
	if e.options.TimeRule != solver.Mean && len(s.inSource.jumps) > 0 {
		found.Switch = s.inSource.jumps[0]
	}
	found.Ends, found.BoundarySwitch = compareEnds(&s.problem), s.boundarySwitch()
	// With an exact solution that matches the data, the errors already show any feature that the nodes
	// miss.
	var inSpace []spaceFeatures
	if math.IsNaN(jobs[0].Error) || found.Source == Unknown {
		inSpace = findInSpace(&s.problem, s.formulas)
	}
	if !e.options.Steady {
		found.Noise = findNoise(&s.problem)
	}
	ringing := ringing{problem: &s.problem, atEnds: s.atEnds, kinetics: kineticsAlong(&s.problem, 0, 0)}
	gain := min(math.Exp(ringing.kinetics.growth()*s.problem.TEnd), math.MaxFloat64)
	for i, j := range jobs {
		options := e.model.Options(j.Job, solver.Auto)
		if found.Jobs[i], err = s.missedBy(options, inSpace, gain); err != nil {
			return found, err
		}
		if order := s.orderAtEnds(e.model.Options(j.Job, solver.Auto)); order < cmp.Or(found.OrderAtEnds, math.Inf(1)) {
			found.OrderAtEnds = order
		}
		if e.options.TimeRule == solver.Euler || e.options.Steady || j.Job.Scheme == e.study.ProgramScheme() {
			continue // Only Crank-Nicolson steps ring.
		}
		if found.Jobs[i].CalmTau, err = ringing.calmTau(j, options); err != nil {
			return found, err
		}
		if found.Jobs[i].KinkedEnd, err = ringing.kinkedEnd(options); err != nil {
			return found, err
		}
	}
	return found, nil
}

// missedBy finds the features that a job's mesh misses. The reaction amplifies their effect by up to gain.
func (s *surveyed) missedBy(o solver.Options, inSpace []spaceFeatures, gain float64) (found JobFindings, err error) {
	levels := timeLevels(o.Steps, o.TimeRule)
	for _, f := range s.inTime {
		t, isMissed, err := f.missed(levels)
		switch {
		case err != nil:
			return found, err
		case !isMissed:
			continue
		case f == s.inSource:
			found.MissedEffect += gain * f.missedArea(levels)
		default: // The effect of a coefficient depends on the solution.
			found.MissedEffect = math.Inf(1)
		}
		found.Missed, found.MissedIn = t, f.name
	}
	if found.Narrow = missedInSpace(inSpace, o); found.Narrow != nil {
		if found.NarrowEffect = math.Inf(1); !o.Steady {
			found.NarrowEffect = gain * narrowEffect(inSpace, &s.problem, o)
		}
	}
	return found, nil
}

// surveyed is a problem together with the features of its formulas in time.
type surveyed struct {
	problem  solver.Problem
	formulas []problem.Formula
	source   *sampled
	inSource *features
	// inTime holds the formulas that a solve evaluates only at its time levels. That includes the
	// source, unless the time rule is Mean.
	inTime []*features
	// atEnds holds the values and fluxes at the ends, in flux form.
	atEnds []*features
}

func (e *Examiner) survey(job study.Job) (s *surveyed, err error) {
	s = &surveyed{}
	p := &s.problem
	if *p, err = e.withBreaks.Problem(job); err != nil {
		return nil, err
	}
	s.formulas = e.model.Survey(job, *p)
	source := sourceOf(p)
	n, err := newPointSet(p, source, s.formulas...)
	if err != nil {
		return nil, err
	}
	if s.source, err = n.sample(source); err != nil {
		return nil, err
	}
	if s.inSource, err = findInTime("source", s.source, p.TEnd, p.Forcing.Breaks); err != nil {
		return nil, err
	}
	if s.atEnds, err = endFeatures(p); err != nil {
		return nil, err
	}
	if s.inTime, err = otherFeatures(p, s.formulas); e.options.TimeRule != solver.Mean {
		s.inTime = append(s.inTime, s.inSource)
	}
	return s, err
}
