//go:build unix

package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

// The directory was written in format 1, and stays as it is: two rows with their
// profiles, and two failures.
func TestDirectoryOfFormat1OpensWhole(t *testing.T) {
	t.Parallel()
	const stored = "testdata/format-1"
	grid, err := os.ReadFile(filepath.Join(stored, "grids", "submitted-0001.toml"))
	check(t, err)
	s := newStudy(t, strings.Replace(string(grid), "a = [-1, 0.5]", "a = [-1, 2]", 1))
	check(t, os.CopyFS(s.dir, os.DirFS(stored)))

	if text := sweep(t, "report", s.dir).Exit(0).Stdout(); !strings.Contains(text, "2 jobs failed") {
		t.Errorf("the report does not mention the failures:\n%s", text)
	}
	figures := t.TempDir()
	sweep(t, "report", s.dir, "--figures", figures).Exit(0)
	if plots, _ := filepath.Glob(filepath.Join(figures, "*profile*")); len(plots) == 0 {
		t.Error("the stored profiles were not plotted")
	}

	s.submit().Exit(0).Await(`(?s)4 jobs, 2 done already.*Solved 2 jobs`)
	wantUnchanged(t, sweeptest.Rows(t, stored), s.rows())
	rows, nodes, failures := len(s.rows()), len(sweeptest.Nodes(t, s.dir)), len(sweeptest.Failures(t, s.dir))
	if rows != 4 || nodes != 2*(5+9) || failures != 2 {
		t.Errorf("%d rows, %d profile nodes and %d failures; want 4, 28 and 2", rows, nodes, failures)
	}
}

// The directory was written in format 2, and stays as it is: two rows of a
// rectangle with their profiles, and two failures.
func TestDirectoryOfFormat2OpensWhole(t *testing.T) {
	t.Parallel()
	const stored = "testdata/format-2"
	grid, err := os.ReadFile(filepath.Join(stored, "grids", "submitted-0001.toml"))
	check(t, err)
	s := newStudy(t, strings.Replace(string(grid), "a = [1, -1]", "a = [1, 2]", 1))
	check(t, os.CopyFS(s.dir, os.DirFS(stored)))

	if text := sweep(t, "report", s.dir, "--norm", "peak").Exit(0).Stdout(); !strings.Contains(text, "2 jobs failed") || !strings.Contains(text, "2.3185E-03") {
		t.Errorf("the report lacks the failures or the peak error:\n%s", text)
	}
	s.submit().Exit(0).Await(`(?s)4 jobs, 2 done already.*Solved 2 jobs`)
	wantUnchanged(t, sweeptest.Rows(t, stored), s.rows())
	rows, nodes, failures := len(s.rows()), len(sweeptest.Nodes(t, s.dir)), len(sweeptest.Failures(t, s.dir))
	if rows != 4 || nodes != 2*(5*3+9*5) || failures != 2 {
		t.Errorf("%d rows, %d profile nodes and %d failures; want 4, 120 and 2", rows, nodes, failures)
	}
}

func TestDirectoriesOfFormat3OpenWhole(t *testing.T) {
	t.Parallel()
	for name, want := range map[string]struct {
		status int
		says   string
	}{
		"region":  {0, "Nothing to solve"},
		"column":  {0, "Nothing to solve"},
		"program": {1, "9 jobs, 6 done already"}, // Its three failed jobs are tried again.
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := released{t, filepath.Join("testdata", "format-3", name), t.TempDir()}
			check(t, os.CopyFS(r.copy, os.DirFS(r.source)))
			stored, err := os.ReadFile(filepath.Join(r.source, "report.csv"))
			check(t, err)
			const report = "report results --format csv"
			sweeptest.WantSameOutput(t, report, r.run(report).Exit(0).Stdout(), string(stored))
			r.run("submit grid.toml --out results").Exit(want.status).Await(want.says)
			sweeptest.WantSameOutput(t, report, r.run(report).Exit(0).Stdout(), string(stored))
		})
	}
}
