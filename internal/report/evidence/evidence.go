// Package evidence examines a study's problems for faults that its rows may not
// show: a source that does not go with the exact solution, one that changes
// between time levels, and ringing. It needs only the study and a job.
package evidence

import (
	"math"

	"github.com/fracsweep/sweep/schema"
	"github.com/fracsweep/sweep/solver"
)

// Examiner examines the problems of one study. It is safe for concurrent use.
type Examiner struct {
	study schema.Study
	model *schema.Model
	fault error
	// derivations are empty unless the study has an exact solution and types its source, or has none.
	derivations []derivation
}

// New compiles a study. If that fails, so does every examination.
func New(study schema.Study) *Examiner {
	model, err := study.Compile()
	return &Examiner{study, model, err, derivationsOf(study)}
}

// Presumed is what can be said of the source without examining a problem.
func (e *Examiner) Presumed() Agreement {
	if hasTypedSource(e.study) {
		return Unknown
	}
	return Agrees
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
	// Missed is a time at which the source does something that no time level sees, or 0.
	Missed float64
	// CalmTau is 0 unless the solution rings, and then a τ at which it does not.
	CalmTau float64
}

// Solved is a job with two measures of its row. Error is NaN without an exact solution.
type Solved struct {
	Job         schema.Job
	UMax, Error float64
}

// Examine examines jobs that differ only in their steps.
func (e *Examiner) Examine(jobs []Solved) (Findings, error) {
	found := Findings{Source: e.Presumed(), Jobs: make([]JobFindings, len(jobs))}
	if e.fault != nil {
		return found, e.fault
	}
	first := jobs[0].Job
	// The built-in problems with an exact solution have smooth data that go with it.
	if e.study.Formulas == nil && !math.IsNaN(jobs[0].Error) {
		return found, nil
	}
	p, err := e.model.Problem(first)
	if err != nil {
		return found, err
	}
	source, err := sampleSource(&p)
	if err != nil {
		return found, err
	}
	features, err := findFeatures(source, p.TEnd, e.breaks(first, &p))
	if err != nil {
		return found, err
	}
	if hasTypedSource(e.study) {
		found.Source, found.Gap = e.compare(first, &p, source, features.times)
	}
	rule := e.study.Options(first, "").TimeRule
	if rule != solver.Mean {
		found.Switch = features.jump
	}
	ringing := ringing{problem: &p}
	for i, j := range jobs {
		if rule != solver.Mean {
			if found.Jobs[i].Missed, err = features.missed(j.Job.Steps, rule); err != nil {
				return found, err
			}
		}
		if found.Jobs[i].CalmTau, err = ringing.calmTau(j, e.study.Options(j.Job, "").DampedSteps); err != nil {
			return found, err
		}
	}
	return found, nil
}

// breaks lists the times at which the source's formula switches or peaks.
func (e *Examiner) breaks(_ schema.Job, p *solver.Problem) []float64 {
	breaks := append([]float64(nil), p.Forcing.Breaks...)
	for _, product := range p.Forcing.Products {
		breaks = append(breaks, product.Breaks...)
	}
	return breaks
}
