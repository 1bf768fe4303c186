package main

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"syscall"

	"github.com/fracsweep/sweep/internal/dataset"
)

// adviseOnDataset adds the remedy to an error about a results directory.
func adviseOnDataset(err error) error {
	var (
		write      *dataset.WriteError
		file       *dataset.FileError
		manifest   *dataset.ManifestError
		copied     *dataset.ObservationsError
		newer      *dataset.NewerFormatError
		otherStudy *dataset.OtherStudyError
		foreign    *dataset.ForeignFolderError
		locked     *dataset.LockedError
		noLocks    *dataset.NoLocksError
	)
	switch {
	case errors.As(err, &write):
		return adviseAfter(err, write, writeRemedy(write)+" Rows stored so far are intact.")
	case errors.As(err, &file):
		what := "it"
		if file.RunsFile != "" {
			what = fmt.Sprintf("it and %s (if there is one)", file.RunsFile)
		}
		return adviseAfter(err, file, "Move "+what+" out of the results directory, then submit the grid again: only jobs without a row are solved.")
	case errors.As(err, &manifest):
		return adviseAfter(err, manifest, "Delete it and submit the grid again: the rows are kept and it is written anew.")
	case errors.As(err, &copied):
		return adviseAfter(err, copied, "Submit the grid again with its data file: the rows are kept and the copy is written anew.")
	case errors.As(err, &newer):
		return adviseAfter(err, newer, "Upgrade sweep to open it.")
	case errors.As(err, &otherStudy):
		return adviseAfter(err, otherStudy, "Choose another directory with --out, or discard its rows with --overwrite.")
	case errors.As(err, &foreign):
		return adviseAfter(err, foreign, "Choose another directory with --out.")
	case errors.As(err, &noLocks):
		return adviseAfter(err, noLocks, "Choose a directory on another file system with --out, or have this one mounted with locking (on Lustre, -o flock).")
	case errors.As(err, &locked):
		return reword(err, locked, "another `sweep submit` is writing to "+locked.Dir+
			"\nWait for it or stop it, or choose another directory with --out.")
	case errors.Is(err, dataset.ErrNoResults):
		return withAdvice(err, "Name the directory that `sweep submit` wrote, such as results/NAME.")
	}
	return err
}

func writeRemedy(err error) string {
	switch {
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT), errors.Is(err, syscall.EFBIG):
		return "The disk or your quota is full: free some space, then run the same command again."
	case errors.Is(err, syscall.EROFS), errors.Is(err, fs.ErrPermission):
		return "The directory is read-only: make it writable, or choose another with --out."
	case errors.Is(err, syscall.ENOTDIR):
		return "A file is in the way: choose another directory with --out."
	}
	return "Mend the cause, then run the same command again."
}

// adviseAfter puts the remedy under its own cause, as err may join several.
func adviseAfter(err, cause error, remedy string) error {
	return reword(err, cause, withAdvice(cause, remedy).Error())
}

// reword replaces the text of a cause wherever err quotes it.
func reword(err, cause error, text string) error {
	return rewordedError{strings.ReplaceAll(err.Error(), cause.Error(), text), err}
}

type rewordedError struct {
	text string
	err  error
}

func (e rewordedError) Error() string { return e.text }
func (e rewordedError) Unwrap() error { return e.err }
