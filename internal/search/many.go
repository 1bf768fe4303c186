package search

import (
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/pde/evidence"
	"github.com/fracsweep/sweep/schema"
)

// seeker is one fit or one refinement.
type seeker interface {
	// ask returns its next jobs, or none from the time that it has ended.
	ask() []schema.Job
	// tell takes the outcomes of those jobs.
	tell([]Outcome)
	// misfit is the least so far, or NaN.
	misfit() float64
	addTo(*Findings)
}

// sideBySide is the source of a grid's searches. A round has the next jobs of each.
type sideBySide struct {
	grid    *schema.Grid
	seekers []seeker
	// asked says how many jobs of the round are each seeker's.
	asked []int
}

func (s *sideBySide) Next(previous []Outcome) (Round, error) {
	if s.seekers == nil {
		return s.begin(), nil
	}
	var jobs []schema.Job
	best := math.Inf(1)
	for i, one := range s.seekers {
		if n := s.asked[i]; n > 0 {
			one.tell(previous[:n])
			next := one.ask()
			previous, jobs, s.asked[i] = previous[n:], append(jobs, next...), len(next)
		}
		if misfit := one.misfit(); misfit < best {
			best = misfit
		}
	}
	if jobs == nil {
		return Round{}, nil
	}
	round := Round{Jobs: slices.Values(jobs), More: true}
	if !math.IsInf(best, 0) {
		round.BestMisfit = best
	}
	return round, nil
}

// dropWaiting asks no more of the searches that lack an outcome, and returns the outcomes of the others.
func (s *sideBySide) dropWaiting(outcomes []Outcome, isLacking func(Outcome) bool) (kept []Outcome) {
	for i, n := range s.asked {
		if slices.ContainsFunc(outcomes[:n], isLacking) {
			s.asked[i] = 0
		} else {
			kept = append(kept, outcomes[:n]...)
		}
		outcomes = outcomes[n:]
	}
	return kept
}

// begin leaves out a search that where gives no job, and one whose values round
// to those of another.
func (s *sideBySide) begin() Round {
	var jobs []schema.Job
	ids, seen := s.grid.Study.Identifier(), map[schema.JobID]bool{}
	add := func(one seeker) {
		if first := one.ask(); len(first) > 0 && !seen[ids.ID(first[0])] {
			seen[ids.ID(first[0])] = true
			s.seekers, s.asked, jobs = append(s.seekers, one), append(s.asked, len(first)), append(jobs, first...)
		}
	}
	if file := s.grid.File(); file.Refine != nil {
		examiner := evidence.New(s.grid.Study)
		for job := range s.grid.Jobs() {
			add(newRefinement(file, examiner, job))
		}
	} else {
		data := newMeasurements(s.grid.Study.Observations)
		for combination := range file.Combinations {
			add(newFit(file, combination, data))
		}
	}
	return Round{Jobs: slices.Values(jobs), More: true}
}

func (s *sideBySide) findings() Findings {
	findings := Findings{Varied: s.grid.File().Varied()}
	for _, one := range s.seekers {
		one.addTo(&findings)
	}
	return findings
}
