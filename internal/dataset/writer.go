package dataset

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"

	"github.com/gofrs/flock"

	"github.com/fracsweep/sweep/internal/job"
)

const (
	partFormat  = "part-%06d.parquet"
	gridFormat  = "submitted-%04d.toml"
	gridPattern = "submitted-[0-9]*.toml"
)

// Writer adds rows to a results directory. The caller must not add a job twice. After a failed write
// it stores nothing more, because the file being written may be incomplete.
type Writer struct {
	// Stored is what the directory held when it was opened.
	Stored *Snapshot
	// ReplacedSweep is the id of the sweep that overwriting discarded, if any.
	ReplacedSweep string

	dir      string
	lock     *flock.Flock
	manifest Manifest
	runs     *table[run]
	sides    []sideWriter
	logs     *logWriter
	nextPart int
	broken   error
	// queued is the memory for the numeric values of the rows that are buffered, and not yet written to the table runs.
	queued job.Slab

	failures        map[job.ID]Failure
	failuresChanged bool
}

func partNumber(name string) (number int, ok bool) {
	_, err := fmt.Sscanf(name, "part-%d.parquet", &number)
	return number, err == nil
}

// HasFailed reports whether a write has failed, after which nothing more is stored.
func (w *Writer) HasFailed() bool { return w.broken != nil }

// SweepID names the directory's sweep on a broker.
func (w *Writer) SweepID() string { return w.manifest.SweepID }

// Expect stores a copy of a submitted grid file, and the number of rows that the directory will have
// when that grid is complete. Copies of earlier grids are kept, like their rows.
func (w *Writer) Expect(rows int64, gridFile []byte) error {
	updated := w.manifest
	updated.ExpectedRows = rows
	last, err := os.ReadFile(filepath.Join(w.dir, gridsDir, path.Base(updated.Grid)))
	if err != nil || !bytes.Equal(last, gridFile) {
		if updated.Grid, err = w.keepGrid(gridFile); err != nil {
			return writeError(w.dir, err)
		}
	} else if rows == w.manifest.ExpectedRows {
		return nil
	}
	w.manifest = updated
	return writeError(w.dir, updated.write(w.dir))
}

func (w *Writer) keepGrid(gridFile []byte) (string, error) {
	if err := os.MkdirAll(filepath.Join(w.dir, gridsDir), 0o777); err != nil {
		return "", err
	}
	for number := 1; ; number++ {
		name := path.Join(gridsDir, fmt.Sprintf(gridFormat, number))
		_, err := os.Stat(filepath.Join(w.dir, name))
		if errors.Is(err, fs.ErrNotExist) {
			return name, writeFile(filepath.Join(w.dir, name), gridFile)
		}
		if err != nil {
			return "", err
		}
	}
}

// Add writes a row and its curves. They become visible with the next Commit.
// The caller may reuse the memory of the row's numbers and outputs, but not that of its curves.
func (w *Writer) Add(id job.ID, row job.Row) error {
	if w.broken == nil {
		w.broken = writeError(w.dir, w.add(id, row))
	}
	return w.broken
}

func (w *Writer) add(id job.ID, row job.Row) error {
	if w.runs.draft == nil {
		if err := w.begin(); err != nil {
			return err
		}
	}
	w.forgetFailure(id)
	if err := w.logs.addRow(id, row.Log); err != nil {
		return err
	}
	text := toHex(id)
	for _, side := range w.sides {
		if err := side.addJob(text, row.Job, row.Curves[:len(side.Curves)]); err != nil {
			return err
		}
		row.Curves = row.Curves[len(side.Curves):]
	}
	row.Curves, row.Log = nil, "" // A queued row must not keep them in memory.
	if len(w.runs.chunk) == 0 {
		w.queued.Reuse()
	}
	row.Job.Numbers, row.Outputs = w.queued.Copy(row.Job.Numbers), w.queued.Copy(row.Outputs)
	return w.runs.add(run{text, row})
}

// AddFailure queues a failure for the next Commit, in place of the job's last one.
func (w *Writer) AddFailure(id job.ID, failure job.Failure) {
	w.logs.addFailure(id, failure.Log)
	failure.Log = ""
	w.failures[id], w.failuresChanged = Failure{id, failure}, true
}

func (w *Writer) forgetFailure(id job.ID) {
	if _, failed := w.failures[id]; failed {
		delete(w.failures, id)
		w.failuresChanged = true
	}
}

func (w *Writer) begin() error {
	name := fmt.Sprintf(partFormat, w.nextPart)
	w.nextPart++
	for _, side := range w.sides {
		if err := side.begin(filepath.Join(w.dir, side.Name, name)); err != nil {
			return err
		}
	}
	if err := w.logs.begin(name, w.nextPart == 1); err != nil {
		return err
	}
	return w.runs.begin(filepath.Join(w.dir, runsDir, name))
}

// Commit makes what was added durable and visible.
func (w *Writer) Commit() error {
	if w.broken == nil {
		w.broken = writeError(w.dir, w.publish())
	}
	return w.broken
}

// publish renames the side tables' files before that of runs, so that a visible row always has its
// curves.
func (w *Writer) publish() error {
	for _, side := range w.sides {
		if err := side.publish(); err != nil {
			return err
		}
	}
	if err := w.logs.publish(); err != nil {
		return err
	}
	if err := w.runs.publish(); err != nil {
		return err
	}
	if !w.failuresChanged {
		return nil
	}
	w.failuresChanged = false
	return w.writeFailures()
}

// Close drops what was not committed and unlocks the directory.
func (w *Writer) Close() error {
	w.runs.discard()
	w.logs.discard()
	for _, side := range w.sides {
		side.discard()
	}
	return w.lock.Unlock()
}
