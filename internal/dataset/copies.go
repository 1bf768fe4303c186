package dataset

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/fracsweep/sweep/internal/job"
)

// checkSideCopies refuses a side table in which one file is a copy of another. sweep would never read the copy,
// but a user's query would count its records twice. runs has the paths of the files of runs.
//
// A file can be a copy only if runs has no file of the same name, or if that file of runs is a copy
// too, which EachID detects. There are also harmless files without a match in runs: those of a commit
// that is unfinished, or whose file of runs was renamed.
func checkSideCopies(dir string, study *job.Study, runs []string) error {
	hasRuns := map[string]bool{}
	for _, path := range runs {
		hasRuns[filepath.Base(path)] = true
	}
	isUnpaired := func(path string) bool { return !hasRuns[filepath.Base(path)] }
	for _, side := range study.Sides {
		paths, err := parquetFiles(filepath.Join(dir, side.Name))
		if err != nil {
			return err
		}
		unpaired := slices.DeleteFunc(slices.Clone(paths), func(path string) bool { return !isUnpaired(path) })
		if len(unpaired) == 0 {
			continue
		}
		// Originals come first. A copy usually has the longer name.
		slices.SortStableFunc(unpaired, func(a, b string) int { return cmp.Compare(len(a), len(b)) })
		originals := map[string]string{}
		for _, path := range append(slices.DeleteFunc(paths, isUnpaired), unpaired...) {
			records, jobs := jobsDigest(path, study)
			if original, ok := originals[jobs]; ok && records > 0 && isUnpaired(path) {
				return &FileError{Path: path, Err: fmt.Errorf("it repeats the %d rows of %s, so it may be a copy", records, filepath.Base(original))}
			}
			originals[jobs] = path
		}
	}
	return nil
}

// jobsDigest reads from a file's footer its number of records, and the digest of their job ids. For a file that cannot
// be read it reports no records. The error surfaces later, when the contents are needed.
func jobsDigest(path string, study *job.Study) (records int64, digest string) {
	_ = inspect(path, study, func(f file) error {
		records = f.NumRows()
		digest, _ = f.Lookup(digestKey + job.IDColumn)
		return nil
	})
	return records, digest
}
