//go:build unix

// Package e2e tests the real binary, with real brokers, as users run it.
package e2e

import (
	"cmp"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

// binDir holds sweep, and a stock nats-server.
var binDir string

func TestMain(m *testing.M) {
	// The tests mostly wait for timeouts, so more of them than there are cores run
	// at once. A -parallel flag is parsed later, and still has the last word.
	_ = flag.Set("test.parallel", "16")
	os.Exit(sweeptest.RunWithBinaries(m, &binDir, "github.com/nats-io/nats-server/v2"))
}

func sweepPath() string { return filepath.Join(binDir, "sweep") }

// natsServerPath lets a run try another release of the server.
func natsServerPath() string {
	return cmp.Or(os.Getenv("SWEEP_TEST_NATS_SERVER"), filepath.Join(binDir, "nats-server"))
}

func sweep(t *testing.T, args ...string) *sweeptest.Process {
	t.Helper()
	return sweeptest.Start(t, exec.Command(sweepPath(), args...))
}

func writeFile(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

// study is a grid file with a results directory.
type study struct {
	t         *testing.T
	grid, dir string
}

func newStudy(t *testing.T, gridText string) study {
	return study{t, writeFile(t, "grid.toml", gridText), filepath.Join(t.TempDir(), "results")}
}

func (s study) submit(flags ...string) *sweeptest.Process {
	s.t.Helper()
	return sweep(s.t, append([]string{"submit", s.grid, "--out", s.dir}, flags...)...)
}

func (s study) rows() map[string]sweeptest.Row {
	s.t.Helper()
	return sweeptest.Rows(s.t, s.dir)
}

// awaitMidway returns when some rows are stored and the gate keeps a good many from coming.
func (s study) awaitMidway(g *gate) {
	s.t.Helper()
	g.awaitWithheld()
	sweeptest.Until(s.t, "a row is stored", func() bool { return len(s.rows()) > 0 })
	if stored := len(s.rows()); stored > busyJobs*3/4 {
		s.t.Fatalf("%d of %d rows are stored already, too many for a fault to matter", stored, busyJobs)
	}
}
