package search

import (
	"context"
	"slices"

	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/job"
)

// Standing is how far a directory's rows have taken a grid.
type Standing struct {
	Findings
	// Jobs counts the grid's distinct jobs, up to the first round that is incomplete.
	// Missing counts those that have neither a row nor a failure.
	Jobs, Missing int
	// Failures are those of the counted jobs.
	Failures []dataset.Failure
}

// Replay runs a grid's rounds over the rows of a directory, without running any job. A search that is saved there keeps
// its result. Any other search goes on until one of its jobs has neither a row nor a failure, and is then Unfinished.
func Replay(grid *job.Grid, stored *dataset.Snapshot) (Standing, error) {
	grid = grid.WithStudy(stored.Manifest.Study)
	t, err := newTally(stored)
	if err != nil {
		return Standing{}, err
	}
	if !grid.Searches() {
		for j := range grid.Jobs {
			t.count(grid.Study.ID(j))
		}
		return t.Standing, nil
	}
	source, err := newSearches(grid, stored, func(savedSearch) bool { return true })
	if err != nil {
		return Standing{}, err
	}
	for _, e := range source.entries {
		for _, id := range slices.Concat(e.solved, e.failed) {
			t.count(id)
		}
	}
	source.isAwaited = func(o Outcome) bool { return o.Row == nil && t.failed[o.ID] == nil }
	for {
		round, err := source.Next()
		if err != nil || round.Jobs == nil {
			t.Findings = source.findings()
			return t.Standing, err
		}
		counting := t.Missing == 0
		jobs := func(yield func(job.ID, job.Job) bool) {
			for j := range round.Jobs {
				id := grid.Study.ID(j)
				if counting {
					t.count(id)
				}
				if !yield(id, j) {
					return
				}
			}
		}
		if err := Feed(context.Background(), source, grid, jobs, func(ids []job.ID) (map[job.ID]job.Row, error) { return Lookup(grid, stored, ids) }); err != nil {
			return Standing{}, err
		}
	}
}

// tally counts jobs into a Standing.
type tally struct {
	Standing
	// counted has an entry for each job that has a row or has been counted.
	counted map[job.ID]bool
	failed  map[job.ID]*dataset.Failure
}

func newTally(stored *dataset.Snapshot) (*tally, error) {
	t := &tally{counted: make(map[job.ID]bool, stored.Rows), failed: map[job.ID]*dataset.Failure{}}
	failures, err := stored.Failures()
	if err != nil {
		return nil, err
	}
	for i := range failures {
		t.failed[failures[i].ID] = &failures[i]
	}
	return t, stored.EachID(func(id job.ID) bool {
		_, isRepeat := t.counted[id]
		t.counted[id] = false
		return !isRepeat
	})
}

func (t *tally) count(id job.ID) {
	isCounted, hasRow := t.counted[id]
	if isCounted {
		return
	}
	t.counted[id] = true
	t.Jobs++
	switch failure := t.failed[id]; {
	case hasRow:
	case failure != nil:
		t.Failures = append(t.Failures, *failure)
	default:
		t.Missing++
	}
}
