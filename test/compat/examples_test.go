//go:build release

package compat

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

// runIn runs a command in a folder, and expects it to succeed.
func (p program) runIn(t *testing.T, dir, command string) *sweeptest.Process {
	t.Helper()
	path, err := filepath.Abs(string(p))
	check(t, err)
	cmd := exec.Command(path, strings.Fields(command)...)
	cmd.Dir = dir
	return sweeptest.Start(t, cmd).Exit(0)
}

// solveExample writes and submits the program's own version of an example, in a new folder.
func (p program) solveExample(t *testing.T, name string) (dir string) {
	t.Helper()
	dir = t.TempDir()
	p.runIn(t, dir, "init "+name)
	p.runIn(t, dir, "submit "+name+".toml --out results --quiet")
	return dir
}

func TestExamplesGiveTheResultsOfTheLatestRelease(t *testing.T) {
	t.Parallel()
	latest := releases[len(releases)-1]
	grids, err := filepath.Glob(filepath.Join(latest.dir, "examples", "*.toml"))
	if err != nil || len(grids) == 0 {
		t.Fatalf("the release has no examples; error %v", err)
	}
	for _, grid := range grids {
		name := strings.TrimSuffix(filepath.Base(grid), ".toml")
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			got, want := current.solveExample(t, name), latest.program.solveExample(t, name)
			gotResults, wantResults := filepath.Join(got, "results"), filepath.Join(want, "results")
			if name == "fit" {
				// Our example has a wider interval than the release's, so the values are compared on the release's grid.
				const report = "report results --format json"
				current.runIn(t, want, "submit fit.toml --out current --quiet")
				sweeptest.WantSameFit(t, current.runIn(t, want, "report current --format json").Stdout(), latest.program.runIn(t, want, report).Stdout())
				expectSameColumns(t, gotResults, wantResults)
			} else {
				expectSameResults(t, gotResults, wantResults)
			}

			// Round-off shows in the printed digits of the smallest errors, so both
			// programs print their tables from the same rows: those of the release.
			for _, command := range []string{
				"report results --all", "report results --format markdown", "report results --format latex",
				"report results --format csv", "report results --format json", "report results --format html",
				"submit " + name + ".toml --out results",
			} {
				output := func(p program) string {
					process := p.runIn(t, want, command)
					return process.Stdout() + process.Stderr()
				}
				released := output(latest.program)
				sweeptest.WantSameOutput(t, command, output(current), released)
			}
		})
	}
}
