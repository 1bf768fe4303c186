package dataset

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

func TestACopyInASideTableIsNamed(t *testing.T) {
	for _, name := range []string{"part-000001 (copy).parquet", "a.parquet", "part-000009.parquet"} {
		dir := t.TempDir()
		store(t, dir, 1, 2)
		store(t, dir, 3)
		stray := filepath.Join(dir, profilesDir, name)
		check(t, os.Link(filepath.Join(dir, profilesDir, "part-000001.parquet"), stray))
		_, readErr := Read(dir)
		_, openErr := Open(dir, study, false)
		for _, err := range []error{readErr, openErr} {
			bad, ok := errors.AsType[*FileError](err)
			if !ok || bad.Path != stray || bad.RunsFile != "" || !strings.Contains(err.Error(), "repeats the 6 rows of part-000001.parquet") {
				t.Errorf("got %v, want an error that names %s", err, stray)
			}
		}
		check(t, os.Remove(stray))
		if got := numbers(t, dir, "a"); len(got) != 3 {
			t.Errorf("without the copy, the rows are %v", got)
		}
	}
}

// test/python reads the files with pyarrow 19.0.0 itself.
func TestFootersHaveNoSizeStatistics(t *testing.T) {
	dir := t.TempDir()
	store(t, dir, 1, 2)
	for _, table := range []string{runsDir, profilesDir} {
		check(t, openParquet(filepath.Join(dir, table, "part-000001.parquet"), func(f *parquet.File) error {
			for _, column := range f.Metadata().RowGroups[0].Columns {
				if got := column.MetaData.SizeStatistics; !reflect.DeepEqual(got, format.SizeStatistics{}) {
					t.Errorf("column %v of %s has %+v", column.MetaData.PathInSchema, table, got)
				}
			}
			return nil
		}))
	}
}
