//go:build release

package compat

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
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
				expectResultsWithin(t, gotResults, wantResults, roundOff*roundOffGrowth(name))
			}

			// Round-off shows in the printed digits of the smallest errors, so both
			// programs print their tables from the same rows: those of the release.
			expectSameReport(t, latest, wantResults, []string{"--format", "json"})
			for command, tables := range map[string]func(string) string{
				"report results --all":                   linesMatching(`\S   *\S`),
				"submit " + name + ".toml --out results": linesMatching(`\S   *\S`),
				"report results --format markdown":       linesMatching(`^\|`),
				"report results --format html":           linesMatching(`<t[dh][ >]`),
				"report results --format latex":          latexNumbers,
			} {
				got, want := tables(current.runIn(t, want, command).Stdout()), tables(latest.program.runIn(t, want, command).Stdout())
				if got != want || want == "" {
					t.Errorf("the tables of `%s` are\n%.2000s\nwant\n%.2000s", command, got, want)
				}
			}
			const csv = "report results --format csv"
			gotHeader, _, _ := strings.Cut(current.runIn(t, want, csv).Stdout(), "\n")
			wantHeader, _, _ := strings.Cut(latest.program.runIn(t, want, csv).Stdout(), "\n")
			if !strings.HasPrefix(gotHeader+",", wantHeader+",") {
				t.Errorf("the CSV has the columns %s, want first %s", gotHeader, wantHeader)
			}
		})
	}
}

// linesMatching picks the lines of tables from a report. The prose around them may change between releases.
func linesMatching(pattern string) func(report string) string {
	inTable := regexp.MustCompile(pattern)
	return func(report string) string {
		return strings.Join(slices.DeleteFunc(strings.Split(report, "\n"), func(line string) bool { return !inTable.MatchString(line) }), "\n")
	}
}

var decimalNumber = regexp.MustCompile(`\d+\.\d+(E[-+]\d+)?`)

// latexNumbers lists the numbers in the rows of LaTeX tables. They are sorted, because the release
// put schemes below each other, and they now stand side by side.
func latexNumbers(report string) string {
	numbers := decimalNumber.FindAllString(linesMatching(`^[^&].* & .*\\\\$`)(report), -1)
	slices.Sort(numbers)
	return strings.Join(numbers, " ")
}
