package dataset

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/gofrs/flock"

	"github.com/fracsweep/sweep/internal/job"
)

// Open locks dir for one writer, creating it if need be, and cleans up after a writer that was killed.
// With overwrite it discards the stored rows.
func Open(dir string, study *job.Study, overwrite bool) (*Writer, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, writeError(dir, err)
	}
	lock := flock.New(filepath.Join(dir, ".lock"), flock.SetPermissions(0o666), flock.SetFlag(os.O_CREATE|os.O_RDWR))
	locked, err := lock.TryLock()
	if err != nil {
		return nil, lockError(dir, err)
	}
	if !locked {
		return nil, &LockedError{dir}
	}
	w := &Writer{dir: dir, lock: lock, failures: map[job.ID]Failure{}}
	if err := w.open(study, overwrite); err != nil {
		return nil, errors.Join(err, lock.Unlock())
	}
	return w, nil
}

func (w *Writer) open(study *job.Study, overwrite bool) error {
	manifest, err := ReadManifest(w.dir)
	isNew := errors.Is(err, ErrNoResults)
	if err != nil && !isNew {
		return err // Refuse even with overwrite: the files may be another program's, or a later release's.
	}
	if overwrite && !isNew {
		if err := w.erase(manifest.Study); err != nil {
			return writeError(w.dir, err)
		}
		w.ReplacedSweep, isNew = manifest.SweepID, true
	}
	if isNew {
		manifest = newManifest(study)
	}
	if err := manifest.Accepts(w.dir, study); err != nil {
		return err
	}
	manifest.Study = manifest.Study.WithData(study.Observations, study.InputCurves)
	w.manifest, study = manifest, manifest.Study
	w.runs, w.sides = newTable(study, runFields(study)), nil
	for _, side := range study.Sides {
		w.sides = append(w.sides, sideWriter{side, newTable(study, sideFields(side))})
	}
	// Reading the files also checks that they belong to this study, which matters if the manifest was
	// lost.
	if w.Stored, err = readParts(w.dir, manifest); err != nil {
		return err
	}
	if isNew {
		if err := w.refuseForeignFolders(); err != nil {
			return err
		}
	}
	// Write the observations before the manifest, so that a reader who finds the manifest finds them too.
	if err := errors.Join(keepObservations(w.dir, study), keepCurves(w.dir, study)); err != nil {
		return err
	}
	if isNew {
		if err := manifest.write(w.dir); err != nil {
			return writeError(w.dir, err)
		}
		if overwrite && w.Stored.Rows > 0 { // These rows had lost their manifest. Now that they have one, erase them.
			return w.open(study, overwrite)
		}
	}
	if err := w.clearDrafts(); err != nil {
		return writeError(w.dir, err)
	}
	if w.logs, err = openLogs(w.dir, study); err != nil {
		return err
	}
	if err := w.finishLastCommit(); err != nil {
		return err
	}
	return writeError(w.dir, w.layOut())
}

// Study returns the directory's study with its formulas as they were first typed. Job ids depend on
// that spelling.
func (w *Writer) Study() *job.Study { return w.manifest.Study }

// ownDirs names the folders that sweep may erase in a directory of the study. These are runs, profiles or
// logs, and the study's other side tables. In a study without such a table, a folder of that name may be the
// user's.
func ownDirs(study *job.Study) []string {
	names := []string{runsDir, job.Profiles}
	if study.Program != nil {
		names = []string{runsDir, logsDir}
	}
	for _, side := range study.Sides {
		if !slices.Contains(names, side.Name) {
			names = append(names, side.Name)
		}
	}
	return names
}

// refuseForeignFolders refuses a new directory in which a folder named like a table holds the user's
// own files, which overwriting would later erase.
func (w *Writer) refuseForeignFolders() error {
	if w.Stored.Rows > 0 {
		return nil
	}
	for _, name := range ownDirs(w.manifest.Study) {
		entries, _ := os.ReadDir(filepath.Join(w.dir, name))
		for _, entry := range entries {
			_, isLog := failedLogNumber(entry.Name())
			if _, ok := partNumber(entry.Name()); !ok && !isLog && entry.Name()[0] != '.' {
				return &ForeignFolderError{w.dir, name}
			}
		}
	}
	return nil
}

// erase deletes the stored results. It starts with runs, so that the directory stays valid if the
// process is killed midway.
func (w *Writer) erase(study *job.Study) error {
	ours := slices.DeleteFunc([]string{Fits, Refinements}, func(name string) bool { return isForeign(filepath.Join(w.dir, name)) })
	for _, name := range slices.Concat(ownDirs(study), ours, []string{failuresName}) {
		if err := os.RemoveAll(filepath.Join(w.dir, name)); err != nil {
			return err
		}
	}
	grids := filepath.Join(w.dir, gridsDir)
	return errors.Join(removeMatching(grids, gridPattern), removeMatching(grids, observationsName), removeMatching(grids, curvesName))
}

func (w *Writer) clearDrafts() error {
	for _, name := range append(ownDirs(w.manifest.Study), ".", gridsDir) {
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

// finishLastCommit repairs a Commit that was killed midway. That can leave files in side tables whose
// file of runs was never written, and failures of jobs that now have a row.
func (w *Writer) finishLastCommit() error {
	failures, err := w.Stored.Failures()
	if err != nil {
		return err
	}
	for _, failure := range failures {
		w.failures[failure.ID] = failure
	}
	orphans, err := w.orphans()
	if err != nil || len(orphans)+len(failures) == 0 {
		return err
	}
	inUse := map[string]bool{}
	if err := w.Stored.EachID(func(id job.ID) bool {
		w.forgetFailure(id)
		for _, path := range orphans[id] {
			inUse[path] = true
		}
		return true
	}); err != nil {
		return err
	}
	for _, paths := range orphans {
		for _, path := range paths {
			if inUse[path] {
				continue
			}
			if err := os.Remove(path); err != nil {
				return writeError(w.dir, err)
			}
			inUse[path] = true
		}
	}
	return w.Commit()
}

// sideFiles lists the files of all side tables.
func (w *Writer) sideFiles() (all []string, err error) {
	for _, name := range ownDirs(w.manifest.Study)[1:] {
		paths, err := parquetFiles(filepath.Join(w.dir, name))
		if err != nil {
			return nil, err
		}
		all = append(all, slices.DeleteFunc(paths, func(path string) bool { _, ok := failedLogNumber(path); return ok })...)
	}
	return all, nil
}

// orphans finds the files of side tables that have no file of the same name in
// runs. It returns them by the jobs that they hold.
func (w *Writer) orphans() (map[job.ID][]string, error) {
	paths, err := w.sideFiles()
	if err != nil {
		return nil, err
	}
	orphans := map[job.ID][]string{}
	for _, path := range paths {
		if _, err := os.Stat(filepath.Join(w.dir, runsDir, filepath.Base(path))); !errors.Is(err, fs.ErrNotExist) {
			continue
		}
		note := func(id job.ID) error {
			if !slices.Contains(orphans[id], path) {
				orphans[id] = append(orphans[id], path)
			}
			return nil
		}
		if err := inspect(path, w.manifest.Study, func(f file) error { return f.eachID(note) }); err != nil {
			return nil, err
		}
	}
	return orphans, nil
}

// layOut creates the tables' folders and finds the next file number. In a new directory it writes
// files with columns but no rows, so that queries work before the first commit.
func (w *Writer) layOut() error {
	folders := []string{runsDir}
	if w.logs != nil {
		folders = append(folders, logsDir)
	}
	for _, side := range w.sides {
		folders = append(folders, side.Name)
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
	sidePaths, err := w.sideFiles()
	for _, path := range append(paths, sidePaths...) {
		if number, ok := partNumber(filepath.Base(path)); ok {
			w.nextPart = max(w.nextPart, number+1)
		}
	}
	return err
}
