package dataset

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/fracsweep/sweep/internal/job"
)

// Readers of the tables pass over a folder whose name starts with a dot.
const checkpointsDir = ".checkpoints"

// Checkpoints is a results directory as the store of a local run's checkpoints,
// one file for each job. Only the holder of the directory's lock may use it.
type Checkpoints string

func (c Checkpoints) path(name string) string { return filepath.Join(string(c), checkpointsDir, name) }

// SaveCheckpoint replaces a job's checkpoint, once the new one is whole and on disk.
func (c Checkpoints) SaveCheckpoint(_ context.Context, id job.ID, _ float64, size int64, state io.WriterTo) error {
	if free, known := freeBytes(string(c)); known && size > free/2 {
		return fmt.Errorf("its %d bytes are more than half of what is free in %s", size, c)
	}
	if err := os.MkdirAll(c.path(""), 0o777); err != nil {
		return err
	}
	d, err := newDraft(c.path(id.String()))
	if err != nil {
		return err
	}
	if _, err := state.WriteTo(d); err != nil {
		d.discard()
		return err
	}
	return d.publish()
}

// OpenCheckpoint returns nil if the job has no checkpoint.
func (c Checkpoints) OpenCheckpoint(_ context.Context, id job.ID) (io.ReadCloser, error) {
	file, err := os.Open(c.path(id.String()))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return file, nil
}

// DropCheckpoint leaves the file to Prune, since the job's row is not yet on disk.
func (Checkpoints) DropCheckpoint(context.Context, job.ID) error { return nil }

// Prune removes the checkpoints of the jobs that are over. Like the two methods
// below it ignores errors: no row depends on it, and the next call tries again.
func (c Checkpoints) Prune(over func(job.ID) bool) {
	entries, _ := os.ReadDir(c.path(""))
	for _, entry := range entries {
		if id, err := job.ParseID(entry.Name()); err == nil && over(id) {
			_ = os.Remove(c.path(entry.Name()))
		}
	}
}

// ClearDrafts removes what a killed run left half written.
func (c Checkpoints) ClearDrafts() { _ = removeMatching(c.path(""), draftPattern) }

// Clear removes all checkpoints.
func (c Checkpoints) Clear() { _ = os.RemoveAll(c.path("")) }
