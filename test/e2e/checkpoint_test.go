//go:build unix

package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

// These patterns end where a step is named.
const (
	saved       = `msg="saved a job" .*?step `
	savedAtStop = `saved a job before stopping.*?step `
	resumed     = `resuming a job from its checkpoint.*?step `
)

// atEveryPause is a checkpoint interval so short that a job is saved whenever the
// solver allows it. The solver goes by a count of steps, not by the clock.
const atEveryPause = "1ns"

// boxGrid has one job of three meshes, whose steps iterate from guesses and whose
// checkpoint takes several messages. The finest mesh has 1000 steps.
const boxGrid = `[problem]
dimensions = 2
initial = "sin(3*pi*x) * sin(2*pi*y) * cos(5*x*y)"
reaction = "u - u^3"
[grid]
beta = 1.6
k_beta = 0.001
t_end = 2
cells = 12
steps = 250
`

func awaitStep(t *testing.T, p *sweeptest.Process, event string) int {
	t.Helper()
	step, err := strconv.Atoi(p.Await(event + `(\d+) of`))
	check(t, err)
	return step
}

func TestAJobGoesOnWhereItsKilledAndStoppedWorkersLeftIt(t *testing.T) {
	t.Parallel()
	c, s := stockCluster(t), newStudy(t, boxGrid)
	submit := c.submit(s, "--checkpoint", atEveryPause, "--ack-wait", "1s")
	const onFinestMesh = `(\d+) of 1000,`

	g := newCheckpointGate(c, 0.3)
	killed := g.worker("killed")
	g.awaitWithheld()
	killed.Kill()
	lastSaved := killed.Await("(?s:.*)" + saved + onFinestMesh)

	g = newCheckpointGate(c, 0.6)
	stopped := g.worker("stopped")
	stopped.Await("solving in a child process(?s:.*)" + saved)
	g.awaitWithheld()
	stopped.Signal(syscall.SIGTERM)
	g.open() // The worker ends the save that was held up, and stops at a later pause.
	if step := stopped.Exit(0).Await(resumed + onFinestMesh); step != lastSaved {
		t.Errorf("saved at step %s, the job resumed at %s", lastSaved, step)
	}

	third := c.worker("third")
	if got, want := awaitStep(t, third, resumed), awaitStep(t, stopped, savedAtStop); got != want {
		t.Errorf("stopped at step %d, the job resumed at %d", want, got)
	}
	submit.Exit(0)
	sweeptest.WantRows(t, s.dir, localRows(t, boxGrid))
	c.wantEmpty()
}

func TestAStopSavesBetweenCheckpointsAndProgressIsShown(t *testing.T) {
	t.Parallel()
	c, s := stockCluster(t), newStudy(t, marchingGrid("1.5", endlessSteps))
	submit, first := c.submit(s), c.worker("first")
	sweeptest.Until(t, "status shows that the job has begun", func() bool {
		workers := c.status().Workers
		return len(workers) == 1 && len(workers[0].Running) == 1 && workers[0].Running[0].Done > 0 && workers[0].Running[0].Saved == 0
	})
	submit.Await(`0/1 jobs, 1 running at \d+%`)
	first.Signal(syscall.SIGTERM)
	want := awaitStep(t, first.Exit(0), savedAtStop)

	second := c.worker("second")
	if got := awaitStep(t, second, resumed); got != want || want == 0 {
		t.Errorf("stopped at step %d, the job resumed at %d", want, got)
	}
	table := sweep(t, "status", "--nats", c.url).Exit(0).Stdout()
	if !regexp.MustCompile(`DONE +SAVED +RUNNING JOB\n\w+ +second +\d+% +\d+% +alpha=0.5 beta=1.5`).MatchString(table) {
		t.Errorf("status shows:\n%s", table)
	}
	sweep(t, "cancel", submit.Await(sweepID), "--nats", c.url).Exit(0)
	c.wantEmpty()
}

func (s study) checkpoints() []string {
	paths, err := filepath.Glob(filepath.Join(s.dir, ".checkpoints", "[0-9a-f]*"))
	check(s.t, err)
	return paths
}

func TestALocalRunResumesAfterAKillAndAfterCtrlC(t *testing.T) {
	t.Parallel()
	s := newStudy(t, marchingGrid("1.5", endlessSteps))
	submit := func() *sweeptest.Process { return s.submit("--checkpoint", "20ms") }
	first := submit()
	sweeptest.Until(t, "a checkpoint is saved", func() bool { return len(s.checkpoints()) > 0 })
	first.Kill()

	second := submit()
	afterKill := awaitStep(t, second, resumed)
	second.Signal(os.Interrupt)
	afterStop := awaitStep(t, second.Exit(130), savedAtStop)
	if got := awaitStep(t, submit(), resumed); got != afterStop || afterKill <= 0 || afterStop <= afterKill {
		t.Errorf("resumed at step %d, stopped at %d and resumed at %d", afterKill, afterStop, got)
	}
}

// finiteGrid has one job that the solver pauses several times. Its number of
// steps is prime, so some steps remain after the last pause.
func finiteGrid(beta string) string { return marchingGrid(beta, 1009) }

// newSavedStudy returns a study whose one job has a checkpoint and no row. It
// runs the job under a limit on file size that admits the first but not the second.
func newSavedStudy(t *testing.T, grid string) study {
	t.Helper()
	s := newStudy(t, grid)
	s.submitWithFileLimit(8, "--checkpoint", atEveryPause).Exit(1).Await("cannot write to")
	if checkpoints, rows := len(s.checkpoints()), len(s.rows()); checkpoints != 1 || rows != 0 {
		t.Fatalf("%d checkpoints and %d rows, want 1 and 0", checkpoints, rows)
	}
	return s
}

// columnGrid has the state of zones to save, and observations on both sides of any checkpoint.
const columnGrid = `richardson = false
[problem]
velocity = 1
lower = { value = "t < 0.3456 ? 1 + t : 0" }
upper = { outflow = true }
immobile = { capacity = 0.5, rate = 2 }
[observe]
x = [0, 0.5]
t = [0.2, 1]
model = "flux + immobile"
[grid]
beta = 1.6
k_beta = 0.1
t_end = 1
cells = 64
steps = 5003
`

func TestAColumnWithAZoneFinishesFromItsCheckpoint(t *testing.T) {
	t.Parallel()
	s := newSavedStudy(t, columnGrid)
	if step := awaitStep(t, s.submit("--checkpoint", atEveryPause).Exit(0), resumed); step <= 0 || step >= 5003 {
		t.Errorf("the job resumed at step %d", step)
	}
	sweeptest.WantRows(t, s.dir, localRows(t, columnGrid))
}

func TestALocalRunFinishesFromItsCheckpoint(t *testing.T) {
	t.Parallel()
	s := newSavedStudy(t, finiteGrid("1.5"))
	if step := awaitStep(t, s.submit("--checkpoint", atEveryPause).Exit(0), resumed); step <= 0 || step >= 1009 {
		t.Errorf("the job resumed at step %d", step)
	}
	sweeptest.WantRows(t, s.dir, localRows(t, finiteGrid("1.5")))
	if _, err := os.Stat(filepath.Join(s.dir, ".checkpoints")); err == nil {
		t.Error("checkpoints outlive their sweep")
	}
}

func TestABadCheckpointCostsOnlyTime(t *testing.T) {
	t.Parallel()
	grid := finiteGrid("1.5")
	s, other := newSavedStudy(t, grid), newSavedStudy(t, finiteGrid("1.6"))
	good, err := os.ReadFile(s.checkpoints()[0])
	check(t, err)
	foreign, err := os.ReadFile(other.checkpoints()[0])
	check(t, err)
	flipped := []byte(string(good))
	flipped[len(good)/2] ^= 1
	want := localRows(t, grid)
	for cause, data := range map[string][]byte{"checksum": flipped, "another job": foreign} {
		again := newStudy(t, grid)
		check(t, os.CopyFS(again.dir, os.DirFS(s.dir)))
		check(t, os.WriteFile(again.checkpoints()[0], data, 0o644))
		again.submit("--checkpoint", atEveryPause).Exit(0).Await("solving a job from the start.*" + cause)
		sweeptest.WantRows(t, again.dir, want)
	}

	if log := s.submit("--checkpoint", atEveryPause, "--overwrite").Exit(0).Stderr(); strings.Contains(log, "checkpoint") {
		t.Errorf("a checkpoint outlived --overwrite:\n%s", log)
	}
}
