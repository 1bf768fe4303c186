package dataset

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"

	"github.com/parquet-go/parquet-go"

	"github.com/fracsweep/sweep/internal/job"
)

// A findings table holds the results of a grid's finished searches, such as
// fits.parquet. Package search defines its columns. Unlike runs it is rewritten
// whole, and it describes one grid.

// The findings tables.
const (
	Fits        = "fits.parquet"
	Refinements = "refinements.parquet"
)

// gridKey is the metadata that ties a findings table to its sweep and its grid. An
// earlier release may have changed either, since it does not know these tables.
const gridKey = "sweep.grid"

func (m Manifest) gridMark(grid *job.Grid) string {
	return fmt.Sprintf("%s %x", m.SweepID, grid.Digest)
}

// WriteFindings replaces a findings table, after committing the rows that the records
// refer to. Without records it only removes the table of another grid.
//
// Earlier releases left these file names free, so a user may have saved a table of their own under such a name. Such a
// file is never replaced, and nothing is written.
func WriteFindings[R any](w *Writer, name string, grid *job.Grid, columns []job.Column[R], records []R) error {
	if err := w.Commit(); err != nil {
		return err
	}
	path, study := filepath.Join(w.dir, name), w.manifest.Study
	switch {
	case isForeign(path):
		return nil
	case len(records) == 0 && w.Stored.ReadFindings(name, grid, job.IDColumn) != nil:
		return nil
	case len(records) == 0:
		return writeError(w.dir, removeIfPresent(path))
	}
	out := newTable(study, newFields(columns))
	out.options = append(out.options, parquet.KeyValueMetadata(gridKey, w.manifest.gridMark(grid)))
	return writeError(w.dir, out.writeAll(path, records))
}

// ReadFindings returns a text column of the grid's findings table. It is empty if the
// table is missing, damaged or that of another grid, since the rows can then be replayed.
func (s *Snapshot) ReadFindings(name string, grid *job.Grid, column string) (texts []string) {
	if err := inspect(filepath.Join(s.dir, name), s.Manifest.Study, func(f file) error {
		if mark, _ := f.Lookup(gridKey); mark != s.Manifest.gridMark(grid) {
			return nil
		}
		return f.eachText(column, func(text []byte) error {
			texts = append(texts, string(text))
			return nil
		})
	}); err != nil {
		return nil
	}
	return texts
}

// isForeign reports whether there is a file at path that is not one of sweep's findings tables.
func isForeign(path string) bool {
	err := openParquet(path, func(f *parquet.File) error {
		if _, ok := f.Lookup(gridKey); !ok {
			return errNotOurs
		}
		return nil
	})
	return err != nil && !errors.Is(err, fs.ErrNotExist)
}
