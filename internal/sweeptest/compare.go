package sweeptest

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
)

// WantSameResults checks that dir has the runs, profiles and probes of reference,
// each exactly once and bit for bit in every column but those of their origin.
func WantSameResults(tb testing.TB, dir, reference string) {
	tb.Helper()
	WantRows(tb, dir, Rows(tb, reference))
	for _, table := range []string{"runs", "profiles", "probes"} {
		got, want := records(tb, dir, table), records(tb, reference, table)
		if len(got) != len(want) {
			tb.Fatalf("%s has %d jobs, want %d", table, len(got), len(want))
		}
		for _, id := range slices.Sorted(maps.Keys(want)) {
			if len(got[id]) != len(want[id]) {
				tb.Fatalf("job %s has %d records in %s, want %d", id, len(got[id]), table, len(want[id]))
			}
			for i, record := range got[id] {
				if !record.values.Equal(want[id][i].values) {
					tb.Fatalf("record %d of job %s in %s is\n%s, want\n%s", i, id, table, record, want[id][i])
				}
			}
		}
	}
}

type record struct {
	columns [][]string
	values  parquet.Row
}

func (r record) String() string {
	var text strings.Builder
	for _, value := range r.values {
		shown := value.String()
		if value.Kind() == parquet.Double {
			shown = fmt.Sprint(value.Double()) // String rounds it to 32 bits.
		}
		fmt.Fprintf(&text, " %s=%s", r.columns[value.Column()][0], shown)
	}
	return text.String()
}

// records returns a table's records by job id, in the order in which they are stored.
func records(tb testing.TB, dir, table string) map[string][]record {
	tb.Helper()
	paths, err := filepath.Glob(filepath.Join(dir, table, "*.parquet"))
	all := map[string][]record{}
	for _, path := range paths {
		err = errors.Join(err, addRecords(all, path))
	}
	if err != nil {
		tb.Fatal(err)
	}
	return all
}

func addRecords(all map[string][]record, path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	reader := parquet.NewReader(file)
	defer reader.Close()
	columns := reader.Schema().Columns()
	id, _ := reader.Schema().Lookup("job_id")
	isOrigin := func(value parquet.Value) bool {
		return slices.Contains([]string{"solve_seconds", "worker", "finished_at"}, columns[value.Column()][0])
	}
	for rows := make([]parquet.Row, 1024); ; {
		count, err := reader.ReadRows(rows)
		for _, row := range rows[:count] {
			job := row[id.ColumnIndex].String()
			all[job] = append(all[job], record{columns, slices.DeleteFunc(row.Clone(), isOrigin)})
		}
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
	}
}
