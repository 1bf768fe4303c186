package dataset

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/fracsweep/sweep/internal/job"
)

// Snapshot is the rows that a directory held when it was read. A sweep may go
// on adding to the directory meanwhile.
type Snapshot struct {
	Manifest Manifest
	Rows     int

	dir   string
	parts []part
}

// part is one Parquet file of the table runs.
type part struct {
	path        string
	first, rows int
}

// Read checks the directory's files and counts their rows.
func Read(dir string) (*Snapshot, error) {
	manifest, err := ReadManifest(dir)
	if err != nil {
		return nil, err
	}
	observations, err := readObservations(dir, manifest.Study)
	if err != nil {
		return nil, err
	}
	curves, err := readCurves(dir, manifest.Study)
	if err != nil {
		return nil, err
	}
	manifest.Study = manifest.Study.WithData(observations, curves)
	return readParts(dir, manifest)
}

func readParts(dir string, manifest Manifest) (*Snapshot, error) {
	paths, err := parquetFiles(filepath.Join(dir, runsDir))
	if err != nil {
		return nil, err
	}
	if err := checkSideCopies(dir, manifest.Study, paths); err != nil {
		return nil, err
	}
	s := &Snapshot{Manifest: manifest, dir: dir}
	for _, path := range paths {
		if err := inspect(path, manifest.Study, func(f file) error {
			if rows := int(f.NumRows()); rows > 0 {
				s.parts = append(s.parts, part{path, s.Rows, rows})
				s.Rows += rows
			}
			return nil
		}); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// GridPaths lists the copies of the grid files that were submitted, oldest first.
func (s *Snapshot) GridPaths() []string {
	dir := filepath.Join(s.dir, gridsDir)
	paths, _ := fs.Glob(os.DirFS(dir), gridPattern) // only a bad pattern is an error
	for i, name := range paths {
		paths[i] = filepath.Join(dir, name)
	}
	return paths
}

func (s *Snapshot) eachFile(use func(file) error) error {
	for _, p := range s.parts {
		if err := inspect(p.path, s.Manifest.Study, use); err != nil {
			return err
		}
	}
	return nil
}

// Numbers returns a float64 or int64 column of runs, with NaN for null. Every
// column has its rows in the same order.
func (s *Snapshot) Numbers(column string) ([]float64, error) { return s.AppendNumbers(nil, column) }

// AppendNumbers is like Numbers, but appends to values.
func (s *Snapshot) AppendNumbers(values []float64, column string) ([]float64, error) {
	values = slices.Grow(values, s.Rows)
	err := s.eachFile(func(f file) (err error) {
		values, err = f.appendNumbers(values, column)
		return err
	})
	return values, err
}

// Labels returns a text column of runs: row i holds labels[codes[i]].
func (s *Snapshot) Labels(column string) (codes []int32, labels []string, err error) {
	codes = make([]int32, 0, s.Rows)
	known := map[string]int32{}
	err = s.eachFile(func(f file) error {
		return f.eachText(column, func(text []byte) error {
			code, ok := known[string(text)]
			if !ok {
				code = int32(len(labels))
				labels = append(labels, string(text))
				known[labels[code]] = code
			}
			codes = append(codes, code)
			return nil
		})
	})
	return codes, labels, err
}

// EachID visits the job id of every row. visit returns false for an id that it has seen before, and
// EachID then returns an error that names the file with the repeat.
func (s *Snapshot) EachID(visit func(job.ID) (isNew bool)) error {
	for _, p := range s.parts {
		repeats := 0
		if err := inspect(p.path, s.Manifest.Study, func(f file) error {
			return f.eachID(func(id job.ID) error {
				if !visit(id) {
					repeats++
				}
				return nil
			})
		}); err != nil {
			return err
		}
		if repeats > 0 {
			return &FileError{Path: p.path, Err: fmt.Errorf("it repeats %d rows of other files, so it may be a copy", repeats)}
		}
	}
	return nil
}
