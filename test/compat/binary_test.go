//go:build release

package compat

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

// program is the path of a sweep binary.
type program string

func builtIn(dir string) program { return program(filepath.Join(dir, "bin", "sweep")) }

func (p program) start(t *testing.T, args ...string) *sweeptest.Process {
	t.Helper()
	return sweeptest.Start(t, exec.Command(string(p), args...))
}

// current is the binary of this checkout.
var current = builtIn(checkout)

// study is a grid with a gap for the values of beta.
type study struct {
	name, grid string
	// format is the lowest format that holds the study.
	format int
	// rows and failures are counts for each value of beta.
	rows, failures int
}

var studies = []study{
	{name: "built-in", format: 1, rows: 12, grid: `problem = "advection-dispersion"
[grid]
alpha = [0.3, 0.7]
beta = %s
t_end = 0.4
h = ["1/8", "1/16"]
tau = "h/3"
scheme = ["wsgd", "centred", "grunwald"]
`},
	{name: "derived source and profiles", format: 1, rows: 2, grid: `profile = true
[problem]
length = 2
exact = "exp(-t) * (x*(2 - x))^p"
source = "auto"
[grid]
beta = %s
p = 3
cells = [8, 16]
steps = 5
`},
	{name: "typed steps, own axes and failures", format: 1, rows: 2, failures: 2, grid: `richardson = false
[problem]
initial = "sqrt(velocity) * (dirac + left + misfit + samples + u + y) * x*(1 - x)"
source = "h + tau*t"
[grid]
beta = %s
h = [0.126, 0.127]
tau = 0.041
velocity = [-1, 4]
dirac = 11
left = 12
misfit = 13
samples = 14
u = 15
y = 17
`},
	{name: "rectangle with settings and failures", format: 2, rows: 2, failures: 2, grid: `profile = true
peak_error = true
richardson = [1, 2]
time_rule = "midpoint"
[problem]
dimensions = 2
exact = "exp(-t) * (x*(1 - x) * y*(1 - y))^2"
source = "auto"
left = "a + x"
[problem.y]
cells = "cells/2"
[grid]
beta = %s
cells = [4, 8]
a = [1, -1]
`},
	{name: "observed point mass", format: 2, rows: 2, grid: `[problem]
initial = "dirac(x - 0.5)"
velocity = "0.3"
reaction = "-u^2"
[observe]
file = "data.csv"
weight = "1/u"
[grid]
beta = %s
k_beta = 0.1
cells = [8, 16]
`},
	{name: "refinement", format: 2, rows: 3, grid: `problem = "free-decay"
richardson = [1, 2]
[observe]
x = 1.5
[grid]
alpha = 0.4
beta = %s
cells = 8
steps = 4
[refine]
tolerance = 1e-2
`},
}

const oneBeta, twoBetas, threeBetas = "[1.5]", "[1.5, 1.8]", "[1.2, 1.5, 1.8]"

func (s study) submit(t *testing.T, p program, betas, dir string, flags ...string) *sweeptest.Process {
	t.Helper()
	grid := filepath.Join(t.TempDir(), "grid.toml")
	check(t, os.WriteFile(grid, fmt.Appendf(nil, s.grid, betas), 0o644))
	check(t, os.WriteFile(filepath.Join(filepath.Dir(grid), "data.csv"), []byte("x,t,u\n0.4,0.5,0.7\n0.7,1,0.4\n"), 0o644))
	return p.start(t, append([]string{"submit", grid, "--out", dir}, flags...)...)
}

// finish runs a submit to its end.
func (s study) finish(t *testing.T, p program, betas, dir string, flags ...string) *sweeptest.Process {
	t.Helper()
	status := 0
	if s.failures > 0 {
		status = 1
	}
	return s.submit(t, p, betas, dir, flags...).Exit(status)
}

// bothWays runs a test for each release and each study that the release can run,
// once with the release as first and this checkout as second, and once the other way round.
// The directory that the test returns must hold the results that the release gives alone.
func bothWays(t *testing.T, test func(t *testing.T, r release, s study, first, second program) (dir string)) {
	forEachRelease(t, func(t *testing.T, r release) {
		for _, s := range studies {
			if s.format > r.format {
				continue
			}
			t.Run(s.name, func(t *testing.T) {
				t.Parallel()
				want := t.TempDir()
				s.finish(t, r.program, threeBetas, want)
				if rows, failures := len(sweeptest.Rows(t, want)), len(sweeptest.Failures(t, want)); rows != 3*s.rows || failures != 3*s.failures {
					t.Fatalf("the release alone gives %d rows and %d failures", rows, failures)
				}
				t.Run("release first", func(t *testing.T) { expectSameResults(t, test(t, r, s, r.program, current), want) })
				t.Run("release second", func(t *testing.T) { expectSameResults(t, test(t, r, s, current, r.program), want) })
			})
		}
	})
}

func TestDirectoriesAreResumedAndGrownByTheOther(t *testing.T) {
	bothWays(t, func(t *testing.T, r release, s study, first, second program) string {
		dir := t.TempDir()
		s.finish(t, first, oneBeta, dir)
		for _, step := range []struct {
			by    program
			betas string
			added int
		}{{second, oneBeta, 0}, {second, twoBetas, s.rows}, {first, threeBetas, s.rows}} {
			before := sweeptest.Rows(t, dir)
			s.finish(t, step.by, step.betas, dir)
			after := sweeptest.Rows(t, dir)
			if len(after) != len(before)+step.added {
				t.Fatalf("%s took %d rows to %d, want %d more", step.by, len(before), len(after), step.added)
			}
			for id, row := range before {
				if after[id].FinishedAt != row.FinishedAt {
					t.Fatalf("%s lost job %s or solved it again", step.by, id)
				}
			}
		}
		report := func(p program) string { return p.start(t, "report", dir, "--format", "csv").Exit(0).Stdout() }
		if r.format == 1 {
			expectCorrectedReport(t, report(current), report(r.program))
		} else {
			sweeptest.WantSameOutput(t, "report", report(current), report(r.program))
		}
		return dir
	})
}

func startBroker(t *testing.T, p program) (url string) {
	t.Helper()
	return p.start(t, "server", "--listen", "127.0.0.1:0", "--store", t.TempDir()).Await(`url=(\S+)\s`)
}

func TestCoordinatorUsesTheOthersWorker(t *testing.T) {
	bothWays(t, func(t *testing.T, r release, s study, first, second program) string {
		dir, url := t.TempDir(), startBroker(t, first)
		second.start(t, "worker", "--nats", url, "--workers", "1", "--name", "other")
		s.finish(t, first, threeBetas, dir, "--nats", url)
		for id, row := range sweeptest.Rows(t, dir) {
			if row.Worker != "other" {
				t.Fatalf("job %s was solved by %q", id, row.Worker)
			}
		}
		return dir
	})
}

// A user may upgrade while a detached sweep waits on the broker.
func TestDetachedSweepIsCollectedByTheOther(t *testing.T) {
	bothWays(t, func(t *testing.T, r release, s study, first, second program) string {
		dir, url := t.TempDir(), startBroker(t, first)
		s.submit(t, first, threeBetas, dir, "--nats", url, "--detach").Exit(0)
		first.start(t, "worker", "--nats", url, "--workers", "1")
		s.finish(t, second, threeBetas, dir, "--nats", url)
		return dir
	})
}

func TestWorkerOfTheFirstReleaseLeavesAStudyOfFormat2Alone(t *testing.T) {
	t.Parallel()
	release := releases[0].program
	s := study{grid: "problem = 'diffusion'\ntime_rule = 'midpoint'\n[grid]\nbeta = %s\ncells = 8\n"}
	dir, url := t.TempDir(), startBroker(t, release)
	release.start(t, "worker", "--nats", url, "--workers", "1", "--name", "old")
	studies[0].finish(t, current, oneBeta, t.TempDir(), "--nats", url) // The old worker is now known to be up.

	submit := s.submit(t, current, threeBetas, dir, "--nats", url)
	submit.Await("workers are of an older release")
	current.start(t, "worker", "--nats", url, "--workers", "1", "--name", "new")
	submit.Exit(0)
	rows := sweeptest.Rows(t, dir)
	for id, row := range rows {
		if row.Worker != "new" {
			t.Errorf("job %s was solved by %q", id, row.Worker)
		}
	}
	if len(rows) != 3 {
		t.Errorf("%d rows, want 3", len(rows))
	}
	release.start(t, "report", dir).Await("format version 2")
}
