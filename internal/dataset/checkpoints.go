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

// checkpointsDir starts with a dot, so that Parquet readers skip it.
const checkpointsDir = ".checkpoints"

// Checkpoints stores the checkpoints of a local run in its results directory, one file for each job.
// The value is the directory's path. Only the process that has locked the directory may use it.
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

// DropCheckpoint does nothing, because the job's row may not be on disk yet. Prune deletes the file
// later.
func (Checkpoints) DropCheckpoint(context.Context, job.ID) error { return nil }

// Prune deletes the checkpoints of the jobs for which the callback named over returns true. Like the two methods below
// it ignores errors, since a leftover checkpoint does no harm.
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
