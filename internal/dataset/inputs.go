package dataset

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/observe"
)

// ErrNoGrid says that the rows were stored without a grid file.
var ErrNoGrid = errors.New("the directory keeps no grid")

// Grid reads the last submitted grid.
func (s *Snapshot) Grid() (*job.Grid, error) {
	if s.Manifest.Grid == "" {
		return nil, ErrNoGrid
	}
	return s.ReadGrid(filepath.Join(s.dir, gridsDir, path.Base(s.Manifest.Grid)))
}

// ReadGrid reads a grid that GridPaths lists. It uses the stored copy of the observations, so the
// original data file is not needed.
func (s *Snapshot) ReadGrid(name string) (*job.Grid, error) {
	text, err := os.ReadFile(name)
	if err != nil {
		return nil, err
	}
	if len(text) == 0 {
		return nil, ErrNoGrid
	}
	if kind, ok := s.Manifest.Study.Kind.(job.Rereader); ok {
		return kind.RereadGrid(name, text, s.Manifest.Study)
	}
	return s.Manifest.Study.Kind.ReadGrid(name, text, s.Manifest.Study.Observations)
}

// observationsName is the file, in the folder of grids, that holds a copy of the study's observations.
const observationsName = "submitted-observations.csv"

func observationsPath(dir string) string { return filepath.Join(dir, gridsDir, observationsName) }

// ObservationsError marks a copy of the observations that is missing or changed.
// Open writes it anew.
type ObservationsError struct {
	Path string
	Err  error
}

func (e *ObservationsError) Error() string {
	return fmt.Sprintf("cannot read the study's observations from %s: %v", e.Path, e.Err)
}

func (e *ObservationsError) Unwrap() error { return e.Err }

// readObservations returns nil for a study that has none.
func readObservations(dir string, s *job.Study) (*observe.Set, error) {
	path := observationsPath(dir)
	if s.Observed.Count == 0 {
		return nil, nil
	}
	data, err := os.ReadFile(path)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, &ObservationsError{path, pathErr.Err}
	}
	set, err := observe.ParseCSV(data)
	if err == nil && set.Summary() != s.Observed {
		err = errors.New("its values have been changed")
	}
	if err != nil {
		return nil, &ObservationsError{path, err}
	}
	return set, nil
}

// keepObservations writes the copy of the observations, unless an intact one exists.
func keepObservations(dir string, s *job.Study) error {
	if _, err := readObservations(dir, s); err == nil || s.Observations == nil {
		return err
	}
	if err := os.MkdirAll(filepath.Join(dir, gridsDir), 0o777); err != nil {
		return writeError(dir, err)
	}
	return writeError(dir, writeFile(observationsPath(dir), s.Observations.CSV()))
}
