// Package search decides which jobs a sweep runs.
//
// A sweep runs in rounds, which a [Source] supplies. A plain grid has one round. A
// grid that fits or refines has many, and each depends on the rows of the last.
//
// A search sees only the outcomes of the jobs that it asked for, in the order in
// which it asked. Its rounds are therefore a function of the grid and the rows, and
// an unfinished search resumes by running again over the stored rows. This is called
// replaying. A finished search is saved in the results directory instead (saved.go),
// so that its result does not change when a later release changes the rules.
package search

import (
	"context"
	"iter"

	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/job"
)

// Source gives the rounds of one sweep. It must not depend on the clock, on the
// order of a map, or on random numbers whose seed is not fixed.
type Source interface {
	// Next returns the next round. It is called again only if the round has More set, and
	// only after Tell has been given the outcome of every job of that round.
	Next() (Round, error)
	// Tell takes the outcomes of the round's next few jobs, in the order of Round.Jobs. It may
	// solve jobs of its own, and leaves a search unfinished if the context ends meanwhile.
	Tell(context.Context, []Outcome)
	// Save stores the searches that have finished. It may be called between any two calls of the other methods.
	Save(*dataset.Writer) error
}

// Round is a set of jobs that may run at the same time. The zero Round ends a sweep.
type Round struct {
	// Jobs is ranged over several times, and must give the same jobs each time.
	// A job that is repeated, here or in a later round, is run only once.
	Jobs iter.Seq[job.Job]
	// Saved lists the jobs of searches that finished in an earlier run. They all have rows.
	Saved []job.ID
	// More says that further rounds may follow, so the source must be told the outcomes of these jobs.
	More bool
	// BestMisfit is the least misfit that the fits have reached in earlier rounds, or 0.
	BestMisfit float64
}

// Outcome is what became of a job.
type Outcome struct {
	ID  job.ID  `toml:"id"`
	Job job.Job `toml:"job"`
	// Row is nil if the job failed. A source may read its outputs and the curves that
	// Trim keeps, which are the same in every run, and must change nothing in it.
	Row *job.Row `toml:"-"`
}

// For returns a new source of the grid's jobs, for a directory that holds the stored
// rows, which may be nil. The grid's study must be spelt as in that directory.
func For(grid *job.Grid, stored *dataset.Snapshot) (Source, error) {
	if !grid.Searches() {
		return wholeGrid{grid}, nil
	}
	// A search that had failed jobs runs again, because submitting retries failures.
	return newSearches(grid, stored, func(s savedSearch) bool { return len(s.Failed) == 0 })
}

// wholeGrid is the source of a plain grid.
type wholeGrid struct{ grid *job.Grid }

func (g wholeGrid) Next() (Round, error)          { return Round{Jobs: g.grid.Jobs}, nil }
func (wholeGrid) Tell(context.Context, []Outcome) {}
func (wholeGrid) Save(*dataset.Writer) error      { return nil }
