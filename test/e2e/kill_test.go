//go:build unix

package e2e

import (
	"fmt"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

// killAtNewFile kills a process as soon as a new file matches pattern, and reports
// whether it was still running. Such a file may last for a millisecond only, so
// this polls faster than sweeptest.Until.
func killAtNewFile(t *testing.T, pattern string, start func() *sweeptest.Process) (inTime bool) {
	t.Helper()
	list := func() []string {
		paths, err := filepath.Glob(pattern)
		check(t, err)
		return paths
	}
	before := list()
	isNew := func(path string) bool { return !slices.Contains(before, path) }
	process := start()
	poll, timeout := time.Tick(200*time.Microsecond), time.After(sweeptest.Patience)
	for process.Running() && !slices.ContainsFunc(list(), isNew) {
		select {
		case <-poll:
		case <-timeout:
			t.Fatalf("no new file matches %s", pattern)
		}
	}
	process.Kill()
	return !process.Cmd.ProcessState.Exited()
}

func TestKilledAtAnyMomentThenResumed(t *testing.T) {
	t.Parallel()
	const rounds, jobsPerRound, nodes = 16, 25, 257
	// The grid grows with each round, so that there is always something to store.
	grid := func(round int) string {
		return "profile = true\n" + marchingGrid(fmt.Sprintf("{ from = 1.101, to = 1.%d, step = 0.001 }", 100+round*jobsPerRound), 100)
	}
	// Each of these files marks a moment in start-up or in a commit.
	moments := []string{
		"*", "grids/*", "profiles/.*.sweep-draft", "runs/.*.sweep-draft",
		"profiles/part-*", "runs/part-*", ".*.sweep-draft", "runs/part-*",
	}
	s := newStudy(t, grid(1))
	stored, kills := map[string]sweeptest.Row{}, 0
	for round := range rounds {
		s.grid = writeFile(t, "grid.toml", grid(round+1))
		submit := func() *sweeptest.Process { return s.submit("--quiet", "--workers", "1") }
		if killAtNewFile(t, filepath.Join(s.dir, moments[round%len(moments)]), submit) {
			kills++
		}
		now := s.rows()
		wantUnchanged(t, stored, now)
		stored = now
	}
	if kills == 0 {
		t.Fatal("every run finished before it was killed")
	}
	if len(stored) == 0 {
		t.Fatal("no kill came after a commit")
	}
	s.submit("--quiet").Exit(0)
	wantUnchanged(t, stored, s.rows())
	sweeptest.WantRows(t, s.dir, localRows(t, grid(rounds)))
	if got, want := len(sweeptest.Nodes(t, s.dir)), rounds*jobsPerRound*nodes; got != want {
		t.Errorf("%d profile nodes, want %d", got, want)
	}
}
