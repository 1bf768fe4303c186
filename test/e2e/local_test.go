//go:build unix

package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

func TestScripts(t *testing.T) {
	t.Parallel()
	testscript.Run(t, testscript.Params{
		Dir: "testdata/script", RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Setenv("PATH", binDir+string(os.PathListSeparator)+env.Getenv("PATH"))
			return nil
		},
		// "exits N ARGS" runs sweep and wants exactly that status.
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": func(ts *testscript.TestScript, _ bool, args []string) {
			if err := ts.Exec("sweep", args[1:]...); err == nil || err.Error() != "exit status "+args[0] {
				ts.Fatalf("got %v, want exit status %s", err, args[0])
			}
		}},
	})
}

func wantUnchanged(t *testing.T, before, after map[string]sweeptest.Row) {
	t.Helper()
	for id, row := range before {
		if !reflect.DeepEqual(after[id], row) {
			t.Fatalf("the stored row of job %s changed or went", id)
		}
	}
}

func TestOnlyNewJobsAreSolved(t *testing.T) {
	t.Parallel()
	s := newStudy(t, smallGrid)
	s.submit().Exit(0).Await("Solved 6 jobs")
	first := s.rows()
	s.submit().Exit(0).Await("Nothing to solve")
	if !reflect.DeepEqual(s.rows(), first) {
		t.Error("a finished sweep changed its rows")
	}
	// The same steps in other words, one more of them, and one that rounds to another.
	s.grid = writeFile(t, "grown.toml", strings.Replace(smallGrid, "cells = [8, 16, 32]", `h = [0.125, 0.1249, "1/16", "1/32", "1/64"]`, 1))
	s.submit().Exit(0).Await(`(?s)8 jobs, 6 done already.*Solved 2 jobs`)
	wantUnchanged(t, first, s.rows())
	if got := len(s.rows()); got != 8 {
		t.Errorf("%d rows, want 8", got)
	}
}

func TestInterruptStoresFinishedRowsAndLocksOutASecondWriter(t *testing.T) {
	t.Parallel()
	// One job never ends, so the first submit runs until it is interrupted. It
	// takes one thread, and the other thread solves the 80 brief jobs.
	grid := func(lastBeta string) string {
		return fmt.Sprintf(`problem = "advection-dispersion"
richardson = false
method = "march"
[grid]
alpha = 0.5
beta = { from = 1.11, to = %s, step = 0.01 }
cells = 256
steps = "%d + %d*(beta > 1.905)"
`, lastBeta, briefSteps, endlessSteps-briefSteps)
	}
	s := newStudy(t, grid("1.91"))
	first := s.submit("--workers", "2")
	sweeptest.Until(t, "a row is stored", func() bool { return len(s.rows()) > 0 })
	s.submit().Exit(1).Await("another `sweep submit` is writing")
	s.submit("--overwrite").Exit(1)
	sweep(t, "report", s.dir).Exit(0)
	first.Signal(syscall.SIGINT)
	said := first.Exit(130).Await(`interrupted; (\d+) of 81 rows are stored.*\nRun the same command to resume`)
	stored := s.rows()
	if said != strconv.Itoa(len(stored)) {
		t.Errorf("it said %s rows are stored, and %d are", said, len(stored))
	}

	s.grid = writeFile(t, "grid.toml", grid("1.9"))
	s.submit().Exit(0)
	wantUnchanged(t, stored, s.rows())
	_, want := busyStudy(t)
	sweeptest.WantRows(t, s.dir, want)
}

// submitWithFileLimit limits the size of files to so many blocks of 512 bytes.
// Larger writes then fail as on a full disk, and the test needs no privilege.
func (s study) submitWithFileLimit(blocks int, flags ...string) *sweeptest.Process {
	s.t.Helper()
	args := []string{"-c", fmt.Sprintf(`ulimit -f %d && exec "$@"`, blocks), "sh", sweepPath(), "submit", s.grid, "--out", s.dir}
	return sweeptest.Start(s.t, exec.Command("sh", append(args, flags...)...))
}

func TestFullDiskKeepsStoredRows(t *testing.T) {
	t.Parallel()
	s := newStudy(t, smallGrid)
	s.submit().Exit(0)
	before := s.rows()
	s.grid = writeFile(t, "grown.toml", strings.Replace(smallGrid, "[1.2, 1.5]", "{ from = 1.1, to = 1.9, step = 0.001 }", 1))
	s.submitWithFileLimit(16).Exit(1).Await("(?s)cannot write to .*disk or your quota is full")
	wantUnchanged(t, before, s.rows())
	s.submit("--quiet").Exit(0)
	if got := len(s.rows()); got != 801*3 {
		t.Errorf("%d rows after resuming, want %d", got, 801*3)
	}
}

func TestReadOnlyDirectoryKeepsStoredRows(t *testing.T) {
	t.Parallel()
	s := newStudy(t, smallGrid)
	s.submit().Exit(0)
	before := s.rows()
	grown := writeFile(t, "grown.toml", strings.Replace(smallGrid, "32]", "32, 64]", 1))
	check(t, exec.Command("chmod", "-R", "a+rX,a-w", s.dir).Run())
	t.Cleanup(func() { _ = exec.Command("chmod", "-R", "u+w", s.dir).Run() })
	unprivileged := func(args ...string) *sweeptest.Process {
		cmd := exec.Command(sweepPath(), args...)
		if os.Geteuid() == 0 { // permissions do not bind root
			for _, dir := range []string{filepath.Dir(s.dir), filepath.Dir(grown), filepath.Dir(filepath.Dir(grown))} {
				check(t, os.Chmod(dir, 0o755))
			}
			cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
		}
		return sweeptest.Start(t, cmd)
	}
	unprivileged("submit", grown, "--out", s.dir).Exit(1).Await("(?s)cannot write to .*read-only")
	unprivileged("report", s.dir).Exit(0)
	if !reflect.DeepEqual(s.rows(), before) {
		t.Error("the rows changed")
	}
}

func TestDryRunOfAHugeGridSaysWhatItIsDoing(t *testing.T) {
	t.Parallel()
	grid := "problem = \"diffusion\"\n[grid]\nbeta = { from = 1.1, to = 1.9, count = 10000 }\nk_beta = { from = 1, to = 2, count = 10000 }\ncells = 8\n"
	newStudy(t, grid).submit("--dry-run").Await(`(Checking every point|Listing the grid's jobs).* so far`)
}
