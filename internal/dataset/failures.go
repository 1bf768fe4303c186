package dataset

import (
	"errors"
	"io/fs"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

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
	for name, set := range map[string]func(*Failure, string){
		"scheme":  func(f *Failure, v string) { f.Job.Scheme = v },
		"reason":  func(f *Failure, v string) { f.Reason = v },
		"worker":  func(f *Failure, v string) { f.Worker = v },
		"version": func(f *Failure, v string) { f.Version = v },
	} {
		row := 0
		if err := f.eachText(name, func(text []byte) error {
			set(&failures[row], string(text))
			row++
			return nil
		}); err != nil {
			return nil, err
		}
	}
	numbers := map[string]func(*Failure, float64){
		"alpha":       func(f *Failure, v float64) { f.Job.Alpha = v },
		"beta":        func(f *Failure, v float64) { f.Job.Beta = v },
		"k_alpha":     func(f *Failure, v float64) { f.Job.KAlpha = v },
		"k_beta":      func(f *Failure, v float64) { f.Job.KBeta = v },
		"length":      func(f *Failure, v float64) { f.Job.Length = v },
		"t_end":       func(f *Failure, v float64) { f.Job.TEnd = v },
		"cells":       func(f *Failure, v float64) { f.Job.Cells = int(v) },
		"steps":       func(f *Failure, v float64) { f.Job.Steps = int(v) },
		"finished_at": func(f *Failure, v float64) { f.FinishedAt = time.UnixMicro(int64(v)).UTC() },
	}
	for i, name := range study.OwnAxes {
		numbers[name] = func(f *Failure, v float64) {
			if f.Job.Own == nil {
				f.Job.Own = make([]float64, len(study.OwnAxes))
			}
			f.Job.Own[i] = v
		}
	}
	for name, set := range numbers {
		values, err := f.appendNumbers(nil, name)
		if err != nil {
			return nil, err
		}
		for row, v := range values {
			if !math.IsNaN(v) {
				set(&failures[row], v)
			}
		}
	}
	return failures, nil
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
	out := newTable(w.manifest.Study, failureColumns(w.manifest.Study))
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
