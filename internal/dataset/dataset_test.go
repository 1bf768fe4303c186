package dataset

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/pde"
	equation "github.com/fracsweep/sweep/internal/pde/study"
)

const profilesDir = "profiles"

var typed = equation.Study{Problem: "custom", Formulas: &equation.Formulas{Initial: "a*x*(1-x)"}, OwnAxes: []string{"a"}, Profile: true}
var study = pde.NewStudy(typed)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func jobAt(a float64) (job.ID, job.Job) {
	j := equation.Job{Scheme: "wsgd", Beta: 1.5, KBeta: 1, Length: 1, TEnd: 1, Cells: 2, Steps: 3, Own: []float64{a}}.Values(nil)
	return study.ID(j), j
}

func rowAt(a float64) job.Row {
	_, at := jobAt(a)
	row := study.NewRow(at, nil)
	row.Outputs[study.OutputIndex("cn_err_max")], row.Outputs[study.OutputIndex("mass")] = math.NaN(), a
	copy(row.Curves, [][]float64{{0, 0.5, 1}, {0, a, 0}})
	return row
}

// store commits a row for each value of a, in one file.
func store(t *testing.T, dir string, values ...float64) {
	t.Helper()
	w, err := Open(dir, study, false)
	check(t, err)
	for _, a := range values {
		id, _ := jobAt(a)
		check(t, w.Add(id, rowAt(a)))
	}
	check(t, errors.Join(w.Commit(), w.Close()))
}

func numbers(t *testing.T, dir, name string) []float64 {
	t.Helper()
	s, err := Read(dir)
	check(t, err)
	values, err := s.Numbers(name)
	check(t, err)
	return values
}

func TestRowsComeBackAcrossFilesAndRowGroups(t *testing.T) {
	dir, many := t.TempDir(), make([]float64, rowGroupRecords+7)
	for i := range many {
		many[i] = float64(i)
	}
	store(t, dir, many...)
	store(t, dir, -1)
	if got := numbers(t, dir, "mass"); !slices.Equal(got, append(many, -1)) {
		t.Error("mass differs, or its true 0 became null")
	}
	for _, name := range []string{"alpha", "cn_err_max"} {
		if got := numbers(t, dir, name); !math.IsNaN(got[0]) {
			t.Errorf("%s is %v, want null", name, got[0])
		}
	}
	s, err := Read(dir)
	check(t, err)
	rows, err := s.Sides([]int{len(many), rowGroupRecords + 1, 3})
	check(t, err)
	for i, a := range []float64{-1, rowGroupRecords + 1, 3} {
		if !reflect.DeepEqual(rows[i].Curves, rowAt(a).Curves) {
			t.Errorf("the profile at a = %v is %v", a, rows[i].Curves)
		}
	}
}

func TestUncommittedRowsAreInvisible(t *testing.T) {
	dir := t.TempDir()
	w, err := Open(dir, study, false)
	check(t, err)
	defer w.Close()
	id, _ := jobAt(1)
	check(t, w.Add(id, rowAt(1)))
	entries, err := os.ReadDir(filepath.Join(dir, runsDir))
	check(t, err)
	for _, entry := range entries {
		if name := entry.Name(); strings.HasPrefix(name, ".") == strings.HasSuffix(name, ".parquet") {
			t.Errorf("pandas and DuckDB would disagree about %s", name)
		}
	}
	if got := numbers(t, dir, "a"); len(got) != 0 || len(entries) != 2 {
		t.Errorf("rows %v in %d files", got, len(entries))
	}
}

func TestKillInsideACommitIsMended(t *testing.T) {
	dir := t.TempDir()
	w, err := Open(dir, study, false)
	check(t, err)
	var failures []Failure
	for _, a := range []float64{1, 9} {
		id, j := jobAt(a)
		failure := job.Failure{Job: j, Reason: "bad luck", Origin: job.Origin{Worker: "w", Version: "v", FinishedAt: time.UnixMicro(1e15).UTC()}}
		w.AddFailure(id, failure)
		failures = append(failures, Failure{id, failure})
	}
	check(t, errors.Join(w.Commit(), w.Close()))
	stale, err := os.ReadFile(FailuresPath(dir))
	check(t, err)
	store(t, dir, 1)
	store(t, dir, 2)
	// One kill came before failures.parquet was rewritten, another between profiles and runs.
	check(t, os.WriteFile(FailuresPath(dir), stale, 0o644))
	check(t, os.Rename(filepath.Join(dir, runsDir, "part-000002.parquet"), filepath.Join(dir, runsDir, ".part-000002.parquet.sweep-draft")))

	store(t, dir)
	for _, folder := range []string{runsDir, profilesDir} {
		if entries, _ := os.ReadDir(filepath.Join(dir, folder)); len(entries) != 2 {
			t.Errorf("%s holds %v", folder, entries)
		}
	}
	s, err := Read(dir)
	check(t, err)
	if got, err := s.Failures(); err != nil || !reflect.DeepEqual(got, failures[1:]) {
		t.Errorf("failures %+v, error %v", got, err)
	}
}

func TestProfilesOfARenamedFileAreKept(t *testing.T) {
	dir := t.TempDir()
	store(t, dir, 1)
	check(t, os.Rename(filepath.Join(dir, runsDir, "part-000001.parquet"), filepath.Join(dir, runsDir, "mine.parquet")))
	store(t, dir, 2)
	if entries, _ := os.ReadDir(filepath.Join(dir, profilesDir)); len(entries) != 3 {
		t.Errorf("profiles holds %v", entries)
	}
}

func TestBadFilesAreNamed(t *testing.T) {
	elsewhere := t.TempDir()
	other := typed
	other.Richardson = true
	w, err := Open(elsewhere, pde.NewStudy(other), false)
	check(t, err)
	check(t, w.Close())

	for says, write := range map[string]func(path string, good []byte) error{
		"damaged or not Parquet": func(path string, good []byte) error { return os.WriteFile(path, good[:len(good)/2], 0o644) },
		"it is damaged (column job_id": func(path string, good []byte) error {
			opened, err := parquet.OpenFile(bytes.NewReader(good), int64(len(good)))
			check(t, err)
			ids := opened.Metadata().RowGroups[0].Columns[0].MetaData
			good[ids.DataPageOffset+ids.TotalCompressedSize-1] ^= 1
			return os.WriteFile(path, good, 0o644)
		},
		"sweep did not write it": func(path string, _ []byte) error { return parquet.WriteFile(path, []struct{ Beta float64 }{{1.5}}) },
		"another study": func(path string, _ []byte) error {
			return os.Link(filepath.Join(elsewhere, runsDir, "part-000000.parquet"), path)
		},
		"repeats 2 rows": func(path string, good []byte) error { return os.WriteFile(path, good, 0o644) },
	} {
		dir := t.TempDir()
		store(t, dir, 1, 2)
		good, err := os.ReadFile(filepath.Join(dir, runsDir, "part-000001.parquet"))
		check(t, err)
		path := filepath.Join(dir, runsDir, "stray.parquet")
		check(t, write(path, good))
		s, err := Read(dir)
		if seen := map[job.ID]bool{}; err == nil {
			err = s.EachID(func(id job.ID) bool { defer func() { seen[id] = true }(); return !seen[id] })
		}
		if bad, ok := errors.AsType[*FileError](err); !ok || bad.Path != path {
			t.Errorf("got %v, want a FileError for %s", err, path)
		}
		for _, want := range []string{path, says} {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q in it", err, want)
			}
		}
	}
}

func TestDamagedBytesGiveNoWrongNumber(t *testing.T) {
	dir := t.TempDir()
	store(t, dir, 1.5, 2.5, 0)
	path := filepath.Join(dir, runsDir, "part-000001.parquet")
	check(t, os.Remove(filepath.Join(dir, runsDir, "part-000000.parquet")))
	good, err := os.ReadFile(path)
	check(t, err)
	manifest, err := ReadManifest(dir)
	check(t, err)
	read := func() (text string, err error) {
		s, err := readParts(dir, manifest)
		for _, column := range []string{"alpha", "cells", "a", "mass"} {
			if err == nil {
				var values []float64
				values, err = s.Numbers(column)
				text += fmt.Sprint(values)
			}
		}
		return text, err
	}
	want, err := read()
	check(t, err)
	damaged, err := os.OpenFile(path, os.O_WRONLY, 0)
	check(t, err)
	defer damaged.Close()
	// The footer starts with the columns' types, where damage is hardest to notice.
	footer := len(good) - 8 - int(binary.LittleEndian.Uint32(good[len(good)-8:]))
	for i := range good {
		for bit := range 3 {
			if inTypes := i >= footer && i < footer+300; !inTypes && (i+bit)%29 != 0 {
				continue
			}
			_, err := damaged.WriteAt([]byte{good[i] ^ 1<<bit}, int64(i))
			check(t, err)
			if got, err := read(); err == nil && got != want {
				t.Errorf("damage at byte %d gives %s, not %s", i, got, want)
			}
			_, err = damaged.WriteAt(good[i:i+1], int64(i))
			check(t, err)
		}
	}
}

func TestLostManifestLosesNoRows(t *testing.T) {
	dir := t.TempDir()
	store(t, dir, 1)
	check(t, os.Remove(filepath.Join(dir, manifestName)))
	store(t, dir, 2)
	if got := numbers(t, dir, "a"); !slices.Equal(got, []float64{1, 2}) {
		t.Errorf("rows: %v", got)
	}
}

func TestNewerFormatIsRefused(t *testing.T) {
	dir := t.TempDir()
	check(t, os.WriteFile(filepath.Join(dir, manifestName), fmt.Appendf(nil, `{"format_version": %d, "study": []}`, job.FormatVersion+1), 0o644))
	for _, overwrite := range []bool{false, true} {
		_, err := Open(dir, study, overwrite)
		if _, ok := errors.AsType[*NewerFormatError](err); !ok {
			t.Errorf("overwrite %v: got %v", overwrite, err)
		}
	}
}

func TestFilesHaveTheFormatOfTheirStudy(t *testing.T) {
	withSetting := typed
	withSetting.Settings = map[string]string{"peak_error": "true"}
	later := pde.NewStudy(withSetting)
	for want, s := range map[int]*job.Study{1: study, 2: later} {
		dir := t.TempDir()
		w, err := Open(dir, s, false)
		check(t, err)
		check(t, w.Close())
		for name, stamp := range map[string]string{
			manifestName:                   fmt.Sprintf(`"format_version": %d,`, want),
			"runs/part-000000.parquet":     fmt.Sprintf("%s\x18\x01%d", formatKey, want),
			"profiles/part-000000.parquet": fmt.Sprintf("%s\x18\x01%d", formatKey, want),
		} {
			data, err := os.ReadFile(filepath.Join(dir, name))
			check(t, err)
			if !bytes.Contains(data, []byte(stamp)) {
				t.Errorf("%s lacks %q", name, stamp)
			}
		}
	}

	dir := t.TempDir()
	store(t, dir, 1)
	_, err := readParts(dir, Manifest{Study: later})
	if err == nil || !strings.Contains(err.Error(), "another study") {
		t.Errorf("a file of format 1 among those of format 2 gives %v", err)
	}
}

func TestOverwriteErasesOnlyWhatSweepWrote(t *testing.T) {
	dir := t.TempDir()
	notes := filepath.Join(dir, runsDir, "notes.txt")
	check(t, errors.Join(os.Mkdir(filepath.Dir(notes), 0o755), os.WriteFile(notes, nil, 0o644)))
	if _, err := Open(dir, study, true); err == nil {
		t.Fatal("a stranger's runs folder was adopted")
	}
	check(t, os.WriteFile(filepath.Join(dir, manifestName), []byte(`{"method": "bayes"}`), 0o644))
	if _, err := Open(dir, study, true); err == nil {
		t.Fatal("a stranger's sweep.json let its runs folder be erased")
	}
	check(t, os.Remove(filepath.Join(dir, manifestName)))
	kept := filepath.Join(dir, "notes.txt")
	check(t, os.Rename(notes, kept))
	store(t, dir, 1)
	w, err := Open(dir, pde.NewStudy(equation.Study{Problem: "diffusion"}), true)
	check(t, err)
	defer w.Close()
	if _, err := os.Stat(kept); err != nil || w.Stored.Rows != 0 || w.ReplacedSweep == "" || w.ReplacedSweep == w.SweepID() {
		t.Errorf("%d rows, sweep %q after %q, notes: %v", w.Stored.Rows, w.SweepID(), w.ReplacedSweep, err)
	}
}

func TestOverwriteDiscardsRowsThatLostTheirManifest(t *testing.T) {
	dir := t.TempDir()
	store(t, dir, 1)
	check(t, os.Remove(filepath.Join(dir, manifestName)))
	w, err := Open(dir, study, true)
	check(t, err)
	defer w.Close()
	if w.Stored.Rows != 0 {
		t.Errorf("%d rows were kept", w.Stored.Rows)
	}
}

func TestTheCallerMayReuseTheNumbersOfAnAddedRow(t *testing.T) {
	dir := t.TempDir()
	w, err := Open(dir, study, false)
	check(t, err)
	var want []float64
	for i := range 3*chunkRecords + 5 {
		a := float64(i + 1)
		id, _ := jobAt(a)
		row := rowAt(a)
		check(t, w.Add(id, row))
		clear(row.Job.Numbers)
		clear(row.Outputs)
		want = append(want, a)
	}
	check(t, errors.Join(w.Commit(), w.Close()))
	for _, column := range []string{"a", "mass"} {
		if got := numbers(t, dir, column); !slices.Equal(got, want) {
			t.Errorf("column %s holds %v", column, got)
		}
	}
}
