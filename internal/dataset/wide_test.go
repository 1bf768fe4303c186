package dataset_test

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/pde"
	"github.com/fracsweep/sweep/internal/pde/study"
)

// wideKind has more outputs than one group of a message holds, and a side table
// that no release knows. It stands for the columns of future kinds.
type wideKind struct{ job.Kind }

func init() { job.Register(wideKind{}) }

func (wideKind) Name() string { return "wide" }

func (k wideKind) ReadStudy([]byte) (*job.Study, error) {
	s := &job.Study{Kind: k, Name: "wide", Definition: []byte("{}"), Format: 3, Numbers: []string{"a"}, Texts: []string{"b", "c"},
		Parameters: []job.Column[job.Job]{job.NumberParameter("a", 0), job.TextParameter("b", 0), job.TextParameter("c", 1)},
		Sides: []job.SideTable{
			{Name: job.Profiles, Length: func(job.Job) int { return 3 }, Curves: []job.Curve{{Name: "x"}}},
			{Name: "gauges", Length: func(job.Job) int { return 2 }, Curves: []job.Curve{{Name: "level"}, {Name: "spare", Optional: true}}},
		}}
	for i := range 70 {
		s.Outputs = append(s.Outputs, job.Output{Name: fmt.Sprint("more", i)})
	}
	return s, nil
}

func succeed(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// storeWideRows sends two rows through a message into dir.
func storeWideRows(t *testing.T, dir string) (study *job.Study, rows []job.Row) {
	study, _ = wideKind{}.ReadStudy(nil)
	for i, texts := range [][]string{{"ab", "c"}, {"a", "bc"}} {
		row := study.NewRow(job.Job{Numbers: []float64{7}, Texts: texts}, nil)
		for k := range row.Outputs {
			if row.Outputs[k] = float64(i + k); k%3 == 1 {
				row.Outputs[k] = math.NaN()
			}
		}
		row.Curves = [][]float64{{0, 0.5, 1}, {float64(i), 2}, nil}
		row.Origin = job.Origin{Worker: "node-1", Version: "1", FinishedAt: time.UnixMicro(1_800_000_000_123_457).UTC()}
		rows = append(rows, row)
	}
	received, err := message.DecodeResults(message.Results{Rows: rows}.Encode(study), study)
	succeed(t, err)
	w, err := dataset.Open(dir, study, false)
	succeed(t, err)
	for _, row := range received.Rows {
		succeed(t, w.Add(study.ID(row.Job), row))
	}
	succeed(t, errors.Join(w.Commit(), w.Close()))
	return study, rows
}

func TestAnyColumnsPassThroughMessagesAndFiles(t *testing.T) {
	dir := t.TempDir()
	study, rows := storeWideRows(t, dir)
	snapshot, err := dataset.Read(dir)
	succeed(t, err)
	for _, want := range rows {
		id := study.ID(want.Job)
		found, err := snapshot.Lookup([]job.ID{id, {}})
		if err != nil || len(found) != 1 || fmt.Sprint(found[id]) != fmt.Sprint(want) {
			t.Errorf("got %v, %v\nwant %v", found, err, want)
		}
	}
}

func TestASideTableOwnsItsFolderOnlyInStudiesThatHaveIt(t *testing.T) {
	dir := t.TempDir()
	wide, _ := storeWideRows(t, dir)
	reopen := func(study *job.Study, overwrite bool, wantProfiles, wantGauges int) {
		t.Helper()
		w, err := dataset.Open(dir, study, overwrite)
		succeed(t, err)
		succeed(t, w.Close())
		for folder, want := range map[string]int{"profiles": wantProfiles, "gauges": wantGauges} {
			if entries, _ := os.ReadDir(filepath.Join(dir, folder)); len(entries) != want {
				t.Errorf("%s holds %v, want %d files", folder, entries, want)
			}
		}
	}
	// A kill came between the side tables and runs.
	succeed(t, os.Remove(filepath.Join(dir, "runs", "part-000001.parquet")))
	reopen(wide, false, 1, 1)
	plain := pde.NewStudy(study.Study{Problem: "diffusion"})
	reopen(plain, true, 0, 0)
	succeed(t, errors.Join(os.Mkdir(filepath.Join(dir, "gauges"), 0o755), os.WriteFile(filepath.Join(dir, "gauges", "mine.csv"), nil, 0o644)))
	reopen(plain, true, 0, 1)
}
