// Package dataset reads and writes a results directory: a manifest (sweep.json), the table runs, any
// side tables such as profiles, the failures, and copies of the submitted grids.
//
// A [Writer] locks the directory and adds rows in commits. Each commit is one new Parquet file in each
// table, which is never changed once it has its name. A [Snapshot] therefore needs no lock, and can be
// read while a sweep runs.
package dataset

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/fracsweep/sweep/internal/job"
)

const (
	manifestName = "sweep.json"
	failuresName = "failures.parquet"
	runsDir      = "runs"
	gridsDir     = "grids"
)

// Manifest describes a results directory.
type Manifest struct {
	FormatVersion int    `json:"format_version"`
	SweepID       string `json:"sweep_id"`
	// Kind and Definition are the stored form of Study. Kind is left out for the built-in equation.
	Kind       string          `json:"kind,omitempty"`
	Definition json.RawMessage `json:"study"`
	Study      *job.Study      `json:"-"`
	// ExpectedRows is the number of rows once the last grid is complete.
	ExpectedRows int64 `json:"expected_rows"`
	// Grid is the last submitted grid file, relative to the directory.
	Grid string `json:"grid,omitempty"`
}

// Accepts returns an OtherStudyError unless study is the directory's own.
func (m Manifest) Accepts(dir string, study *job.Study) error {
	if difference := m.Study.Difference(study); difference != "" {
		return &OtherStudyError{dir, difference}
	}
	return nil
}

// ReadManifest reads only the manifest, so its Study has no observations.
func ReadManifest(dir string) (Manifest, error) {
	path := filepath.Join(dir, manifestName)
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		return Manifest{}, fmt.Errorf("%s is %w: it has no %s", dir, ErrNoResults, manifestName)
	}
	if err != nil {
		return Manifest{}, err
	}
	// Check the version before decoding the rest, since a later format may change the types of other
	// fields.
	var version struct {
		FormatVersion int `json:"format_version"`
	}
	if json.Unmarshal(data, &version) == nil && version.FormatVersion > job.FormatVersion {
		return Manifest{}, &NewerFormatError{dir, version.FormatVersion}
	}
	var m Manifest
	if err := m.decode(data); errors.Is(err, job.ErrUnknownKind) {
		return Manifest{}, fmt.Errorf("a later release wrote %s, and %w", dir, err)
	} else if err != nil {
		return Manifest{}, &ManifestError{path, err}
	}
	return m, nil
}

func newManifest(study *job.Study) Manifest {
	m := Manifest{FormatVersion: study.Format, SweepID: job.NewSweepID(), Definition: study.Definition, Study: study}
	if kind := study.Kind.Name(); kind != job.FirstKind {
		m.Kind = kind
	}
	return m
}

func (m *Manifest) decode(data []byte) error {
	invalid := errors.New("format_version, sweep_id or study is missing or invalid")
	if err := json.Unmarshal(data, m); err != nil {
		return err
	}
	var definition bytes.Buffer // The file indents it.
	if json.Compact(&definition, m.Definition) != nil || m.FormatVersion < 1 || !job.IsSweepID(m.SweepID) {
		return invalid
	}
	study, err := job.ReadStudy(cmp.Or(m.Kind, job.FirstKind), definition.Bytes())
	if m.Study = study; err == nil && study.Name == "" {
		return invalid
	}
	return err
}

func (m Manifest) write(dir string) error {
	data, err := json.MarshalIndent(m, "", "  ")
	if err != nil {
		return err
	}
	return writeFile(filepath.Join(dir, manifestName), append(data, '\n'))
}
