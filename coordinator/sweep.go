// Package coordinator expands a grid, publishes the jobs that a results
// directory lacks, and stores what workers make of them.
//
// The directory is the truth: work left is the grid minus the stored rows.
// Resuming, growing a grid and recovering from a broken broker are all that.
package coordinator

import (
	"context"
	"errors"
	"path/filepath"

	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/schema"
)

// Sweep is a grid with the directory that it fills, locked against other writers.
type Sweep struct {
	grid   *schema.Grid
	dir    string
	plan   *plan
	writer *dataset.Writer
	// expectedRows is the rows in the directory once the grid is complete.
	expectedRows int64
}

// Open locks dir, creating it if need be, and works out which of the grid's jobs
// it lacks. With overwrite it first discards the rows that dir holds.
func Open(ctx context.Context, grid *schema.Grid, dir string, overwrite bool) (*Sweep, error) {
	writer, err := dataset.Open(dir, grid.Study, overwrite)
	if err != nil {
		return nil, err
	}
	s := &Sweep{grid: grid, dir: dir, writer: writer}
	if s.plan, err = newPlan(ctx, grid, writer.Stored); err == nil {
		s.expectedRows = int64(writer.Stored.Rows) + s.Progress().Left()
		err = writer.Expect(s.expectedRows, grid.Source)
	}
	if err != nil {
		return nil, errors.Join(err, writer.Close())
	}
	if absolute, err := filepath.Abs(dir); err == nil {
		s.dir = absolute
	}
	return s, nil
}

// ID names the sweep on a broker. It stays the same for the directory's life.
func (s *Sweep) ID() string { return s.writer.SweepID() }

// Progress is safe to call at any time, from any goroutine.
func (s *Sweep) Progress() Progress { return s.plan.ledger.progress() }

// Close unlocks the directory. It may be called more than once.
func (s *Sweep) Close() error { return s.writer.Close() }

// Progress counts the distinct jobs of a grid.
type Progress struct {
	Jobs int64
	// Done jobs have a row, and Resumed of them had it before this run.
	Done, Resumed int64
	// Failed jobs failed in this run.
	Failed int64
	// Work is the share of this run's estimated cost that is behind it, from 0 to 1.
	Work float64
}

// Left is the number of jobs that have neither a row nor a failure.
func (p Progress) Left() int64 { return p.Jobs - p.Done - p.Failed }

// Preview is what a sweep would do.
type Preview struct {
	Progress
	// First holds the first few jobs without a row.
	First []schema.Job
	// Seconds estimates the single-core time of the jobs without a row, and
	// Bytes the memory of the largest.
	Seconds float64
	Bytes   int64
}

// DryRun previews a sweep. It takes no lock and writes nothing.
func DryRun(ctx context.Context, grid *schema.Grid, dir string, overwrite bool) (Preview, error) {
	var stored *dataset.Snapshot
	if !overwrite {
		var err error
		if stored, err = dataset.Read(dir); err == nil {
			err = stored.Manifest.Accepts(dir, grid.Study)
		}
		if err != nil && !errors.Is(err, dataset.ErrNoResults) {
			return Preview{}, err
		}
	}
	p, err := newPlan(ctx, grid, stored)
	if err != nil {
		return Preview{}, err
	}
	return Preview{p.ledger.progress(), p.first, p.sharedSeconds, p.largestBytes}, nil
}
