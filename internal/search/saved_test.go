package search_test

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/fracsweep/sweep/coordinator"
	"github.com/fracsweep/sweep/internal/cluster/submit"
	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/search"
	"github.com/fracsweep/sweep/internal/sweeptest"
	"github.com/fracsweep/sweep/schema"
	"github.com/fracsweep/sweep/solver"
	"github.com/fracsweep/sweep/worker"
)

const refineGrid = "problem = \"diffusion\"\n[grid]\nbeta = [1.3, 1.8]\nh = 0.25\n[refine]\ntolerance = 1e-7\n"

// fitGrid has a fit that converges, and one whose jobs all fail.
func fitGrid(t *testing.T) string {
	data := filepath.Join(t.TempDir(), "data.csv")
	if err := os.WriteFile(data, []byte("x,t,u\n0.5,0.1,0.8\n0.25,0.1,0.5\n0.5,0.2,0.3\n"), 0o644); err != nil {
		t.Fatal(err)
	}
	return fmt.Sprintf(`richardson = false
[problem]
initial = "state * sin(pi*x) + 0*sqrt(side)"
[observe]
file = %q
[grid]
beta = 2
cells = 8
t_end = 0.2
side = [1, -1]
state = { from = 0, to = 5, fit = true }
`, data)
}

// replay reads a directory with its last grid, which change may edit first.
func replay(t *testing.T, dir string, change func(*job.Grid)) search.Standing {
	t.Helper()
	stored, err := dataset.Read(dir)
	if err != nil {
		t.Fatal(err)
	}
	grid, err := stored.Grid()
	if err != nil {
		t.Fatal(err)
	}
	change(grid)
	standing, err := search.Replay(grid, stored)
	if err != nil {
		t.Fatal(err)
	}
	return standing
}

// changeRules makes the searches take another path, as a later release might.
func changeRules(g *job.Grid) {
	if g.Fit != nil {
		g.Fit.Trials = append(g.Fit.Trials, []float64{0.123})
	} else {
		g.Refine.Tolerance /= 1e4
	}
}

// describe prints the rows that results point to, not their addresses.
func describe(s search.Standing) (text string) {
	for _, f := range s.Fits {
		text += fmt.Sprintf("%+v %+v", f.Best.Row, f.Finer.Row)
		f.Best.Row, f.Finer.Row = nil, nil
		text += fmt.Sprintf("%+v\n", f)
	}
	for _, r := range s.Refinements {
		text += fmt.Sprintf("%+v", r.Last.Row)
		r.Last.Row = nil
		text += fmt.Sprintf("%+v\n", r)
	}
	return text + fmt.Sprint(s.Jobs, s.Missing, len(s.Failures))
}

func TestASavedSearchOutlastsAChangeOfRules(t *testing.T) {
	for table, text := range map[string]string{dataset.Fits: fitGrid(t), dataset.Refinements: refineGrid} {
		dir := sweeptest.Run(t, text)
		saved := replay(t, dir, changeRules)
		if err := os.Remove(filepath.Join(dir, table)); err != nil {
			t.Fatal(err)
		}
		if replayed := replay(t, dir, func(*job.Grid) {}); describe(saved) != describe(replayed) || saved.Missing > 0 {
			t.Errorf("%s holds\n%s\nbut the rows give\n%s", table, describe(saved), describe(replayed))
		}
		if replay(t, dir, changeRules).Missing == 0 {
			t.Errorf("without %s, the change of rules makes no difference", table)
		}
	}
}

func TestASavedSearchIsNotUsedForAnotherGridOrWithoutItsRows(t *testing.T) {
	dir := sweeptest.Run(t, refineGrid)
	if replay(t, dir, func(g *job.Grid) { changeRules(g); g.Digest[0]++ }).Missing == 0 {
		t.Error("an edited grid gets the results of the old one")
	}
	if err := os.Remove(filepath.Join(dir, "runs", "part-000001.parquet")); err != nil {
		t.Fatal(err)
	}
	if replay(t, dir, func(*job.Grid) {}).Missing == 0 {
		t.Error("the search counts as finished, though its rows are gone")
	}
}

func TestFitsAreStoredWithTheFieldsOfTheirRecords(t *testing.T) {
	type record struct {
		Side      float64  `parquet:"side"`
		Axis      *string  `parquet:"axis,optional"`
		Value     *float64 `parquet:"value,optional"`
		JobID     *string  `parquet:"job_id,optional"`
		Converged bool     `parquet:"converged"`
		State     *string  `parquet:"fit_state,optional"`
	}
	dir := sweeptest.Run(t, fitGrid(t))
	got, err := parquet.ReadFile[record](filepath.Join(dir, dataset.Fits))
	if err != nil || len(got) != 2 {
		t.Fatalf("got %+v, %v", got, err)
	}
	want := replay(t, dir, func(*job.Grid) {}).Fits[0]
	if r := got[0]; r.Side != 1 || *r.Axis != "state" || *r.Value != want.Axes[0].Value || *r.JobID != want.Best.ID.String() || !r.Converged || r.State == nil {
		t.Errorf("the first fit is stored as %+v, want %+v", r, want)
	}
	if r := got[1]; r.Side != -1 || r.Value != nil || r.JobID != nil || r.Converged {
		t.Errorf("the fit whose jobs failed is stored as %+v", r)
	}
}

func TestAUsersFileOfTheSameNameIsLeftAlone(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, dataset.Refinements)
	if err := parquet.WriteFile(path, []struct{ Mine float64 }{{1.5}}); err != nil {
		t.Fatal(err)
	}
	if err := submit.Run(t.Context(), sweeptest.Open(t, refineGrid, dir), dir, submit.Config{Local: &worker.Config{}}); err != nil {
		t.Fatal(err)
	}
	if got, err := parquet.ReadFile[struct{ Mine float64 }](path); err != nil || len(got) != 1 || got[0].Mine != 1.5 {
		t.Errorf("the file now holds %v, %v", got, err)
	}
	if found := replay(t, dir, func(*job.Grid) {}); len(found.Refinements) != 2 || !found.Refinements[0].Reached() {
		t.Errorf("got %+v", found)
	}
}

// The table must go when the sweep opens, since a run that is killed never closes.
func TestAnEditedGridRemovesTheTableOfTheOldOneAtOnce(t *testing.T) {
	dir := sweeptest.Run(t, refineGrid)
	sweeptest.Open(t, strings.Replace(refineGrid, "1.3, 1.8", "1.5", 1), dir)
	if _, err := os.Stat(filepath.Join(dir, dataset.Refinements)); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the old grid's table is still there: %v", err)
	}
}

func TestAProgramThatReplacesTheSourceStillGetsTheSearchesOfEachGrid(t *testing.T) {
	dir := t.TempDir()
	for _, beta := range []string{"1.3", "1.5"} {
		grid, err := schema.ParseGrid("grid.toml", []byte(strings.Replace(refineGrid, "1.3, 1.8", beta, 1)))
		if err != nil {
			t.Fatal(err)
		}
		grid.Source = nil
		sweep, err := coordinator.Open(t.Context(), grid, dir, false)
		if err != nil {
			t.Fatal(err)
		}
		if sweep.Progress().Left() == 0 {
			t.Errorf("beta = %s counts as refined before any of its jobs has run", beta)
		}
		if err := submit.Run(t.Context(), sweep, dir, submit.Config{Local: &worker.Config{}}); err != nil {
			t.Fatal(err)
		}
	}
}

func TestASavedSearchIsNotUsedUnderAnotherMethod(t *testing.T) {
	stored, err := dataset.Read(sweeptest.Run(t, refineGrid))
	if err != nil {
		t.Fatal(err)
	}
	grid, err := schema.ParseGrid("grid.toml", []byte(refineGrid))
	if err != nil {
		t.Fatal(err)
	}
	for method, want := range map[solver.Method]int{solver.Auto: 2, solver.Dense: 0} {
		grid.Method = method
		if got := len(stored.ReadFindings(dataset.Refinements, grid.File(), "state")); got != want {
			t.Errorf("method %s finds %d saved searches, want %d", method, got, want)
		}
	}
}

func TestNoTwoStoredColumnsDifferOnlyInCase(t *testing.T) {
	dir := sweeptest.Run(t, strings.NewReplacer("side = [1, -1]", "Value = 7", "sqrt(side)", "Value").Replace(fitGrid(t)))
	type record struct {
		Axis  float64  `parquet:"axis_Value"`
		Twin  *float64 `parquet:"Value,optional"`
		Value *float64 `parquet:"value,optional"`
	}
	got, err := parquet.ReadFile[record](filepath.Join(dir, dataset.Fits))
	if err != nil || len(got) != 1 || got[0].Axis != 7 || got[0].Twin != nil || got[0].Value == nil {
		t.Errorf("got %+v, %v", got, err)
	}
}
