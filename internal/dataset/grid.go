package dataset

import (
	"errors"
	"os"
	"path"
	"path/filepath"

	"github.com/fracsweep/sweep/internal/job"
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
	return s.Manifest.Study.Kind.ReadGrid(name, text, s.Manifest.Study.Observations)
}
