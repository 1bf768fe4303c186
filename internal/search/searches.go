package search

import (
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/job"
)

// seeker is one fit or one refinement.
type seeker interface {
	// ask returns the next jobs. It returns none once the search has ended.
	ask() []job.Job
	// tell takes the outcomes of those jobs.
	tell([]Outcome)
	// misfit is the least so far, or NaN.
	misfit() float64
	// result is what the search has found so far. One of the two is nil.
	result() (*Fit, *Refinement)
}

// entry is a search, with what is needed to save it.
type entry struct {
	seeker
	// index is the position of the search's combination or starting job in the grid.
	index int
	// asked is the number of jobs that it has in the current round.
	asked int
	// solved and failed list its jobs so far, without repeats.
	solved, failed []job.ID
	isSaved        bool
}

// searches is the source of a grid that fits or refines. Its searches run side by
// side: a round has the next jobs of each.
type searches struct {
	grid    *job.Grid
	entries []*entry
	// first is the first round, until Next has returned it.
	first *Round
}

// newSearches starts the grid's searches, except those that are saved and usable.
func newSearches(grid *job.Grid, stored *dataset.Snapshot, usable func(savedSearch) bool) (*searches, error) {
	seekers, err := seekersOf(grid)
	if err != nil {
		return nil, err
	}
	saved, err := loadSaved(grid, stored, usable)
	if err != nil {
		return nil, err
	}
	s := &searches{grid: grid, first: &Round{More: true}}
	var jobs []job.Job
	seen, index := map[job.ID]bool{}, -1
	for one := range seekers {
		index++
		first := one.ask()
		// The grid's condition may leave a search no job, and rounding may make two the same.
		isNew := len(first) > 0 && !seen[grid.Study.ID(first[0])]
		if isNew {
			seen[grid.Study.ID(first[0])] = true
		}
		if e := saved[index]; e != nil {
			s.entries, s.first.Saved = append(s.entries, e), append(s.first.Saved, e.solved...)
		} else if isNew {
			s.entries, jobs = append(s.entries, &entry{seeker: one, index: index, asked: len(first)}), append(jobs, first...)
		}
	}
	s.first.Jobs = slices.Values(jobs)
	return s, nil
}

// seekersOf yields a new search for each of the grid's combinations or starting jobs.
func seekersOf(grid *job.Grid) (iter.Seq[seeker], error) {
	model, err := grid.Study.Kind.Compile(grid.Study)
	if err != nil {
		return nil, err
	}
	if grid.Fit != nil {
		data := newMeasurements(grid.Study.Observations)
		halver, _ := model.(job.Halver)
		return func(yield func(seeker) bool) {
			grid.Fit.Combinations(func(c job.Combination) bool { return yield(newFit(grid, c, halver, data)) })
		}, nil
	}
	refiner, ok := model.(job.Refiner)
	if !ok {
		return nil, fmt.Errorf("jobs of the kind %q have no steps to halve; remove [refine] from the grid", grid.Study.Kind.Name())
	}
	return func(yield func(seeker) bool) {
		grid.Jobs(func(start job.Job) bool { return yield(newRefinement(grid, refiner, start)) })
	}, nil
}

func (s *searches) Next(previous []Outcome) (Round, error) {
	if first := s.first; first != nil {
		s.first = nil
		return *first, nil
	}
	var jobs []job.Job
	best := math.Inf(1)
	for _, e := range s.entries {
		if n := e.asked; n > 0 {
			e.record(previous[:n])
			e.tell(previous[:n])
			next := e.ask()
			previous, jobs, e.asked = previous[n:], append(jobs, next...), len(next)
		}
		if misfit := e.misfit(); misfit < best {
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

func (e *entry) record(outcomes []Outcome) {
	for _, o := range outcomes {
		list := &e.solved
		if o.Row == nil {
			list = &e.failed
		}
		if !slices.Contains(*list, o.ID) {
			*list = append(*list, o.ID)
		}
	}
}

// suspendWaiting stops the searches that still wait for a job, which leaves them
// Unfinished. It returns the outcomes of the other searches, for Next.
func (s *searches) suspendWaiting(outcomes []Outcome, isAwaited func(Outcome) bool) (kept []Outcome) {
	for _, e := range s.entries {
		own := outcomes[:e.asked]
		if outcomes = outcomes[e.asked:]; slices.ContainsFunc(own, isAwaited) {
			e.asked = 0
		} else {
			kept = append(kept, own...)
		}
	}
	return kept
}

// found is the result of a search, with its lists of jobs filled in.
func (e *entry) found() (*Fit, *Refinement) {
	fit, refinement := e.result()
	if fit != nil {
		fit.Failed = len(e.failed)
		fit.Tried = slices.DeleteFunc(slices.Clone(e.solved), func(id job.ID) bool { return id == fit.Finer.ID })
	}
	return fit, refinement
}

func (s *searches) findings() Findings {
	findings := Findings{Varied: s.grid.Varied}
	for _, e := range s.entries {
		if fit, refinement := e.found(); fit != nil {
			findings.Fits = append(findings.Fits, *fit)
		} else {
			findings.Refinements = append(findings.Refinements, *refinement)
		}
	}
	return findings
}
