// Package coordinator runs a sweep: it expands a grid, publishes the jobs that have no row in the results
// directory, and stores the results that workers send back.
//
// Jobs run in rounds. A plain grid has one round. A search, such as a fit, chooses each round from the rows of the
// one before. The coordinator always finds the work left by replaying the rounds over the stored rows, whether it
// resumes a sweep, extends a grid or recovers from a failure of the broker.
package coordinator

import (
	"context"
	"errors"
	"path/filepath"
	"sync"
	"sync/atomic"

	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/stopwatch"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/search"
	"github.com/fracsweep/sweep/schema"
)

// Sweep is a grid with the directory that it fills, locked against other writers.
type Sweep struct {
	grid   *job.Grid
	dir    string
	plan   *plan
	writer *dataset.Writer
	// id is a copy of the manifest's sweep id, which other goroutines can read while the writer changes the manifest.
	id string
	// expectedRows is the count that this run last wrote to the directory, or -1.
	expectedRows int64
	longJobs     atomic.Pointer[map[job.ID]longJob]
	saveOnce     sync.Once
}

// Open locks dir, creating it if need be, and works out which of the grid's jobs
// it lacks. With overwrite it first discards the rows that dir holds.
func Open(ctx context.Context, grid *schema.Grid, dir string, overwrite bool) (*Sweep, error) {
	return open(ctx, grid.File(), search.For, dir, overwrite)
}

func open(ctx context.Context, grid *job.Grid, newSource sourceFactory, dir string, overwrite bool) (*Sweep, error) {
	writer, err := dataset.Open(dir, grid.Study, overwrite)
	if err != nil {
		return nil, err
	}
	grid = grid.WithStudy(writer.Study())
	s := &Sweep{grid: grid, dir: dir, writer: writer, id: writer.SweepID(), expectedRows: -1}
	if absolute, err := filepath.Abs(dir); err == nil {
		s.dir = absolute
	}
	if s.plan, err = newPlan(ctx, grid, newSource, s.dir, writer.Stored); err == nil {
		err = s.recordExpectedRows()
	}
	if err == nil {
		// Otherwise the table of an earlier grid's searches would stay until Close, which a killed run never reaches.
		err = s.plan.source.Save(writer)
	}
	if err != nil {
		return nil, errors.Join(err, writer.Close())
	}
	local := dataset.Checkpoints(s.dir)
	if local.ClearDrafts(); overwrite {
		local.Clear()
	}
	s.pruneCheckpoints()
	return s, nil
}

func (s *Sweep) recordExpectedRows() error {
	rows := s.plan.ledger.expectedRows()
	if rows == s.expectedRows {
		return nil
	}
	if err := s.writer.Expect(rows, s.grid.Source); err != nil {
		return err
	}
	s.expectedRows = rows
	return nil
}

// ID names the sweep on a broker. It stays the same for the directory's life.
func (s *Sweep) ID() string { return s.id }

// Progress is safe to call at any time, from any goroutine.
func (s *Sweep) Progress() Progress {
	p := s.plan.ledger.progress()
	s.addLongJobs(&p)
	return p
}

// Close stores the results of the searches that have finished, and unlocks the
// directory. It may be called more than once.
func (s *Sweep) Close() (err error) {
	s.saveOnce.Do(func() {
		if !s.writer.HasFailed() { // Run has returned that error already.
			err = s.plan.source.Save(s.writer)
		}
	})
	return errors.Join(err, s.writer.Close())
}

// Progress counts the distinct jobs of the rounds so far.
type Progress struct {
	Jobs int64
	// Done counts the jobs that have a row, and Resumed those that had their row before this run.
	Done, Resumed int64
	// Failed counts the jobs that failed in this run.
	Failed int64
	// Work is the fraction done, from 0 to 1, of what this run has to solve in the current round, by estimated cost.
	Work float64
	// Running counts the long jobs that workers are solving, and RunningWork is the fraction of their cost that is
	// done. Work includes that progress.
	Running     int
	RunningWork float64
	// Round is the number of rounds before the current one.
	Round int
	// MoreRounds says that the current round's rows may lead to further jobs.
	MoreRounds bool
	// BestMisfit is the lowest misfit that a fit has reached in earlier rounds, or 0.
	BestMisfit float64
}

// Left is the number of jobs that have neither a row nor a failure.
func (p Progress) Left() int64 { return p.Jobs - p.Done - p.Failed }

func (p Progress) settled() int64 { return p.Done + p.Failed }

// Preview is what a sweep would do, up to the first round that lacks rows.
type Preview struct {
	Progress
	// First holds the first few jobs without a row.
	First []schema.Job
	// Descriptions lists the values of each of those jobs in readable form.
	Descriptions []string
	// Seconds estimates the single-core time of the jobs without a row, and
	// Bytes the memory of the largest.
	Seconds float64
	Bytes   int64
}

// DryRun previews a sweep. It takes no lock, writes nothing and runs no program of the user's. To estimate the
// cost, it times parts of a few jobs for up to a few seconds. Other work of this process meanwhile raises the estimate.
func DryRun(ctx context.Context, grid *schema.Grid, dir string, overwrite bool) (Preview, error) {
	return dryRun(ctx, grid.File(), search.For, dir, overwrite)
}

func dryRun(ctx context.Context, grid *job.Grid, newSource sourceFactory, dir string, overwrite bool) (Preview, error) {
	var stored *dataset.Snapshot
	if !overwrite {
		var err error
		if stored, err = dataset.Read(dir); err == nil {
			err = stored.Manifest.Accepts(dir, grid.Study)
			grid = grid.WithStudy(stored.Manifest.Study)
		}
		if err != nil && !errors.Is(err, dataset.ErrNoResults) {
			return Preview{}, err
		}
	}
	p, err := newPlan(ctx, grid, newSource, dir, stored)
	if err != nil {
		return Preview{}, err
	}
	preview := Preview{Progress: p.ledger.progress(), Seconds: p.sharedSeconds, Bytes: p.largestBytes}
	if timer, ok := p.model.(job.Timer); ok && p.study.Program == nil {
		preview.Seconds = p.sample.correct(ctx, p.sharedSeconds, timer, grid.Method, stopwatch.CPU)
	}
	for _, j := range p.first {
		preview.First = append(preview.First, publicJob(p.study, j))
		preview.Descriptions = append(preview.Descriptions, p.study.Describe(j))
	}
	return preview, ctx.Err()
}

// publicJob converts a job for the public API, whose type describes the equation only.
func publicJob(s *job.Study, j job.Job) schema.Job {
	if s.Kind.Name() != job.FirstKind {
		return schema.Job{Own: j.Numbers}
	}
	return schema.Job(study.JobFrom(j))
}
