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

// These files, in the folder of grids, hold copies of the study's observations and input curves.
const observationsName, curvesName = "submitted-observations.csv", "submitted-curves.csv"

// ObservationsError marks a copy of the observations or curves that is missing or changed.
// Open writes it anew.
type ObservationsError struct {
	Path string
	Err  error
}

func (e *ObservationsError) Error() string {
	what := "observations"
	if filepath.Base(e.Path) == curvesName {
		what = "curves"
	}
	return fmt.Sprintf("cannot read the study's %s from %s: %v", what, e.Path, e.Err)
}

func (e *ObservationsError) Unwrap() error { return e.Err }

// readCopy reads a file in the folder of grids. parse reports whether it has the study's values.
func readCopy(dir, name string, parse func([]byte) (bool, error)) error {
	path := filepath.Join(dir, gridsDir, name)
	data, err := os.ReadFile(path)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return &ObservationsError{path, pathErr.Err}
	}
	same, err := parse(data)
	if err == nil && !same {
		err = errors.New("its values have been changed")
	}
	if err != nil {
		return &ObservationsError{path, err}
	}
	return nil
}

func writeCopy(dir, name string, data []byte) error {
	if err := os.MkdirAll(filepath.Join(dir, gridsDir), 0o777); err != nil {
		return writeError(dir, err)
	}
	return writeError(dir, writeFile(filepath.Join(dir, gridsDir, name), data))
}

// readObservations returns nil for a study that has none.
func readObservations(dir string, s *job.Study) (set *observe.Set, err error) {
	if s.Observed.Count > 0 {
		err = readCopy(dir, observationsName, func(data []byte) (_ bool, err error) {
			set, err = observe.ParseCSV(data)
			return err == nil && set.Summary() == s.Observed, err
		})
	}
	return set, err
}

// readCurves returns nil for a study that has no input curves.
func readCurves(dir string, s *job.Study) (curves observe.Curves, err error) {
	if s.InputSummary != "" {
		err = readCopy(dir, curvesName, func(data []byte) (_ bool, err error) {
			curves, err = observe.ParseCurves(data)
			return curves.Summary() == s.InputSummary, err
		})
	}
	return curves, err
}

// keepObservations writes the copy of the observations, unless an intact one exists.
func keepObservations(dir string, s *job.Study) error {
	if _, err := readObservations(dir, s); err == nil || s.Observations == nil {
		return err
	}
	return writeCopy(dir, observationsName, s.Observations.CSV())
}

// keepCurves writes the copy of the input curves, unless an intact one exists.
func keepCurves(dir string, s *job.Study) error {
	if _, err := readCurves(dir, s); err == nil || s.InputCurves == nil {
		return err
	}
	return writeCopy(dir, curvesName, s.InputCurves.CSV())
}
