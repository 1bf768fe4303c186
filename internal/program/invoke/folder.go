package invoke

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"github.com/fracsweep/sweep/internal/job"
)

// makeFolder gives a job a fresh folder with the copies and the filled templates.
func (p *Program) makeFolder(id job.ID, fill func(string) string) (folder string, err error) {
	if folder, err = os.MkdirTemp("", "sweep-"+id.String()+"-"); err != nil {
		return "", err
	}
	if folder, err = filepath.Abs(folder); err != nil {
		return "", err
	}
	for _, name := range p.copied {
		if err == nil && isFolderName(name) {
			err = os.MkdirAll(placeIn(folder, name), 0o777)
		} else if err == nil {
			err = copyFile(p.resolve(name), placeIn(folder, name))
		}
	}
	for _, t := range p.templateFiles {
		if err == nil {
			err = writeFile(placeIn(folder, t.name), strings.NewReader(fill(t.text)), t.mode)
		}
	}
	if err != nil {
		return "", errors.Join(err, os.RemoveAll(folder))
	}
	return folder, nil
}

// placeIn says where a file goes in a job's folder. A file from outside the grid's folder loses the
// start of its path, so that it stays inside.
func placeIn(folder, name string) string {
	return filepath.Join(folder, filepath.Clean("/"+name[len(filepath.VolumeName(name)):]))
}

// copyFile keeps the time of the last change, so that make sees the same files as in the original.
func copyFile(from, to string) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	info, err := source.Stat()
	if err == nil {
		err = writeFile(to, source, info.Mode().Perm())
	}
	if err != nil {
		return err
	}
	return os.Chtimes(to, time.Time{}, info.ModTime())
}

func writeFile(path string, contents io.Reader, mode fs.FileMode) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, mode|0o200)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, contents)
	return errors.Join(err, file.Close())
}

// lockName is the lock file, in the grid's folder, that serialises jobs which write the same file.
const lockName = ".sweep-lock"

// writesSharedFile reports whether two jobs could write the same file, and so read each other's numbers. That is an
// output's file, or whatever the commands under the key "before" leave for the program.
func (p *Program) writesSharedFile(axes []string) bool {
	if p.before != nil && !p.hasJobFolders() && !strings.Contains(strings.Join(slices.Concat(p.before...), " "), "{"+job.IDColumn+"}") {
		return true
	}
	return slices.ContainsFunc(p.outputs, func(o output) bool {
		lacks := func(name string) bool { return !strings.Contains(o.file, "{"+name+"}") }
		isOwn := p.hasJobFolders() && lacks(GridDir) && filepath.IsLocal(o.file)
		return o.file != "" && !isOwn && lacks(job.IDColumn) && slices.ContainsFunc(axes, lacks)
	})
}

// takeTurn takes the folder's lock: it waits until no other job runs in the grid's folder, in any worker.
func (p *Program) takeTurn(ctx context.Context) (end func(), err error) {
	lock := flock.New(filepath.Join(p.folder, lockName), flock.SetPermissions(0o666), flock.SetFlag(os.O_CREATE|os.O_RDWR))
	_, err = lock.TryLockContext(ctx, 20*time.Millisecond)
	return func() { _ = lock.Close() }, err
}
