package dataset

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"

	"github.com/fracsweep/sweep/schema"
)

// Open locks dir for one writer, creating it if need be, and clears what a
// killed writer left half done. With overwrite it discards the stored rows.
func Open(dir string, study schema.Study, overwrite bool) (*Writer, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, writeError(dir, err)
	}
	lock := flock.New(filepath.Join(dir, ".lock"), flock.SetPermissions(0o666), flock.SetFlag(os.O_CREATE|os.O_RDWR))
	locked, err := lock.TryLock()
	if err != nil {
		return nil, writeError(dir, err)
	}
	if !locked {
		return nil, fmt.Errorf("another `sweep submit` is writing to %s\nWait for it or stop it, or choose another directory with --out.", dir)
	}
	w := &Writer{dir: dir, lock: lock, failures: map[schema.JobID]Failure{}}
	if err := w.open(study, overwrite); err != nil {
		return nil, errors.Join(err, lock.Unlock())
	}
	return w, nil
}

func (w *Writer) open(study schema.Study, overwrite bool) error {
	manifest, err := ReadManifest(w.dir)
	isNew := errors.Is(err, ErrNoResults)
	if err != nil && !isNew {
		return err // even with overwrite: the files may be a stranger's, or a later release's
	}
	if overwrite && !isNew {
		if err := w.erase(); err != nil {
			return writeError(w.dir, err)
		}
		w.ReplacedSweep, isNew = manifest.SweepID, true
	}
	if isNew {
		manifest = Manifest{FormatVersion: schema.FormatVersion, SweepID: schema.NewSweepID(), Study: study}
	}
	if err := manifest.Accepts(w.dir, study); err != nil {
		return err
	}
	w.manifest = manifest
	w.runs, w.profiles = newTable(study, runColumns(study)), newTable(study, profileColumns())
	// Without a manifest, files that are there must prove to be this study's.
	if w.Stored, err = readParts(w.dir, manifest); err != nil {
		return err
	}
	if isNew {
		if err := w.refuseStrangers(); err != nil {
			return err
		}
		if err := manifest.write(w.dir); err != nil {
			return writeError(w.dir, err)
		}
		if overwrite && w.Stored.Rows > 0 { // they have lost their manifest, and proved to be ours
			return w.open(study, overwrite)
		}
	}
	if err := w.clearDrafts(); err != nil {
		return writeError(w.dir, err)
	}
	if err := w.finishLastCommit(); err != nil {
		return err
	}
	return writeError(w.dir, w.layOut())
}

// refuseStrangers keeps sweep from adopting, and one day erasing, folders that
// happen to have the names of its own.
func (w *Writer) refuseStrangers() error {
	if w.Stored.Rows > 0 {
		return nil
	}
	for _, name := range []string{runsDir, profilesDir} {
		entries, _ := os.ReadDir(filepath.Join(w.dir, name))
		for _, entry := range entries {
			if _, ok := partNumber(entry.Name()); !ok && entry.Name()[0] != '.' {
				return fmt.Errorf("%s has a %s folder that sweep did not write\nChoose another directory with --out.", w.dir, name)
			}
		}
	}
	return nil
}

// erase removes runs first, so that a kill midway leaves a valid directory.
func (w *Writer) erase() error {
	for _, name := range []string{runsDir, profilesDir, failuresName} {
		if err := os.RemoveAll(filepath.Join(w.dir, name)); err != nil {
			return err
		}
	}
	return removeMatching(filepath.Join(w.dir, gridsDir), gridPattern)
}

func (w *Writer) clearDrafts() error {
	for _, name := range []string{".", runsDir, profilesDir, gridsDir} {
		if err := removeMatching(filepath.Join(w.dir, name), draftPattern); err != nil {
			return err
		}
	}
	return nil
}

func removeMatching(dir, pattern string) error {
	names, err := fs.Glob(os.DirFS(dir), pattern)
	for _, name := range names {
		err = errors.Join(err, os.Remove(filepath.Join(dir, name)))
	}
	return err
}

// finishLastCommit mends the two states that a kill inside Commit can leave:
// profiles whose rows never appeared, and failures of jobs that now have a row.
func (w *Writer) finishLastCommit() error {
	failures, err := w.Stored.Failures()
	if err != nil {
		return err
	}
	for _, failure := range failures {
		id, _ := parseID([]byte(failure.JobID)) // checked when it was read
		w.failures[id] = failure
	}
	orphans, err := w.orphanProfiles()
	if err != nil || len(orphans)+len(failures) == 0 {
		return err
	}
	inUse := map[string]bool{}
	if err := w.Stored.EachID(func(id schema.JobID) bool {
		w.forgetFailure(id)
		inUse[orphans[id]] = true
		return true
	}); err != nil {
		return err
	}
	for _, path := range orphans {
		if !inUse[path] {
			if err := os.Remove(path); err != nil {
				return writeError(w.dir, err)
			}
			inUse[path] = true
		}
	}
	return w.Commit()
}

// orphanProfiles maps the jobs in profile files that have no twin in runs to those files.
func (w *Writer) orphanProfiles() (map[schema.JobID]string, error) {
	paths, err := parquetFiles(filepath.Join(w.dir, profilesDir))
	if err != nil {
		return nil, err
	}
	orphans := map[schema.JobID]string{}
	for _, path := range paths {
		if _, err := os.Stat(filepath.Join(w.dir, runsDir, filepath.Base(path))); !errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err := inspect(path, w.manifest.Study, func(f file) error {
			return f.eachID(func(id schema.JobID) error { orphans[id] = path; return nil })
		}); err != nil {
			return nil, err
		}
	}
	return orphans, nil
}

// layOut finds the next file number. In a new directory it writes files with
// columns but no rows, so that readers' queries work from the first moment.
func (w *Writer) layOut() error {
	folders := []string{runsDir}
	if w.manifest.Study.Profile {
		folders = append(folders, profilesDir)
	}
	for _, name := range folders {
		if err := os.MkdirAll(filepath.Join(w.dir, name), 0o777); err != nil {
			return err
		}
	}
	paths, err := parquetFiles(filepath.Join(w.dir, runsDir))
	if err != nil {
		return err
	}
	if len(paths) == 0 {
		if err := w.begin(); err != nil {
			return err
		}
		return errors.Join(w.publish(), syncDir(w.dir), syncDir(filepath.Dir(w.dir)))
	}
	profiles, err := parquetFiles(filepath.Join(w.dir, profilesDir))
	for _, path := range append(paths, profiles...) {
		if number, ok := partNumber(filepath.Base(path)); ok {
			w.nextPart = max(w.nextPart, number+1)
		}
	}
	return err
}
