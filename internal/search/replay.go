package search

import (
	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/schema"
)

// Find replays the searches of a grid, such as that of stored.Grid, over a
// directory's rows. Each search goes on until one of its jobs has neither a row
// nor a failure, and is then Unfinished.
func Find(grid *schema.Grid, stored *dataset.Snapshot) (Findings, error) {
	source, ok := For(grid).(*sideBySide)
	if !ok {
		return Findings{}, nil
	}
	failures, err := stored.Failures()
	if err != nil {
		return Findings{}, err
	}
	failed := map[string]bool{}
	for _, f := range failures {
		failed[f.JobID] = true
	}
	var outcomes []Outcome
	for {
		round, err := source.Next(outcomes)
		if err != nil || round.Jobs == nil {
			return source.findings(), err
		}
		outcomes = nil
		ids := stored.Manifest.Study.Identifier() // The directory may spell the study in another way.
		for job := range round.Jobs {
			outcomes = append(outcomes, Outcome{ID: ids.ID(job), Job: job})
		}
		if err := AddRows(outcomes, stored); err != nil {
			return Findings{}, err
		}
		outcomes = source.dropWaiting(outcomes, func(o Outcome) bool { return o.Row == nil && !failed[o.ID.String()] })
	}
}

// AddRows gives each outcome its stored row, if it has one.
func AddRows(outcomes []Outcome, stored *dataset.Snapshot) error {
	ids := make([]schema.JobID, len(outcomes))
	for i, o := range outcomes {
		ids[i] = o.ID
	}
	rows, err := stored.Lookup(ids)
	for i, o := range outcomes {
		if row, ok := rows[o.ID]; ok {
			row.Job = o.Job
			outcomes[i].Row = &row
		}
	}
	return err
}
