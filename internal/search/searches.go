package search

import (
	"context"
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
	// misfit is the least misfit so far, or NaN.
	misfit() float64
	// result is what the search has found so far: a fit or a refinement. The other of the two is nil.
	result() (*Fit, *Refinement)
}

// start is a search that has not begun. It takes little memory, which matters because
// a grid may have 100,000 searches with hundreds of first jobs each.
type start struct {
	// jobs yields the jobs that the seeker will ask for first.
	jobs  iter.Seq[job.Job]
	begin func() seeker
}

// entry is a search, with what is needed to save it.
type entry struct {
	start
	// seeker is the running search. It is nil until the outcomes of the first jobs arrive.
	seeker
	// index is the position in the grid of the search's starting point: a combination of axis values for a fit, or a
	// starting job for a refinement.
	index int
	// asked is the number of jobs that the search has in the current round.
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
	// waiting lists the searches that lack outcomes of the current round, in the round's
	// order. told holds the outcomes that the first of them has got so far.
	waiting []*entry
	told    []Outcome
	// continuing lists the searches that have asked for more jobs, and nextJobs those jobs.
	continuing []*entry
	nextJobs   []job.Job
	// isAwaited, if not nil, reports that a job has not run yet. Its search is then left Unfinished.
	isAwaited func(Outcome) bool
}

// newSearches lists the grid's searches. Those that are saved and usable do not run again.
func newSearches(grid *job.Grid, stored *dataset.Snapshot, usable func(savedSearch) bool) (*searches, error) {
	starts, err := startsOf(grid)
	if err != nil {
		return nil, err
	}
	saved, err := loadSaved(grid, stored, usable)
	if err != nil {
		return nil, err
	}
	s := &searches{grid: grid, first: &Round{More: true}}
	seen, index := map[job.ID]bool{}, -1
	for one := range starts {
		index++
		// The grid's condition may leave a search without a job, and rounding may make two searches the same.
		isNew := false
		for first := range one.jobs {
			id := grid.Study.ID(first)
			isNew, seen[id] = !seen[id], true
			break
		}
		if e := saved[index]; e != nil {
			s.entries, s.first.Saved = append(s.entries, e), append(s.first.Saved, e.solved...)
		} else if isNew {
			e := &entry{start: one, index: index}
			s.entries, s.waiting = append(s.entries, e), append(s.waiting, e)
		}
	}
	s.first.Jobs = firstJobs(s.waiting)
	return s, nil
}

func firstJobs(entries []*entry) iter.Seq[job.Job] {
	return func(yield func(job.Job) bool) {
		for _, e := range entries {
			for j := range e.jobs {
				if !yield(j) {
					return
				}
			}
		}
	}
}

// startsOf yields a search for each combination of axis values in a grid with a fit, and for each
// starting job in a grid with a refinement.
func startsOf(grid *job.Grid) (iter.Seq[start], error) {
	model, err := grid.Study.Kind.Compile(grid.Study)
	if err != nil {
		return nil, err
	}
	if grid.Fit != nil {
		shared := &fitting{grid, model, newMeasurements(grid.Study.Observations), endsSeconds, minimaSeconds}
		return func(yield func(start) bool) {
			grid.Fit.Combinations(func(c job.Combination) bool {
				return yield(start{trialJobs(grid.Fit, c), func() seeker { return newFit(shared, c) }})
			})
		}, nil
	}
	refiner, ok := model.(job.Refiner)
	if !ok {
		return nil, fmt.Errorf("jobs of the kind %q have no steps to halve; remove [refine] from the grid", grid.Study.Kind.Name())
	}
	return func(yield func(start) bool) {
		grid.Jobs(func(j job.Job) bool {
			begin := func() seeker { return newRefinement(grid, refiner, j) }
			return yield(start{slices.Values(begin().ask()), begin})
		})
	}, nil
}

func (s *searches) Next() (Round, error) {
	if first := s.first; first != nil {
		s.first = nil
		return *first, nil
	}
	if s.nextJobs == nil {
		return Round{}, nil
	}
	round := Round{Jobs: slices.Values(s.nextJobs), More: true}
	s.waiting, s.continuing, s.nextJobs = s.continuing, nil, nil
	best := math.Inf(1)
	for _, e := range s.entries {
		if misfit := e.misfit(); misfit < best {
			best, round.BestMisfit = misfit, misfit
		}
	}
	return round, nil
}

func (s *searches) Tell(ctx context.Context, outcomes []Outcome) {
	for _, o := range outcomes {
		e := s.waiting[0]
		if e.seeker == nil {
			e.seeker = e.begin()
			e.asked = len(e.ask())
		}
		if s.told = append(s.told, o); len(s.told) < e.asked {
			continue
		}
		if s.isAwaited == nil || !slices.ContainsFunc(s.told, s.isAwaited) {
			s.advance(ctx, e, s.told)
		}
		s.waiting, s.told = s.waiting[1:], nil
	}
}

// advance gives a search the outcomes of its jobs, and puts its next jobs into the next round.
func (s *searches) advance(ctx context.Context, e *entry, outcomes []Outcome) {
	e.record(outcomes)
	e.tell(outcomes)
	next := e.ask()
	if e.asked = len(next); e.asked > 0 {
		s.continuing, s.nextJobs = append(s.continuing, e), append(s.nextJobs, next...)
		return
	}
	if f, isFit := e.seeker.(*fit); isFit {
		f.examine(ctx)
	}
	// Keep the result alone, and so free the search's residuals or solutions.
	fit, refinement := e.result()
	e.seeker = savedSearch{Fit: fit, Refinement: refinement}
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
