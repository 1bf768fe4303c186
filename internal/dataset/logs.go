package dataset

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/job"
)

// The table logs has one record for each job of a program that printed something. The logs of
// rows go into a file with the same name as their file of runs. Those of failed jobs go into
// files of their own, which are rewritten without a job's log when that job runs again.
const (
	logsDir         = "logs"
	logColumn       = "log"
	failedLogFormat = "failed-%06d.parquet"
)

type logRecord struct {
	id   job.ID
	text string
}

func newLogTable(study *job.Study) *table[logRecord] {
	return newTable(study, newFields([]job.Column[logRecord]{
		{Name: job.IDColumn, Kind: job.Text, Text: func(r *logRecord) string { return r.id.String() }},
		{Name: logColumn, Kind: job.Text, Text: func(r *logRecord) string { return r.text }},
	}))
}

func failedLogNumber(path string) (number int, ok bool) {
	_, err := fmt.Sscanf(filepath.Base(path), "failed-%d.parquet", &number)
	return number, err == nil
}

// logWriter writes the table logs. A nil logWriter does nothing, and serves a study without a program.
type logWriter struct {
	study *job.Study
	dir   string
	// ofRows is the file for the logs of jobs that succeeded. It is created at the first log of a commit, and part is
	// its name.
	ofRows *table[logRecord]
	part   string
	// failed holds the logs of failures until the commit.
	failed map[job.ID]string
	// fileOf maps a failed job to the file that holds its log. outdated lists the files that still hold a log which has
	// been dropped, and so must be rewritten.
	fileOf     map[job.ID]string
	outdated   map[string]bool
	nextNumber int
}

func openLogs(dir string, study *job.Study) (*logWriter, error) {
	if study.Program == nil {
		return nil, nil
	}
	w := &logWriter{study: study, dir: filepath.Join(dir, logsDir), ofRows: newLogTable(study),
		failed: map[job.ID]string{}, fileOf: map[job.ID]string{}, outdated: map[string]bool{}}
	paths, err := parquetFiles(w.dir)
	for _, path := range paths {
		if number, ok := failedLogNumber(path); ok && err == nil {
			w.nextNumber = max(w.nextNumber, number+1)
			err = inspect(path, study, func(f file) error {
				return f.eachID(func(id job.ID) error { w.fileOf[id] = path; return nil })
			})
		}
	}
	return w, err
}

// begin names the file for the next commit. A table without files gets an empty one, so that queries work.
func (w *logWriter) begin(name string, isFirst bool) error {
	if w == nil {
		return nil
	}
	if w.part = filepath.Join(w.dir, name); isFirst {
		return w.ofRows.begin(w.part)
	}
	return nil
}

// forget drops the log of a job's last failure.
func (w *logWriter) forget(id job.ID) {
	delete(w.failed, id)
	if path, ok := w.fileOf[id]; ok {
		w.outdated[path] = true
		delete(w.fileOf, id)
	}
}

func (w *logWriter) addRow(id job.ID, text string) error {
	if w == nil {
		return nil
	}
	if w.forget(id); text == "" {
		return nil
	}
	if w.ofRows.draft == nil {
		if err := w.ofRows.begin(w.part); err != nil {
			return err
		}
	}
	return w.ofRows.add(logRecord{id, text})
}

func (w *logWriter) addFailure(id job.ID, text string) {
	if w == nil {
		return
	}
	if w.forget(id); text != "" {
		w.failed[id] = text
	}
}

// publish removes outdated logs before it adds new ones, so that no job ever has two.
func (w *logWriter) publish() error {
	if w == nil {
		return nil
	}
	for path := range w.outdated {
		kept, err := readLogs(path, w.study, func(id job.ID) bool { return w.fileOf[id] == path })
		if err == nil && len(kept) > 0 {
			err = newLogTable(w.study).writeAll(path, kept)
		} else if err == nil || errors.Is(err, fs.ErrNotExist) {
			err = removeIfPresent(path)
		}
		if err != nil {
			return err
		}
		delete(w.outdated, path)
	}
	if len(w.failed) > 0 {
		path := filepath.Join(w.dir, fmt.Sprintf(failedLogFormat, w.nextNumber))
		var records []logRecord
		for id, text := range w.failed {
			records, w.fileOf[id] = append(records, logRecord{id, text}), path
		}
		clear(w.failed)
		w.nextNumber++
		if err := newLogTable(w.study).writeAll(path, records); err != nil {
			return err
		}
	}
	return w.ofRows.publish()
}

func (w *logWriter) discard() {
	if w != nil {
		w.ofRows.discard()
	}
}

// readLogs returns the wanted records of one file.
func readLogs(path string, study *job.Study, wants func(job.ID) bool) (records []logRecord, err error) {
	err = inspect(path, study, func(f file) error {
		wanted, count := map[int]job.ID{}, 0
		if err := f.eachID(func(id job.ID) error {
			if count++; wants(id) {
				wanted[count] = id
			}
			return nil
		}); err != nil || len(wanted) == 0 {
			return err
		}
		count = 0
		return f.eachText(logColumn, func(text []byte) error {
			count++
			if id, ok := wanted[count]; ok {
				records = append(records, logRecord{id, string(text)})
			}
			return nil
		})
	})
	return records, err
}

// Log returns what a job printed, which is empty if it printed nothing.
func (s *Snapshot) Log(id job.ID) (string, error) {
	paths, err := parquetFiles(filepath.Join(s.dir, logsDir))
	if err != nil {
		return "", err
	}
	for _, path := range slices.Backward(paths) {
		records, err := readLogs(path, s.Manifest.Study, func(other job.ID) bool { return other == id })
		if err != nil && !errors.Is(err, os.ErrNotExist) { // A running sweep may have removed it.
			return "", err
		}
		if len(records) > 0 {
			return records[0].text, nil
		}
	}
	return "", nil
}

// FindJobs returns the ids that start with prefix, of the jobs that have a row or a failure.
func (s *Snapshot) FindJobs(prefix string) (ids []job.ID, err error) {
	visit := func(id job.ID) bool {
		if strings.HasPrefix(id.String(), prefix) {
			ids = append(ids, id)
		}
		return true
	}
	failures, err := s.Failures()
	for _, failure := range failures {
		visit(failure.ID)
	}
	err = errors.Join(err, s.EachID(visit))
	return slices.Compact(ids), err
}
