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

func TestAxesTiedToTheStepChangeAlongASeries(t *testing.T) {
	dir, rows := t.TempDir(), int64(0)
	// The second grid only adds a step, so it does not itself show that k changes.
	for _, k := range []string{"[3, 4]", "5"} {
		text := []byte("[program]\ncommand = 'solve'\noutputs = ['error']\n[grid]\nk = " + k +
			"\nn = '2^k'\nc = [1, 2]\ndt = 'c/n'\nL = 2\n[orders]\nstep = 'L/n'\nerrors = 'error'")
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
	for _, o := range []report.Options{{}, {Step: "2^-k"}, {Step: "dt", Series: []string{"c"}}} {
		for _, s := range series(t, dir, o, 2) {
			wantNotes(t, s, "", "", "")
			wantNear(t, "fitted order", s[0].Fit, 2, 1e-12)
		}
	}
	wantText(t, render(t, dir, report.Options{}), "c = 1 c = 2 L/n error order", "1/4 6.2500E-02")
}
