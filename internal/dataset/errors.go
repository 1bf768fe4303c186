package dataset

import (
	"errors"
	"fmt"
	"syscall"

	"github.com/fracsweep/sweep/internal/job"
)

// The errors in this file state the cause and the place. cmd/sweep adds the remedy.

// ErrNoResults marks a directory that no sweep has written to.
var ErrNoResults = errors.New("not a results directory")

// OtherStudyError refuses to mix two studies in one directory.
type OtherStudyError struct{ Dir, Difference string }

func (e *OtherStudyError) Error() string {
	return fmt.Sprintf("%s holds another study: %s", e.Dir, e.Difference)
}

// LockedError says that a directory already has a writer.
type LockedError struct{ Dir string }

func (e *LockedError) Error() string { return "another process is writing to " + e.Dir }

// NoLocksError says that a directory's file system cannot lock files.
type NoLocksError struct {
	Dir string
	Err error
}

func (e *NoLocksError) Error() string {
	return fmt.Sprintf("cannot lock %s against a second writer, since its file system has no flock: %v", e.Dir, e.Err)
}

func (e *NoLocksError) Unwrap() error { return e.Err }

func lockError(dir string, err error) error {
	if errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.ENOLCK) {
		return &NoLocksError{dir, err}
	}
	return writeError(dir, err)
}

// ForeignFolderError says that Dir has a folder with the name of one of sweep's tables, but with other
// contents.
type ForeignFolderError struct{ Dir, Folder string }

func (e *ForeignFolderError) Error() string {
	return fmt.Sprintf("%s has a %s folder that sweep did not write", e.Dir, e.Folder)
}

// NewerFormatError marks a directory or a file that only a later release can read.
type NewerFormatError struct {
	Path   string
	Format int
}

func (e *NewerFormatError) Error() string {
	return fmt.Sprintf("%s has format version %d, and this sweep reads up to %d", e.Path, e.Format, job.FormatVersion)
}

// ManifestError marks a damaged manifest. If the user deletes that file, Open writes a new one and
// keeps the rows.
type ManifestError struct {
	Path string
	Err  error
}

func (e *ManifestError) Error() string { return fmt.Sprintf("%s is damaged: %v", e.Path, e.Err) }
func (e *ManifestError) Unwrap() error { return e.Err }

// FileError marks a Parquet file that cannot be used. Deleting that file, and the one named by RunsFile if that is set,
// makes the directory valid again.
type FileError struct {
	Path string
	// RunsFile is set if Path is in a side table. It is the file of the table runs that has the same jobs.
	RunsFile string
	Err      error
}

func (e *FileError) Error() string { return fmt.Sprintf("cannot read %s: %v", e.Path, e.Err) }
func (e *FileError) Unwrap() error { return e.Err }

// WriteError marks a failed write. Rows that were committed before are intact.
type WriteError struct {
	Dir string
	Err error
}

func (e *WriteError) Error() string { return fmt.Sprintf("cannot write to %s: %v", e.Dir, e.Err) }
func (e *WriteError) Unwrap() error { return e.Err }

func writeError(dir string, err error) error {
	if err == nil {
		return nil
	}
	return &WriteError{dir, err}
}
