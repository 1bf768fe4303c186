//go:build release

package compat

import (
	"encoding/json"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/parquet-go/parquet-go"
)

// roundOff is how far two builds may differ in a number, relative to the larger of it and 1.
const roundOff = 1e-11

// circumstances are the columns that say how a job ran, not what it gave.
var circumstances = []string{"method", "solve_seconds", "worker", "finished_at", "version", "reason"}

// tableFiles are the patterns that match the files of each table.
var tableFiles = []string{"runs/*.parquet", "profiles/*.parquet", "probes/*.parquet", "failures.parquet"}

// expectSameColumns compares the format of two directories, and the columns of their tables.
func expectSameColumns(t *testing.T, gotDir, wantDir string) {
	t.Helper()
	if got, want := formatOf(t, gotDir), formatOf(t, wantDir); got != want || want == 0 {
		t.Errorf("the directory has format %d, want %d", got, want)
	}
	for _, files := range tableFiles {
		if got, want := readTable(t, gotDir, files).schema, readTable(t, wantDir, files).schema; got != want {
			t.Fatalf("%s has %s\nwant %s", files, got, want)
		}
	}
}

// expectSameResults compares the format, the columns, the job ids and the values of two directories.
func expectSameResults(t *testing.T, gotDir, wantDir string) {
	t.Helper()
	expectResultsWithin(t, gotDir, wantDir, roundOff)
}

func expectResultsWithin(t *testing.T, gotDir, wantDir string, tolerance float64) {
	t.Helper()
	expectSameColumns(t, gotDir, wantDir)
	for _, files := range tableFiles {
		got, want := readTable(t, gotDir, files), readTable(t, wantDir, files)
		if len(got.records) != len(want.records) {
			t.Fatalf("%s has %d jobs, want %d", files, len(got.records), len(want.records))
		}
		for id, records := range want.records {
			if len(got.records[id]) != len(records) {
				t.Fatalf("%s has %d records of job %s, want %d", files, len(got.records[id]), id, len(records))
			}
			for i, record := range records {
				for c, column := range want.columns {
					if value := got.records[id][i][c]; !slices.Contains(circumstances, column) && !agree(value, record[c], tolerance) {
						t.Fatalf("%s: %s of job %s is %#v, want %#v", files, column, id, value, record[c])
					}
				}
			}
		}
	}
}

func agree(a, b parquet.Value, tolerance float64) bool {
	if a.Kind() == parquet.Double && b.Kind() == parquet.Double {
		return math.Abs(a.Double()-b.Double()) <= tolerance*max(1, math.Abs(b.Double()))
	}
	return parquet.Equal(a, b)
}

func formatOf(t *testing.T, dir string) int {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(dir, "sweep.json"))
	check(t, err)
	var manifest struct {
		Format int `json:"format_version"`
	}
	check(t, json.Unmarshal(data, &manifest))
	return manifest.Format
}

// table is Parquet files of one schema, with their records by job id.
type table struct {
	schema  string
	columns []string
	records map[string][]parquet.Row
}

func readTable(t *testing.T, dir, files string) table {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(dir, files))
	check(t, err)
	all := table{records: map[string][]parquet.Row{}}
	for _, path := range paths {
		all.addFile(t, path)
	}
	return all
}

func (all *table) addFile(t *testing.T, path string) {
	t.Helper()
	file, err := os.Open(path)
	check(t, err)
	defer file.Close()
	reader := parquet.NewReader(file)
	defer reader.Close()
	schema := reader.Schema()
	if all.schema != "" && all.schema != schema.String() {
		t.Fatalf("%s has %s\nbut the file before it has %s", path, schema, all.schema)
	}
	all.schema, all.columns = schema.String(), slices.Concat(schema.Columns()...)
	idColumn := slices.Index(all.columns, "job_id")
	for {
		var next [1]parquet.Row
		n, err := reader.ReadRows(next[:])
		if n == 1 {
			id := next[0][idColumn].String()
			all.records[id] = append(all.records[id], next[0].Clone())
		}
		if errors.Is(err, io.EOF) {
			return
		}
		check(t, err)
	}
}
