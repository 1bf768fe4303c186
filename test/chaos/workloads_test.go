//go:build chaos && unix

package chaos

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

// workload is a grid that takes about half a second of one core. Its last axis can grow.
type workload struct {
	name, grid string
	// values are those of the last axis, before and after it grows.
	values [2]string
}

var workloads = []workload{
	// Long marches, tiny jobs that share a message, and profiles of several pieces.
	{"line", `problem = "advection-dispersion"
method = "march"
profile = true
where = "cells*steps < 1e6"
[observe]
x = [0.3, 0.7]
t = { from = 0.1, to = 1, count = 10 }
[grid]
alpha = 0.5
cells = [16, 200, 3000]
steps = [8, 40, 4000]
beta = `, [2]string{"[1.3, 1.5]", "[1.3, 1.4, 1.5]"}},

	// A reaction gives the steps a history, which a checkpoint must hold.
	{"rectangle", `profile = true
[problem]
dimensions = 2
initial = "sin(pi*x) * sin(pi*y)"
reaction = "u * (1 - u)"
[observe]
x = 0.3
y = 0.6
t = [0.2, 0.9]
[grid]
k_beta = 0.1
cells = [8, 24]
steps = [10, 100]
beta = `, [2]string{"[1.3, 1.5]", "[1.3, 1.4, 1.5]"}},

	{"fit", `profile = true
[problem]
initial = "height * sin(pi*x)"
[observe]
file = "data.csv"
[grid]
beta = { from = 1.2, to = 2, fit = true }
height = { from = 0, to = 4, fit = true }
cells = 48
steps = 400
k_beta = `, [2]string{"0.1", "[0.1, 0.2]"}},

	{"refinement", `problem = "free-decay"
method = "march"
profile = true
[refine]
tolerance = 4e-6
[grid]
alpha = 0.4
cells = 4
beta = `, [2]string{"[1.3, 1.5]", "[1.25, 1.3, 1.5]"}},
}

const measurements = `x,t,u
0.5,0.125,1.818
0.5,0.25,1.63
0.5,0.375,1.486
0.5,0.5,1.338
0.5,0.625,1.212
0.5,0.75,1.088
0.5,0.875,0.984
0.5,1,0.908
`

// study is a workload with a folder for its grid file and results.
type study struct {
	*calmRuns
	folder string
	// size is 1 once the grid has grown.
	size int
	// finished says that a submit has ended with every row.
	finished bool
	// mayHaveQueue says that the last submit could not have cleared the broker.
	mayHaveQueue bool
}

// calmRuns are a workload's results at each size, from local runs without faults or checkpoints.
type calmRuns struct {
	workload workload
	dirs     [2]string
	rows     [2]int
}

func runCalmly(t *testing.T, w workload) *calmRuns {
	calm := &calmRuns{workload: w}
	for size := range w.values {
		s := &study{calmRuns: calm, folder: t.TempDir(), size: size}
		if said, err := exec.Command(sweepPath(), append(s.submitArguments(t), "--nats", "", "--checkpoint", "0")...).CombinedOutput(); err != nil {
			t.Fatalf("the workload %s fails without faults: %v\n%s", w.name, err, said)
		}
		calm.dirs[size], calm.rows[size] = s.results(), len(sweeptest.Rows(t, s.results()))
	}
	return calm
}

func (s *study) results() string { return filepath.Join(s.folder, "results") }

// submitArguments writes the grid file as it now is.
func (s *study) submitArguments(t *testing.T) []string {
	path := filepath.Join(s.folder, "grid.toml")
	check(t, os.MkdirAll(s.folder, 0o755))
	check(t, os.WriteFile(path, []byte(s.workload.grid+s.workload.values[s.size]), 0o644))
	check(t, os.WriteFile(filepath.Join(s.folder, "data.csv"), []byte(measurements), 0o644))
	return []string{"submit", path, "--out", s.results()}
}

func (s *study) hasAllRows(t *testing.T) bool {
	return len(sweeptest.Rows(t, s.results())) >= s.rows[s.size]
}

func (s *study) wantWhole(t *testing.T) { sweeptest.WantSameResults(t, s.results(), s.dirs[s.size]) }

// wantNoHiddenFiles looks for checkpoints, drafts and the store of an embedded broker.
func (s *study) wantNoHiddenFiles(t *testing.T) {
	for _, pattern := range []string{".*", "*/.*"} {
		paths, err := filepath.Glob(filepath.Join(s.results(), pattern))
		check(t, err)
		for _, path := range paths {
			if filepath.Base(path) != ".lock" {
				t.Fatalf("%s is left in the results", path)
			}
		}
	}
}
