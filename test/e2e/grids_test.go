//go:build unix

package e2e

import (
	"fmt"
	"sync"
	"testing"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

const (
	smallJobs = 6
	smallGrid = `problem = "diffusion"
[grid]
beta = [1.2, 1.5]
cells = [8, 16, 32]
`
)

// The time steps of a job in marchingGrid.
const (
	// briefSteps cost a millisecond or so, enough for jobs to be spread over many messages.
	briefSteps = 2000
	// endlessSteps take longer than any test waits.
	endlessSteps = 1_000_000_000
)

// marchingGrid has jobs whose cost is proportional to their steps.
func marchingGrid(beta string, steps int) string {
	return fmt.Sprintf(`problem = "advection-dispersion"
richardson = false
method = "march"
[grid]
alpha = 0.5
beta = %s
cells = 256
steps = %d
`, beta, steps)
}

const (
	busyJobs  = 80
	busyBetas = "{ from = 1.11, to = 1.9, step = 0.01 }"
)

var busyReference struct {
	sync.Mutex
	rows map[string]sweeptest.Row
}

// busyStudy fills many messages. It comes with the rows of an undisturbed local run.
func busyStudy(t *testing.T) (study, map[string]sweeptest.Row) {
	t.Helper()
	grid := marchingGrid(busyBetas, briefSteps)
	busyReference.Lock()
	defer busyReference.Unlock()
	if busyReference.rows == nil {
		busyReference.rows = localRows(t, grid)
	}
	if len(busyReference.rows) != busyJobs {
		t.Fatalf("the local run gave %d rows, want %d", len(busyReference.rows), busyJobs)
	}
	return newStudy(t, grid), busyReference.rows
}

// localRows gives the rows of an undisturbed local run.
func localRows(t *testing.T, grid string) map[string]sweeptest.Row {
	t.Helper()
	local := newStudy(t, grid)
	local.submit("--quiet").Exit(0)
	return local.rows()
}
