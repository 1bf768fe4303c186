//go:build release

package compat

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

// The tests of this file generate grids, conditions and flags, and run them through each release and this
// checkout. What a release accepted must give the same jobs, values and exit status, except as listed in
// differences_test.go.

var (
	firstSeed = flag.Uint64("seed", 1, "the seed of the first generated grid or condition")
	trials    = flag.Uint64("trials", 50, "how many grids, and how many conditions, to generate")
)

// refused is the exit status for a grid or flags that a program does not accept.
const refused = 2

// forEachSeed runs a parallel subtest for each seed, which calls accepted for each release that takes its input.
func forEachSeed(t *testing.T, test func(t *testing.T, seed uint64, accepted func(release))) {
	t.Parallel()
	counts := map[string]*atomic.Uint64{}
	for _, r := range releases {
		counts[r.commit] = new(atomic.Uint64)
	}
	var ran atomic.Uint64
	for seed := *firstSeed; seed < *firstSeed+*trials; seed++ {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			t.Parallel()
			ran.Add(1)
			test(t, seed, func(r release) { counts[r.commit].Add(1) })
		})
	}
	t.Cleanup(func() {
		for commit, count := range counts {
			if t.Logf("%s accepted %d of %d", commit, count.Load(), ran.Load()); ran.Load() >= 50 && count.Load() < ran.Load()/6 {
				t.Errorf("%s accepted too few for the test to show anything", commit)
			}
		}
	})
}

// outcome is what a command gave.
type outcome struct {
	status         int
	stdout, stderr string
}

func (p program) outcomeOf(t *testing.T, args ...string) outcome {
	t.Helper()
	var stdout, stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), string(p), args...)
	cmd.Env, cmd.Stdout, cmd.Stderr = sweeptest.Environ(), &stdout, &stderr
	if err := cmd.Run(); cmd.ProcessState == nil {
		t.Fatal(err)
	}
	return outcome{cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
}

// solved is a trial that a program has submitted.
type solved struct {
	outcome
	dir string
}

func (p program) solve(t *testing.T, c trial) solved {
	t.Helper()
	folder := t.TempDir()
	grid, dir := filepath.Join(folder, "grid.toml"), filepath.Join(folder, "results")
	check(t, os.WriteFile(grid, []byte(c.grid), 0o644))
	check(t, os.WriteFile(filepath.Join(folder, "data.csv"), []byte(c.data), 0o644))
	return solved{p.outcomeOf(t, append([]string{"submit", grid, "--out", dir}, c.submit...)...), dir}
}

func TestGeneratedGridsGiveWhatTheReleasesGave(t *testing.T) {
	forEachSeed(t, func(t *testing.T, seed uint64, accepted func(release)) {
		c := generateTrial(seed)
		t.Logf("submit %q of\n%s", c.submit, c.grid)
		got := current.solve(t, c)
		for _, r := range releases {
			want := r.program.solve(t, c)
			if want.status == refused {
				continue
			}
			accepted(r)
			expectSameSweep(t, r, c, got, want)
			for _, flags := range c.reports {
				expectSameReport(t, r, want.dir, flags)
			}
		}
	})
}

func TestGeneratedConditionsSelectWhatTheReleasesSelected(t *testing.T) {
	withCondition := func(condition string) trial {
		return trial{grid: fmt.Sprintf("where = %q\n%s", condition, conditionGrid)}
	}
	all := releases[0].program.solve(t, withCondition("true"))
	if all.status != 0 {
		t.Fatal(all.stderr)
	}
	forEachSeed(t, func(t *testing.T, seed uint64, accepted func(release)) {
		condition := generateCondition(seed)
		t.Log(condition)
		c := withCondition(condition)
		got := current.solve(t, c)
		for _, r := range releases {
			if misjudges(r, condition) {
				continue
			}
			if want := r.program.solve(t, c); want.status != refused {
				accepted(r)
				expectSameSweep(t, r, c, got, want)
			}
			expectSameReport(t, r, all.dir, []string{"--format", "json", "--by", "h", "--where", condition})
		}
	})
}

func expectSameSweep(t *testing.T, r release, c trial, got, want solved) {
	t.Helper()
	if got.status != want.status {
		t.Fatalf("submit ends with status %d, and with %d in %s:\n%s\n%s", got.status, want.status, r.commit, got.stderr, want.stderr)
	}
	if !c.fits() {
		expectSameResults(t, got.dir, want.dir)
		return
	}
	// Round-off changes the path of a fit, and so its jobs.
	expectSameColumns(t, got.dir, want.dir)
	fitted := func(p program, dir string) []record {
		return parseRecords(t, p.outcomeOf(t, "report", dir, "--format", "json").stdout)
	}
	gotValues, wantValues := fitted(current, got.dir), fitted(r.program, want.dir)
	if len(gotValues) != len(wantValues) {
		t.Fatalf("the fits have %d values, and %d in %s", len(gotValues), len(wantValues), r.commit)
	}
	for i, want := range wantValues {
		got := gotValues[i]
		same := func(field string, tolerance float64) bool {
			return got[field] == want[field] || math.Abs(got.number(field)-want.number(field)) <= tolerance
		}
		// A value without an interval is on a bound, where it must be exact, or else it is arbitrary.
		width := want.number("high") - want.number("low")
		isArbitrary := math.IsNaN(width) && want["at_bound"] == false || want["undetermined"] == true
		if !same("misfit", 1e-4*want.number("misfit")) || !same("converged", 0) && !endsInValley(got) || !isArbitrary && !same("value", width/100) {
			t.Errorf("a fit gives %v\nand in %s %v", got, r.commit, want)
		}
	}
}

// expectSameReport has this checkout and a release report on the same rows, since round-off in the rows could
// otherwise change an order.
func expectSameReport(t *testing.T, r release, dir string, flags []string) {
	t.Helper()
	args := append([]string{"report", dir}, flags...)
	want := r.program.outcomeOf(t, args...)
	if want.status == refused {
		return
	}
	got := current.outcomeOf(t, args...)
	if got.status != want.status && !isCorrectedVerdict(r, flags, got, want) {
		t.Errorf("report %q ends with status %d, and with %d in %s:\n%s\n%s", flags, got.status, want.status, r.commit, got.stderr, want.stderr)
		return
	}
	if want.stdout != "" && got.stdout == "" {
		t.Errorf("report %q prints nothing, unlike %s", flags, r.commit)
	}
	if !slices.Contains(flags, "json") || want.stdout == "" {
		return
	}
	gotRecords, wantRecords := parseRecords(t, got.stdout), parseRecords(t, want.stdout)
	if len(gotRecords) != len(wantRecords) {
		t.Errorf("report %q has %d records, and %d in %s", flags, len(gotRecords), len(wantRecords), r.commit)
		return
	}
	for i, want := range wantRecords {
		for _, field := range slices.Sorted(maps.Keys(want)) {
			value, ok := gotRecords[i][field]
			isNear := math.Abs(gotRecords[i].number(field)-want.number(field)) <= 1e-9*math.Abs(want.number(field))
			if !ok || value != want[field] && !isNear && !isCorrectedField(r, field, gotRecords[i], want) {
				t.Errorf("report %q differs from %s in %s:\n%v\n%v", flags, r.commit, field, gotRecords[i], want)
				return
			}
		}
	}
}

// record is an element of a JSON report.
type record map[string]any

// number returns NaN for a field that is no number.
func (r record) number(field string) float64 {
	if v, ok := r[field].(float64); ok {
		return v
	}
	return math.NaN()
}

func parseRecords(t *testing.T, text string) (records []record) {
	t.Helper()
	if text != "" {
		check(t, json.Unmarshal([]byte(text), &records))
	}
	return records
}
