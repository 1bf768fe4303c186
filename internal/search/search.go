// Package search decides which jobs a sweep runs, in rounds.
//
// A source keeps nothing on disk, and sees only the outcomes of the jobs that it
// asked for, in the order in which it asked. So its rounds are a function of the
// grid and the rows: a new source that is given the stored rows replays them, and
// that is all that resuming needs.
package search

import (
	"iter"

	"github.com/fracsweep/sweep/schema"
)

// Source gives the rounds of one sweep. It must not depend on the clock, on the
// order of a map, or on random numbers whose seed is not fixed.
type Source interface {
	// Next is given the outcome of each job of the previous round, or none at
	// first. It is called again only if the round that it returns has More set.
	Next(previous []Outcome) (Round, error)
}

// Round is jobs that may run side by side. The zero Round ends a sweep.
type Round struct {
	// Jobs is ranged over several times, and must give the same jobs each time.
	// A job that is repeated, here or in a later round, is solved only once.
	Jobs iter.Seq[schema.Job]
	// More asks for the jobs' outcomes, which must then fit in memory together.
	More bool
	// BestMisfit is the least that the fits have reached in earlier rounds, or 0.
	BestMisfit float64
}

// Outcome is what became of a job.
type Outcome struct {
	ID  schema.JobID
	Job schema.Job
	// Row is nil if the job failed. A source may read its measures and side
	// tables, which are the same in every run, and must change nothing in it.
	Row *schema.Row
}

// For returns a new source of the grid's jobs.
func For(grid *schema.Grid) Source {
	if grid.File().Searches() {
		return &sideBySide{grid: grid}
	}
	return wholeGrid{grid}
}

// wholeGrid is the source with one round.
type wholeGrid struct{ grid *schema.Grid }

func (g wholeGrid) Next([]Outcome) (Round, error) { return Round{Jobs: g.grid.Jobs()}, nil }
