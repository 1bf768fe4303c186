//go:build unix

package e2e

import (
	"fmt"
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

// boxGrid has one job of three meshes, whose steps iterate from guesses and whose
// checkpoint takes several messages.
func boxGrid(steps int) string {
	return fmt.Sprintf(`[problem]
dimensions = 2
initial = "sin(3*pi*x) * sin(2*pi*y) * cos(5*x*y)"
reaction = "u - u^3"
[grid]
beta = 1.6
k_beta = 0.001
t_end = 2
cells = 12
steps = %d
`, steps)
}

func awaitStep(t *testing.T, p *sweeptest.Process, event string) int {
	t.Helper()
	step, err := strconv.Atoi(p.Await(event + `(\d+) of`))
	check(t, err)
	return step
}

// awaitOrEnd reports whether p says pattern before the submit ends.
func awaitOrEnd(t *testing.T, p, submit *sweeptest.Process, pattern string) bool {
	t.Helper()
	said := func() bool { return regexp.MustCompile(pattern).MatchString(p.Stderr()) }
	sweeptest.Until(t, pattern, func() bool { return said() || !submit.Running() })
	return said()
}

func TestAJobGoesOnWhereItsKilledAndStoppedWorkersLeftIt(t *testing.T) {
	t.Parallel()
	lengthenUntilInTime(t, 500, func(steps int) bool {
		c, s := stockCluster(t), newStudy(t, boxGrid(steps))
		submit, killed := c.submit(s, "--checkpoint", "20ms", "--ack-wait", "1s"), c.worker("killed")
		onFinest := fmt.Sprintf(`(\d+) of %d,`, 4*steps)
		if !awaitOrEnd(t, killed, submit, saved+onFinest) {
			return false
		}
		killed.Kill()
		saves := regexp.MustCompile(saved+onFinest).FindAllStringSubmatch(killed.Stderr(), -1)
		last, _ := strconv.Atoi(saves[len(saves)-1][1])

		stopped := c.worker("stopped")
		if !awaitOrEnd(t, stopped, submit, "solving in a child process(?s:.*)"+saved) {
			return false
		}
		stopped.Signal(syscall.SIGTERM)
		if !strings.Contains(stopped.Exit(0).Stderr(), "before stopping") {
			return false
		}
		// The kill may have come between a save and its line in the log.
		if step, _ := strconv.Atoi(stopped.Await(resumed + onFinest)); step < last {
			t.Errorf("saved at step %d, the job resumed at %d", last, step)
		}

		third := c.worker("third")
		if got, want := awaitStep(t, third, resumed), awaitStep(t, stopped, savedAtStop); got != want {
			t.Errorf("stopped at step %d, the job resumed at %d", want, got)
		}
		submit.Exit(0)
		sweeptest.WantRows(t, s.dir, localRows(t, boxGrid(steps)))
		c.wantEmpty()
		return true
	})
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

// killOnceSaved reports whether the kill left a checkpoint and no row.
func (s study) killOnceSaved(flags ...string) (inTime bool) {
	submit := s.submit(append(flags, "--checkpoint", "20ms")...)
	sweeptest.Until(s.t, "a checkpoint is saved", func() bool { return len(s.checkpoints()) > 0 || !submit.Running() })
	submit.Kill()
	return len(s.checkpoints()) == 1 && len(s.rows()) == 0
}

func TestALocalRunResumesAfterAKillAndAfterCtrlC(t *testing.T) {
	t.Parallel()
	lengthenUntilInTime(t, 150_000, func(steps int) bool {
		grid := marchingGrid("1.5", steps)
		s := newStudy(t, grid)
		if !s.killOnceSaved() {
			return false
		}
		second := s.submit("--checkpoint", "20ms")
		afterKill := awaitStep(t, second, resumed)
		if second.Cmd.Process.Signal(os.Interrupt) != nil || !awaitOrEnd(t, second, second, savedAtStop) {
			return false
		}
		afterStop := awaitStep(t, second.Exit(130), savedAtStop)
		if got := awaitStep(t, s.submit("--checkpoint", "20ms").Exit(0), resumed); got != afterStop || afterKill <= 0 || afterStop <= afterKill {
			t.Errorf("resumed at step %d, stopped at %d and resumed at %d", afterKill, afterStop, got)
		}
		sweeptest.WantRows(t, s.dir, localRows(t, grid))
		if _, err := os.Stat(filepath.Join(s.dir, ".checkpoints")); err == nil {
			t.Error("checkpoints outlive their sweep")
		}
		return true
	})
}

func TestABadCheckpointCostsOnlyTime(t *testing.T) {
	t.Parallel()
	lengthenUntilInTime(t, 50_000, func(steps int) bool {
		grid := marchingGrid("1.5", steps)
		s, other := newStudy(t, grid), newStudy(t, marchingGrid("1.6", endlessSteps))
		if !s.killOnceSaved() || !other.killOnceSaved() {
			return false
		}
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
			again.submit("--checkpoint", "20ms").Exit(0).Await("solving a job from the start.*" + cause)
			sweeptest.WantRows(t, again.dir, want)
		}

		if log := s.submit("--checkpoint", "20ms", "--overwrite").Exit(0).Stderr(); strings.Contains(log, "checkpoint") {
			t.Errorf("a checkpoint outlived --overwrite:\n%s", log)
		}
		return true
	})
}
