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

// study is a grid that the release can run, with a gap for the values of beta.
type study struct {
	name, grid string
	// rows and failures are counts for each value of beta.
	rows, failures int
}

var studies = []study{
	{name: "built-in", rows: 12, grid: `problem = "advection-dispersion"
[grid]
alpha = [0.3, 0.7]
beta = %s
t_end = 0.4
h = ["1/8", "1/16"]
tau = "h/3"
scheme = ["wsgd", "centred", "grunwald"]
`},
	{name: "derived source and profiles", rows: 2, grid: `profile = true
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
	{name: "typed steps, own axes and failures", rows: 2, failures: 2, grid: `richardson = false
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
}

const oneBeta, twoBetas, threeBetas = "[1.5]", "[1.5, 1.8]", "[1.2, 1.5, 1.8]"

func (s study) submit(t *testing.T, p program, betas, dir string, flags ...string) *sweeptest.Process {
	t.Helper()
	grid := filepath.Join(t.TempDir(), "grid.toml")
	check(t, os.WriteFile(grid, fmt.Appendf(nil, s.grid, betas), 0o644))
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

// bothWays runs a test for each study, with the release first and then with this checkout first.
func bothWays(t *testing.T, test func(t *testing.T, s study, first, second program) (dir string)) {
	t.Parallel()
	release, current := builtIn(*releaseDir), builtIn(checkout)
	for _, s := range studies {
		t.Run(s.name, func(t *testing.T) {
			t.Parallel()
			want := t.TempDir()
			s.finish(t, release, threeBetas, want)
			if rows, failures := len(sweeptest.Rows(t, want)), len(sweeptest.Failures(t, want)); rows != 3*s.rows || failures != 3*s.failures {
				t.Fatalf("the release alone gives %d rows and %d failures", rows, failures)
			}
			t.Run("release first", func(t *testing.T) { expectSameResults(t, test(t, s, release, current), want) })
			t.Run("release second", func(t *testing.T) { expectSameResults(t, test(t, s, current, release), want) })
		})
	}
}

func TestDirectoriesAreResumedAndGrownByTheOther(t *testing.T) {
	bothWays(t, func(t *testing.T, s study, first, second program) string {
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
		expectSameReport(t, report(builtIn(checkout)), report(builtIn(*releaseDir)))
		return dir
	})
}

func startBroker(t *testing.T, p program) (url string) {
	t.Helper()
	return p.start(t, "server", "--listen", "127.0.0.1:0", "--store", t.TempDir()).Await(`url=(\S+)\s`)
}

func TestCoordinatorUsesTheOthersWorker(t *testing.T) {
	bothWays(t, func(t *testing.T, s study, first, second program) string {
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
	bothWays(t, func(t *testing.T, s study, first, second program) string {
		dir, url := t.TempDir(), startBroker(t, first)
		s.submit(t, first, threeBetas, dir, "--nats", url, "--detach").Exit(0)
		first.start(t, "worker", "--nats", url, "--workers", "1")
		s.finish(t, second, threeBetas, dir, "--nats", url)
		return dir
	})
}

func TestReleasedWorkerLeavesAStudyWithSettingsAlone(t *testing.T) {
	t.Parallel()
	release, current := builtIn(*releaseDir), builtIn(checkout)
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
