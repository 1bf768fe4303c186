// Package dataset reads and writes a results directory. Its Parquet files are
// never changed once they have a name, so readers need no lock.
package dataset

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/fracsweep/sweep/schema"
)

const (
	manifestName = "sweep.json"
	failuresName = "failures.parquet"
	runsDir      = "runs"
	gridsDir     = "grids"
)

// Manifest describes a results directory.
type Manifest struct {
	FormatVersion int          `json:"format_version"`
	SweepID       string       `json:"sweep_id"`
	Study         schema.Study `json:"study"`
	// ExpectedRows is the number of rows once the last grid is complete.
	ExpectedRows int64 `json:"expected_rows"`
	// Grid is the last submitted grid file, relative to the directory.
	Grid string `json:"grid,omitempty"`
}

// Accepts returns an OtherStudyError unless study is the directory's own.
func (m Manifest) Accepts(dir string, study schema.Study) error {
	if difference := m.Study.Difference(study); difference != "" {
		return &OtherStudyError{dir, difference}
	}
	return nil
}

// ReadManifest reads the manifest alone.
func ReadManifest(dir string) (Manifest, error) {
	path := filepath.Join(dir, manifestName)
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		return Manifest{}, fmt.Errorf("%s is %w: it has no %s", dir, ErrNoResults, manifestName)
	}
	if err != nil {
		return Manifest{}, err
	}
	// The version comes first: a later format may give other fields new types.
	var version struct {
		FormatVersion int `json:"format_version"`
	}
	if json.Unmarshal(data, &version) == nil && version.FormatVersion > schema.FormatVersion {
		return Manifest{}, &NewerFormatError{dir, version.FormatVersion}
	}
	var m Manifest
	if err = json.Unmarshal(data, &m); err == nil && (m.FormatVersion < 1 || !schema.IsSweepID(m.SweepID) || m.Study.Problem == "") {
		err = errors.New("format_version, sweep_id or study is missing or invalid")
	}
	if err != nil {
		return Manifest{}, &ManifestError{path, err}
	}
	return m, nil
}

func (m Manifest) write(dir string) error {
	data, err := json.MarshalIndent(m, "", "  ")
	if err != nil {
		return err
	}
	return writeFile(filepath.Join(dir, manifestName), append(data, '\n'))
}
