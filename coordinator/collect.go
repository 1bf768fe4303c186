package coordinator

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/search"
	"github.com/fracsweep/sweep/schema"
)

// A commit writes the accepted rows to new files. Frequent commits make many files, and rare ones lose more work
// in a kill. So the interval is a tenth of the run's age, within these bounds.
const (
	minCommitInterval = 250 * time.Millisecond
	maxCommitInterval = 30 * time.Second
	// commitBytes forces a commit, to limit the unacknowledged results that the broker must hold.
	commitBytes = 24 << 20
	// prefetchedRows is the number of rows whose job states are loaded into the CPU's cache at a time. It is small
	// because writing rows soon evicts those states.
	prefetchedRows = 64
)

// collector decodes results and stores their rows, at most one for each job.
type collector struct {
	sweep              *Sweep
	options            Options
	started, committed time.Time
	heldBytes          int
	// These are buffers, reused from message to message.
	results message.Results
	numbers job.Slab
	ids     []job.ID
}

func newCollector(s *Sweep, options Options) *collector {
	return &collector{sweep: s, options: options, started: time.Now(), committed: time.Now()}
}

func (c *collector) accept(data []byte) error {
	s, plan := c.sweep, c.sweep.plan
	c.heldBytes += len(data)
	results := &c.results
	c.numbers.Reuse() // The writer and the cache copy the rows that they keep.
	if err := results.Decode(data, s.grid.Study, &c.numbers); err != nil {
		// If the message held real results, the audit finds their jobs missing.
		c.options.Log.Warn("dropping results that cannot be read", "error", err)
		return nil
	}
	defer clear(results.Rows) // Their profiles may be large.
	c.ids = c.ids[:0]
	for i := range results.Rows {
		c.ids = append(c.ids, plan.study.ID(results.Rows[i].Job))
	}
	costs := plan.estimator()
	for i, id := range c.ids {
		if i%prefetchedRows == 0 {
			plan.ledger.prefetch(c.ids[i:min(i+prefetchedRows, len(c.ids))])
		}
		row := &results.Rows[i]
		if !plan.ledger.succeed(id, costs(row.Job).Seconds) {
			continue
		}
		if plan.round.More {
			plan.rows.add(id, *row)
		}
		if err := s.writer.Add(id, *row); err != nil {
			return err
		}
	}
	if plan.study.Program != nil {
		plan.trials.addTimes(results.Rows)
	}
	var hopeless error
	for _, failure := range results.Failures {
		if id := plan.study.ID(failure.Job); plan.ledger.fail(id, costs(failure.Job).Seconds) {
			s.writer.AddFailure(id, failure)
			if c.options.OnFailure != nil {
				c.options.OnFailure(schema.Failure{Job: publicJob(plan.study, failure.Job), Reason: failure.Reason, Origin: schema.Origin(failure.Origin),
					ID: id.String(), Description: plan.study.Describe(failure.Job)})
			}
			if plan.study.Program != nil && c.options.MaxFailures == 0 && s.Progress().Done == 0 {
				hopeless = cmp.Or(hopeless, plan.trials.addFailure(id, failure.Reason))
			}
		}
	}
	if limit := c.options.MaxFailures; limit > 0 && len(results.Failures) > 0 && s.Progress().Failed >= limit {
		return ErrTooManyFailures
	}
	return hopeless
}

func (c *collector) due() bool {
	interval := min(max(time.Since(c.started)/10, minCommitInterval), maxCommitInterval)
	return c.heldBytes >= commitBytes || time.Since(c.committed) >= interval
}

// commit writes the accepted rows to disk. It records the expected number of rows first, so that a kill between
// the two writes cannot make the directory look complete.
func (c *collector) commit() error {
	if err := c.sweep.recordExpectedRows(); err != nil {
		return err
	}
	if c.heldBytes == 0 {
		return nil // The commit stays due, so the next row is stored at once.
	}
	if err := c.sweep.writer.Commit(); err != nil {
		return err
	}
	c.sweep.plan.rows.trim()
	c.heldBytes, c.committed = 0, time.Now()
	return nil
}

// maxCachedBytes limits the memory of the rows that are kept for a search's next round.
const maxCachedBytes = 64 << 20

// rowCache finds the rows that a search needs to choose its next round. It keeps this run's rows in memory, so
// that the next round need not wait for a commit.
type rowCache struct {
	grid *job.Grid
	dir  string
	// stored is a snapshot of the directory, and has every row that is not cached in recent. If it is nil, the
	// directory must be read again.
	stored          *dataset.Snapshot
	recent          map[job.ID]job.Row
	bytes, maxBytes int
}

func newRowCache(grid *job.Grid, dir string, stored *dataset.Snapshot) *rowCache {
	return &rowCache{grid: grid, dir: dir, stored: stored, recent: map[job.ID]job.Row{}, maxBytes: maxCachedBytes}
}

func (c *rowCache) add(id job.ID, row job.Row) {
	row.Job, row.Outputs = row.Job.Clone(), slices.Clone(row.Outputs)
	c.recent[id] = search.Trim(c.grid, row)
	c.bytes += search.Bytes(c.grid, row.Job)
}

// trim empties the cache if it has grown too large. Call it only when all its rows are on disk.
func (c *rowCache) trim() {
	if c.bytes > c.maxBytes {
		clear(c.recent)
		c.stored, c.bytes = nil, 0
	}
}

// lookup returns the rows of jobs that are known to have one.
func (c *rowCache) lookup(ids []job.ID) (map[job.ID]job.Row, error) {
	rows := make(map[job.ID]job.Row, len(ids))
	var onDisk []job.ID
	for _, id := range ids {
		if row, ok := c.recent[id]; ok {
			rows[id] = row
		} else {
			onDisk = append(onDisk, id)
		}
	}
	if len(onDisk) == 0 {
		return rows, nil
	}
	if c.stored == nil {
		var err error
		if c.stored, err = dataset.Read(c.dir); err != nil {
			return nil, err
		}
	}
	read, err := search.Lookup(c.grid, c.stored, onDisk)
	if err != nil {
		return nil, err
	}
	for _, id := range onDisk {
		// The search would mistake a missing row for a failed job.
		if _, ok := read[id]; !ok {
			return nil, fmt.Errorf("the row of job %s has gone from %s while the sweep ran", id, c.dir)
		}
	}
	maps.Copy(rows, read)
	return rows, nil
}
