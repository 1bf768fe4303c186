package dataset

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"path/filepath"
	"slices"

	"github.com/fracsweep/sweep/schema"
)

// Snapshot is the rows that a directory held when it was read. A sweep may go
// on adding to the directory meanwhile.
type Snapshot struct {
	Manifest Manifest
	Rows     int

	dir   string
	parts []part
}

// part is one file of runs.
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
	return readParts(dir, manifest)
}

func readParts(dir string, manifest Manifest) (*Snapshot, error) {
	paths, err := parquetFiles(filepath.Join(dir, runsDir))
	if err != nil {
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
func (s *Snapshot) Numbers(column string) ([]float64, error) {
	values := make([]float64, 0, s.Rows)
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

// EachID visits the job id of every row. If visit says that it has seen the id
// before, the file that repeats it is named in an error.
func (s *Snapshot) EachID(visit func(schema.JobID) (isNew bool)) error {
	for _, p := range s.parts {
		repeats := 0
		if err := inspect(p.path, s.Manifest.Study, func(f file) error {
			return f.eachID(func(id schema.JobID) error {
				if !visit(id) {
					repeats++
				}
				return nil
			})
		}); err != nil {
			return err
		}
		if repeats > 0 {
			return unreadable(p.path, fmt.Errorf("it repeats %d rows of other files, so it may be a copy", repeats))
		}
	}
	return nil
}

// Profiles returns the profiles of the given rows, or nil for each if the study
// stores none.
func (s *Snapshot) Profiles(rows []int) ([]*schema.Profile, error) {
	profiles := make([]*schema.Profile, len(rows))
	if !s.Manifest.Study.Profile {
		return profiles, nil
	}
	for _, p := range s.parts {
		inPart := func(row int) bool { return row >= p.first && row < p.first+p.rows }
		if !slices.ContainsFunc(rows, inPart) {
			continue
		}
		var ids []schema.JobID
		if err := inspect(p.path, s.Manifest.Study, func(f file) error {
			return f.eachID(func(id schema.JobID) error { ids = append(ids, id); return nil })
		}); err != nil {
			return nil, err
		}
		wanted := map[schema.JobID]*schema.Profile{}
		for i, row := range rows {
			if inPart(row) {
				id := ids[row-p.first]
				if wanted[id] == nil {
					wanted[id] = &schema.Profile{}
				}
				profiles[i] = wanted[id]
			}
		}
		// A commit gives its two files the same name.
		path := filepath.Join(s.dir, profilesDir, filepath.Base(p.path))
		err := inspect(path, s.Manifest.Study, func(f file) error { return f.fillProfiles(wanted) })
		if errors.Is(err, fs.ErrNotExist) {
			err = unreadable(p.path, fmt.Errorf("its profiles, %s, are missing", path))
		}
		if err != nil {
			return nil, err
		}
	}
	return profiles, nil
}

func (f file) fillProfiles(wanted map[schema.JobID]*schema.Profile) error {
	type span struct{ from, to int }
	spans := map[schema.JobID]span{}
	row := 0
	if err := f.eachID(func(id schema.JobID) error {
		if wanted[id] != nil {
			s, started := spans[id]
			if !started {
				s.from = row
			}
			spans[id] = span{s.from, row + 1}
		}
		row++
		return nil
	}); err != nil {
		return err
	}
	if len(spans) != len(wanted) {
		return errors.New("it lacks the profile of a stored row")
	}
	var values []float64
	for _, curve := range curves {
		var err error
		if values, err = f.appendNumbers(values[:0], curve.name); err != nil {
			return err
		}
		for id, s := range spans {
			if own := values[s.from:s.to]; slices.ContainsFunc(own, func(v float64) bool { return !math.IsNaN(v) }) {
				*curve.of(wanted[id]) = slices.Clone(own)
			}
		}
	}
	return nil
}
