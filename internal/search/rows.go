package search

import (
	"context"
	"iter"

	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/job"
)

// The rows of one round can take gigabytes: each has a value for every observation,
// and a grid may have many searches. So a source gets them in batches, and gets only
// the curves that it reads.

const (
	batchBytes = 16 << 20
	// rowBytes is roughly what an outcome takes apart from its curves.
	rowBytes = 512
)

// Feed gives a source the outcomes of its round's jobs. lookup returns the rows of those of the given jobs that have one.
func Feed(ctx context.Context, source Source, grid *job.Grid, jobs iter.Seq2[job.ID, job.Job], lookup func([]job.ID) (map[job.ID]job.Row, error)) error {
	var batch []Outcome
	var ids []job.ID
	bytes := 0
	tell := func() error {
		rows, err := lookup(ids)
		if err != nil {
			return err
		}
		for i := range batch {
			batch[i].addRow(rows)
		}
		source.Tell(ctx, batch)
		batch, ids, bytes = nil, ids[:0], 0
		return nil
	}
	for id, j := range jobs {
		if bytes >= batchBytes {
			if err := tell(); err != nil {
				return err
			}
		}
		batch, ids, bytes = append(batch, Outcome{ID: id, Job: j}), append(ids, id), bytes+Bytes(grid, j)
	}
	return tell()
}

// Trim returns a row without the curves that the grid's searches do not read.
func Trim(grid *job.Grid, row job.Row) job.Row {
	if grid.Fit != nil {
		return grid.Study.PredictedOnly(row)
	}
	return row
}

// Bytes estimates the memory that a job's row takes after Trim.
func Bytes(grid *job.Grid, j job.Job) int {
	if grid.Fit != nil {
		return rowBytes + 8*len(grid.Study.Observations.Measured)
	}
	return rowBytes + grid.Study.CurveBytes(j)
}

// Lookup reads stored rows, with the curves that Trim keeps.
func Lookup(grid *job.Grid, stored *dataset.Snapshot, ids []job.ID) (map[job.ID]job.Row, error) {
	if grid.Fit != nil {
		return stored.LookupPredicted(ids)
	}
	return stored.Lookup(ids)
}

func (o *Outcome) addRow(rows map[job.ID]job.Row) {
	if row, ok := rows[o.ID]; ok {
		row.Job = o.Job // A stored row lacks the values that have no column.
		o.Row = &row
	}
}
