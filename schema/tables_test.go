package schema_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/schema"
	"github.com/fracsweep/sweep/solver"
)

func succeed(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestColumnsOfFormat1(t *testing.T) {
	schema.AddColumns(t, "wide", 1)
	tables := schema.Study{Problem: "diffusion", OwnAxes: []string{"misfit"}, Profile: true}.Tables()
	var names []string
	for _, c := range tables.Runs() {
		names = append(names, c.Name)
	}
	for _, c := range tables.Failures() {
		names = append(names, c.Name)
	}
	for _, side := range tables.Sides {
		for _, c := range side.Curves {
			names = append(names, c.Name)
		}
	}
	const job, origin = "problem scheme alpha beta k_alpha k_beta length t_end h tau cells steps misfit ", "worker finished_at version "
	want := job + "cn_err_max cn_err_l2 cn_err_signed rem1_err_max rem1_err_l2 rem1_err_signed rem2_err_max rem2_err_l2 rem2_err_signed " +
		"diff1_max diff1_l2 diff2_max diff2_l2 u_max mass method solve_seconds " + origin + job + "reason " + origin + "x cn rem2 exact series"
	if got := strings.Join(names, " "); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	for _, name := range append(names, "job_id") {
		if schema.IsColumn(name) != (name != "misfit") {
			t.Errorf("IsColumn(%q) is %v", name, schema.IsColumn(name))
		}
	}
	for _, name := range []string{"more0", "slope", "level"} {
		if schema.IsColumn(name) {
			t.Errorf("%s is taken in studies that do not ask for it", name)
		}
	}
}

func TestAColumnTakesItsNameOnlyInStudiesThatAskForIt(t *testing.T) {
	schema.AddColumns(t, "wide", 1)
	for _, name := range []string{"more0", "slope", "level"} {
		for problem, refused := range map[string]bool{"wide": true, "plain": false} {
			_, err := schema.Study{Problem: problem, Formulas: &schema.Formulas{Initial: "x"}, OwnAxes: []string{name}}.Compile()
			if (err != nil) != refused {
				t.Errorf("an axis named %s in the %s study gives %v", name, problem, err)
			}
		}
	}
}

// storeWideRows sends two jobs' rows through a message into a directory, in a commit each.
func storeWideRows(t *testing.T, dir string, study schema.Study) (ids []schema.JobID, rows []schema.Row) {
	rows = make([]schema.Row, 2)
	for i := range rows {
		job := schema.Job{Scheme: "wsgd", Beta: 1.5, KBeta: 1, Length: 1, TEnd: 1, Cells: 2, Steps: 3, Own: []float64{float64(i)}}
		result := solver.Result{CN: &solver.Norms{Max: 1, L2: 2, Signed: 3}, Mass: 100 * float64(i+1), Method: "dense", Seconds: 0.5,
			Profile: &solver.Profile{X: []float64{0, 0.5, 1}, CN: []float64{0, 7, 0}}}
		succeed(t, study.Tables().Fill(&rows[i], job, &result))
		rows[i].Origin = schema.Origin{Worker: "node-1", Version: "1", FinishedAt: time.UnixMicro(1_800_000_000_123_457).UTC()}
		ids = append(ids, study.Identifier().ID(job))
	}
	received, err := message.DecodeResults(message.Results{Rows: rows}.Encode(study), study)
	succeed(t, err)
	w, err := dataset.Open(dir, study, false)
	succeed(t, err)
	for i, row := range received.Rows {
		succeed(t, errors.Join(w.Add(ids[i], row), w.Commit()))
	}
	succeed(t, w.Close())
	return ids, rows
}

var wideStudy = schema.Study{Problem: "wide", OwnAxes: []string{"a"}, Profile: true}

func TestNewEntriesReachTheFilesAndComeBack(t *testing.T) {
	schema.AddColumns(t, "wide", 70)
	dir := t.TempDir()
	ids, rows := storeWideRows(t, dir, wideStudy)
	snapshot, err := dataset.Read(dir)
	succeed(t, err)
	for name, want := range map[string]string{"more0": "[100 200]", "more67": "[NaN NaN]", "more69": "[169 269]"} {
		if got, err := snapshot.Numbers(name); err != nil || fmt.Sprint(got) != want {
			t.Errorf("%s is %v, error %v", name, got, err)
		}
	}

	found, err := snapshot.Lookup([]schema.JobID{ids[1], {}})
	succeed(t, err)
	got, want := found[ids[1]], rows[1]
	curves := map[string][]float64{"profiles.slope": {200, 0, -200}, "gauges.x": {0.25, 0.75}, "gauges.level": {200, 400}}
	if len(found) != 1 || !reflect.DeepEqual(got.Profile, want.Profile) || !reflect.DeepEqual(got.MoreCurves, curves) {
		t.Errorf("%d rows, with profile %v and curves %v", len(found), got.Profile, got.MoreCurves)
	}
	// Printing compares where DeepEqual cannot, because of NaN.
	got.Profile, got.MoreCurves, want.Profile, want.MoreCurves = nil, nil, nil, nil
	if fmt.Sprint(got) != fmt.Sprint(want) {
		t.Errorf("got  %v\nwant %v", got, want)
	}
}

func TestEverySideTableIsMendedAndErased(t *testing.T) {
	schema.AddColumns(t, "wide", 0)
	dir := t.TempDir()
	storeWideRows(t, dir, wideStudy)
	reopen := func(study schema.Study, overwrite bool, wantProfiles, wantGauges int) {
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
	// A kill inside a commit leaves the side tables without their file of runs.
	succeed(t, os.Remove(filepath.Join(dir, "runs", "part-000002.parquet")))
	reopen(wideStudy, false, 2, 2)
	plain := schema.Study{Problem: "diffusion"}
	reopen(plain, true, 0, 0)
	// To a study without gauges, a folder of that name is the user's.
	succeed(t, os.MkdirAll(filepath.Join(dir, "gauges", "mine"), 0o777))
	reopen(plain, true, 0, 1)
}
