package dataset

import (
	"bytes"
	"errors"
	"io/fs"
	"maps"
	"path/filepath"
	"slices"

	"github.com/fracsweep/sweep/internal/job"
)

// FailuresPath is where a directory records its failed jobs.
func FailuresPath(dir string) string { return filepath.Join(dir, failuresName) }

// Failures returns the jobs that failed and have not since succeeded.
func (s *Snapshot) Failures() ([]Failure, error) {
	var failures []Failure
	err := inspect(FailuresPath(s.dir), s.Manifest.Study, func(f file) (err error) {
		failures, err = f.readFailures(s.Manifest.Study)
		return err
	})
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return failures, err
}

func (f file) readFailures(study *job.Study) ([]Failure, error) {
	var failures []Failure
	if err := f.eachID(func(id job.ID) error {
		failures = append(failures, Failure{id, job.Failure{Job: study.NewJob()}})
		return nil
	}); err != nil {
		return nil, err
	}
	err := readRecords(f, study.FailureColumns(), func(row int) *job.Failure { return &failures[row].Failure })
	return failures, err
}

// writeFailures replaces failures.parquet, or removes it if no job has failed.
func (w *Writer) writeFailures() error {
	path := FailuresPath(w.dir)
	if len(w.failures) == 0 {
		return removeIfPresent(path)
	}
	byID := func(a, b Failure) int { return bytes.Compare(a.ID[:], b.ID[:]) }
	return newTable(w.manifest.Study, failureFields(w.manifest.Study)).writeAll(path, slices.SortedFunc(maps.Values(w.failures), byID))
}
