package report_test

import (
	"errors"
	"path/filepath"
	"testing"

	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/program"
	"github.com/fracsweep/sweep/internal/report"
)

// storeSquares submits grids of a program to one directory, in turn. Each job's error is the square of its step.
func storeSquares(t *testing.T, axes ...string) (dir string) {
	dir, rows := t.TempDir(), int64(0)
	for _, axes := range axes {
		text := []byte("[program]\ncommand = 'solve'\noutputs = ['error']\n[orders]\nstep = 'L/n'\nerrors = 'error'\n[grid]\nL = 2\n" + axes)
		grid, err := program.Kind{}.ReadGrid(filepath.Join(t.TempDir(), "grid.toml"), text, nil)
		must(t, err)
		w, err := dataset.Open(dir, grid.Study, false)
		must(t, err)
		for range grid.Jobs {
			rows++
		}
		must(t, w.Expect(rows, text))
		for j := range grid.Jobs {
			row := grid.Study.NewRow(j, new(job.Slab))
			step := grid.Orders.Step(j)
			row.Outputs[0] = step * step
			must(t, w.Add(grid.Study.ID(j), row))
		}
		must(t, errors.Join(w.Commit(), w.Close()))
	}
	return dir
}

func TestASeriesMixesNoFormulasOfATiedAxis(t *testing.T) {
	dir := storeSquares(t, "n = [8, 16]\ndt = '0.1/n'", "n = [32, 64]\ndt = '0.12/n'")
	wantText(t, render(t, dir, report.Options{}), "There are no orders, since some rows of a series are from a grid with another formula for dt")
	for _, where := range []string{"dt == 0.1/n", "dt == 0.12/n"} {
		wantNear(t, where, last(series(t, dir, report.Options{Where: where}, 1)[0]).Order, 2, 1e-12)
	}
}

func TestAxesTiedToTheStepChangeAlongASeries(t *testing.T) {
	const tied = "\nn = '2^k'\nc = [1, 2]\ndt = 'c/n'"
	// The second grid only adds a step, so it does not itself show that k changes.
	dir := storeSquares(t, "k = [3, 4]"+tied, "k = 5"+tied)
	for _, o := range []report.Options{{}, {Step: "2^-k"}, {Step: "dt", Series: []string{"c"}}} {
		for _, s := range series(t, dir, o, 2) {
			wantNotes(t, s, "", "", "")
			wantNear(t, "fitted order", s[0].Fit, 2, 1e-12)
		}
	}
	wantText(t, render(t, dir, report.Options{}), "c = 1 c = 2 L/n error order", "1/4 6.2500E-02")
}
