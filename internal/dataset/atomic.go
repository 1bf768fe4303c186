package dataset

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
)

// A draft's name starts with a dot, which pyarrow skips, and does not end in
// .parquet, which DuckDB's glob would match.
const draftPattern = ".*.sweep-draft"

// draft is a file that appears under its name only when it is whole and on disk.
type draft struct {
	*os.File
	path string
}

func newDraft(path string) (*draft, error) {
	dir, name := filepath.Split(path)
	file, err := os.Create(filepath.Join(dir, "."+name+".sweep-draft"))
	if err != nil {
		return nil, err
	}
	return &draft{file, path}, nil
}

func (d *draft) publish() error {
	err := errors.Join(d.Sync(), d.Close())
	if err == nil {
		err = os.Rename(d.Name(), d.path)
	}
	if err != nil {
		d.discard()
		return err
	}
	return syncDir(filepath.Dir(d.path))
}

// discard ignores errors: the next writer clears drafts that stay behind.
func (d *draft) discard() {
	_ = d.Close()
	_ = os.Remove(d.Name())
}

func writeFile(path string, data []byte) error {
	d, err := newDraft(path)
	if err != nil {
		return err
	}
	if _, err := d.Write(data); err != nil {
		d.discard()
		return err
	}
	return d.publish()
}

func syncDir(path string) error {
	if runtime.GOOS == "windows" {
		return nil // it cannot sync a directory
	}
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	defer dir.Close()
	// Some network file systems cannot either.
	if err := dir.Sync(); err != nil && !errors.Is(err, syscall.EINVAL) && !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	return nil
}

// writeError adds the remedy to a failed write.
func writeError(dir string, err error) error {
	if err == nil {
		return nil
	}
	remedy := "Mend the cause, then run the same command again."
	switch {
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT), errors.Is(err, syscall.EFBIG):
		remedy = "The disk or your quota is full: free some space, then run the same command again."
	case errors.Is(err, syscall.EROFS), errors.Is(err, fs.ErrPermission):
		remedy = "The directory is read-only: make it writable, or choose another with --out."
	case errors.Is(err, syscall.ENOTDIR):
		remedy = "A file is in the way: choose another directory with --out."
	}
	return fmt.Errorf("cannot write to %s: %w\n%s Rows stored so far are intact.", dir, err, remedy)
}
