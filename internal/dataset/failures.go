package dataset

import (
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/schema"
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

func (f file) readFailures(study schema.Study) ([]Failure, error) {
	var failures []Failure
	if err := f.eachID(func(id schema.JobID) error {
		failures = append(failures, Failure{JobID: id.String()})
		return nil
	}); err != nil {
		return nil, err
	}
	err := readRecords(f, study.Tables().Failures(), func(row int) *schema.Failure { return &failures[row].Failure })
	return failures, err
}

// writeFailures replaces failures.parquet, or removes it if no job has failed.
func (w *Writer) writeFailures() error {
	path := FailuresPath(w.dir)
	if len(w.failures) == 0 {
		if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return nil
	}
	out := newTable(w.manifest.Study, failureFields(w.manifest.Study))
	if err := out.begin(path); err != nil {
		return err
	}
	defer out.discard()
	byID := func(a, b Failure) int { return strings.Compare(a.JobID, b.JobID) }
	for _, failure := range slices.SortedFunc(maps.Values(w.failures), byID) {
		if err := out.add(failure); err != nil {
			return err
		}
	}
	return out.publish()
}
