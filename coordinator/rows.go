package coordinator

import (
	"fmt"
	"maps"

	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/job"
)

// maxCachedBytes limits a rowCache, measured by the size of the messages that its rows came in.
const maxCachedBytes = 64 << 20

// rowCache finds the rows that a search needs to choose its next round. It keeps this run's rows in memory, so
// that the next round need not wait for a commit.
type rowCache struct {
	dir string
	// stored has every row that recent lacks. If it is nil, dir must be read again.
	stored          *dataset.Snapshot
	recent          map[job.ID]job.Row
	bytes, maxBytes int
}

func newRowCache(dir string, stored *dataset.Snapshot) *rowCache {
	return &rowCache{dir: dir, stored: stored, recent: map[job.ID]job.Row{}, maxBytes: maxCachedBytes}
}

func (c *rowCache) add(id job.ID, row job.Row, bytes int) {
	c.recent[id] = row
	c.bytes += bytes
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
	read, err := c.stored.Lookup(onDisk)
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
