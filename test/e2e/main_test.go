//go:build unix

// Package e2e tests the real binary, with real brokers, as users run it.
package e2e

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

// binDir holds sweep, and a stock nats-server.
var binDir string

func TestMain(m *testing.M) {
	var err error
	if binDir, err = os.MkdirTemp("", "sweep-e2e"); err == nil {
		err = os.Chmod(binDir, 0o755) // one test runs as another user
	}
	if err == nil {
		install := exec.Command("go", "install", "../../cmd/sweep", "github.com/nats-io/nats-server/v2")
		install.Env, install.Stderr = append(os.Environ(), "GOBIN="+binDir), os.Stderr
		err = install.Run()
	}
	status := 1
	if err == nil {
		status = m.Run()
	} else {
		fmt.Fprintln(os.Stderr, "cannot build the binaries:", err)
	}
	_ = os.RemoveAll(binDir)
	os.Exit(status)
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

// awaitMidway returns when some rows are stored and a good many are not.
func (s study) awaitMidway() {
	s.t.Helper()
	sweeptest.Until(s.t, "a row is stored", func() bool { return len(s.rows()) > 0 })
	if stored := len(s.rows()); stored > busyJobs*3/4 {
		s.t.Fatalf("%d of %d rows are stored already, too many for a fault to matter", stored, busyJobs)
	}
}

var calibration struct {
	sync.Mutex
	secondsPerStep float64
	busyRows       map[string]sweeptest.Row
}

const marchingGrid = `problem = "advection-dispersion"
richardson = false
method = "march"
[grid]
alpha = 0.5
beta = %s
cells = 256
steps = %d
`

// timedGrid has jobs of about that much processor time each on this machine.
// Tests need jobs that are still running when a fault comes; none judges speed.
func timedGrid(t *testing.T, beta string, seconds float64) string {
	t.Helper()
	calibration.Lock()
	defer calibration.Unlock()
	if calibration.secondsPerStep == 0 {
		const steps = 400_000
		probe := newStudy(t, fmt.Sprintf(marchingGrid, "1.5", steps)).submit("--quiet").Exit(0)
		calibration.secondsPerStep = probe.Cmd.ProcessState.UserTime().Seconds() / steps
	}
	return fmt.Sprintf(marchingGrid, beta, min(int(seconds/calibration.secondsPerStep), 1e9))
}

const busyJobs = 80

// busyStudy takes a few seconds. It comes with the rows of an undisturbed local run.
func busyStudy(t *testing.T) (study, map[string]sweeptest.Row) {
	t.Helper()
	grid := timedGrid(t, "{ from = 1.11, to = 1.9, step = 0.01 }", 0.05)
	calibration.Lock()
	defer calibration.Unlock()
	if calibration.busyRows == nil {
		local := newStudy(t, grid)
		local.submit("--quiet").Exit(0)
		calibration.busyRows = local.rows()
	}
	if len(calibration.busyRows) != busyJobs {
		t.Fatalf("the local run gave %d rows, want %d", len(calibration.busyRows), busyJobs)
	}
	return newStudy(t, grid), calibration.busyRows
}

const smallGrid = `problem = "diffusion"
[grid]
beta = [1.2, 1.5]
cells = [8, 16, 32]
`

const smallJobs = 6
