package sweeptest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
)

// Row is the part of runs that tests look at. It is read without package dataset, so that the two cannot share a mistake.
type Row struct {
	Values
	SolveSeconds float64 `parquet:"solve_seconds"`
	Worker       string  `parquet:"worker"`
	FinishedAt   int64   `parquet:"finished_at"`
}

// Values are the columns that are the same wherever a job is solved.
type Values struct {
	JobID      string   `parquet:"job_id"`
	Alpha      *float64 `parquet:"alpha,optional"`
	Beta       float64  `parquet:"beta"`
	Cells      int64    `parquet:"cells"`
	Steps      int64    `parquet:"steps"`
	CNErrMax   *float64 `parquet:"cn_err_max,optional"`
	CNErrL2    *float64 `parquet:"cn_err_l2,optional"`
	Rem2ErrMax *float64 `parquet:"rem2_err_max,optional"`
	Diff1Max   *float64 `parquet:"diff1_max,optional"`
	UMax       *float64 `parquet:"u_max,optional"`
	Mass       *float64 `parquet:"mass,optional"`
	Misfit     *float64 `parquet:"misfit,optional"`
	Method     string   `parquet:"method"`
}

// Node is a record of profiles.
type Node struct {
	JobID string   `parquet:"job_id"`
	X     *float64 `parquet:"x,optional"`
	Y     *float64 `parquet:"y,optional"`
	Z     *float64 `parquet:"z,optional"`
	CN    *float64 `parquet:"cn,optional"`
	Exact *float64 `parquet:"exact,optional"`
}

// Probe is a record of probes.
type Probe struct {
	JobID    string   `parquet:"job_id"`
	X        *float64 `parquet:"x,optional"`
	Y        *float64 `parquet:"y,optional"`
	Z        *float64 `parquet:"z,optional"`
	T        *float64 `parquet:"t,optional"`
	CN       *float64 `parquet:"cn,optional"`
	Rem2     *float64 `parquet:"rem2,optional"`
	Exact    *float64 `parquet:"exact,optional"`
	Observed *float64 `parquet:"observed,optional"`
}

// Failure is a record of failures.parquet.
type Failure struct {
	Beta   float64 `parquet:"beta"`
	Cells  int64   `parquet:"cells"`
	Reason string  `parquet:"reason"`
}

func readAll[R Row | Node | Probe | Failure](tb testing.TB, pattern string) []R {
	tb.Helper()
	paths, err := filepath.Glob(pattern)
	check(tb, err)
	var all []R
	for _, path := range paths {
		records, err := parquet.ReadFile[R](path)
		if err != nil {
			tb.Fatalf("%s: %v", path, err)
		}
		all = append(all, records...)
	}
	return all
}

// Rows returns a directory's rows by job id, and fails the test on a repeat.
func Rows(tb testing.TB, dir string) map[string]Row {
	tb.Helper()
	rows := map[string]Row{}
	for _, row := range readAll[Row](tb, filepath.Join(dir, "runs", "*.parquet")) {
		if _, repeated := rows[row.JobID]; repeated {
			tb.Fatalf("job %s is stored twice", row.JobID)
		}
		rows[row.JobID] = row
	}
	return rows
}

// Nodes returns all of a directory's profiles.
func Nodes(tb testing.TB, dir string) []Node {
	tb.Helper()
	return readAll[Node](tb, filepath.Join(dir, "profiles", "*.parquet"))
}

// Probes returns a directory's probes by job id.
func Probes(tb testing.TB, dir string) map[string][]Probe {
	tb.Helper()
	probes := map[string][]Probe{}
	for _, probe := range readAll[Probe](tb, filepath.Join(dir, "probes", "*.parquet")) {
		probes[probe.JobID] = append(probes[probe.JobID], probe)
	}
	return probes
}

// Failures returns a directory's failed jobs.
func Failures(tb testing.TB, dir string) []Failure {
	tb.Helper()
	return readAll[Failure](tb, filepath.Join(dir, "failures.parquet"))
}

// WantRows checks that dir has each of want exactly once, bit for bit, and no failure.
func WantRows(tb testing.TB, dir string, want map[string]Row) {
	tb.Helper()
	got := Rows(tb, dir)
	if len(got) != len(want) || len(want) == 0 {
		tb.Fatalf("%d rows, want %d", len(got), len(want))
	}
	for _, id := range slices.Sorted(maps.Keys(want)) {
		if !reflect.DeepEqual(got[id].Values, want[id].Values) {
			tb.Fatalf("job %s differs from the reference run", id)
		}
	}
	if failures := Failures(tb, dir); len(failures) > 0 {
		tb.Fatalf("jobs failed: %+v", failures)
	}
}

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
	check(tb, err)
	all := map[string][]record{}
	for _, path := range paths {
		data, err := os.ReadFile(path)
		check(tb, err)
		reader := parquet.NewReader(bytes.NewReader(data))
		columns := reader.Schema().Columns()
		id, _ := reader.Schema().Lookup("job_id")
		isOrigin := func(value parquet.Value) bool {
			return slices.Contains([]string{"solve_seconds", "worker", "finished_at"}, columns[value.Column()][0])
		}
		for rows := make([]parquet.Row, 1024); err == nil; {
			var count int
			count, err = reader.ReadRows(rows)
			for _, row := range rows[:count] {
				job := row[id.ColumnIndex].String()
				all[job] = append(all[job], record{columns, slices.DeleteFunc(row.Clone(), isOrigin)})
			}
		}
		if !errors.Is(err, io.EOF) {
			tb.Fatalf("%s: %v", path, err)
		}
		check(tb, reader.Close())
	}
	return all
}
