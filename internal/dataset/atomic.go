package dataset

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
)

// draftPattern matches files that are still being written. Their names start with a dot, so pyarrow
// skips them, and do not end in .parquet, so DuckDB's *.parquet does too.
const draftPattern = ".*.sweep-draft"

// draft is a temporary file that publish syncs to disk and renames to its final path, so that readers
// never see half a file.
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

// discard deletes the draft. It ignores errors, because the next Writer deletes any drafts that
// remain.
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
	// Some network file systems cannot sync a directory either.
	if err := dir.Sync(); err != nil && !errors.Is(err, syscall.EINVAL) && !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	return nil
}

func removeIfPresent(path string) error {
	if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
