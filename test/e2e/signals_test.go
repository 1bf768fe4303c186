//go:build unix

package e2e

import (
	"os"
	"syscall"
	"testing"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

func TestCtrlCOnAPipelineSavesEveryJob(t *testing.T) {
	t.Parallel()
	s := newStudy(t, marchingGrid("[1.5, 1.6]", endlessSteps))
	submit := s.submit("--workers", "2", "--checkpoint", "20ms")
	sweeptest.Until(t, "both jobs are saved", func() bool { return len(s.checkpoints()) == 2 })
	submit.ClosePipes()
	submit.Signal(os.Interrupt)
	submit.Exit(130)
}

func TestASweepEndsWellWithoutAReader(t *testing.T) {
	t.Parallel()
	c, s := stockCluster(t), newStudy(t, smallGrid)
	submit := c.submit(s)
	submit.Await(sweepID)
	submit.ClosePipes()
	c.worker("only")
	submit.Exit(0)
}

// stoppingWorker returns a worker that cannot end until the gate is opened, since it is in the middle of a save.
func stoppingWorker(t *testing.T) (*cluster, *gate, *sweeptest.Process) {
	c := stockCluster(t)
	c.submit(newStudy(t, marchingGrid("1.5", endlessSteps)), "--detach", "--checkpoint", atEveryPause, "--ack-wait", "1h").Exit(0)
	g := newCheckpointGate(c, 0)
	worker := g.worker("stopping")
	g.awaitWithheld()
	return c, g, worker
}

func TestAWorkerSavesDespiteWhatFollowsItsStop(t *testing.T) {
	t.Parallel()
	repeat := func(signal os.Signal) func(*cluster, *sweeptest.Process) {
		return func(c *cluster, worker *sweeptest.Process) {
			for range 10 { // The round trips keep the system from merging the signals.
				worker.Signal(signal)
				c.streams()
			}
		}
	}
	for name, stop := range map[string]func(*cluster, *sweeptest.Process){
		"closed pipe": func(_ *cluster, worker *sweeptest.Process) {
			worker.ClosePipes()
			worker.Signal(os.Interrupt)
		},
		"repeated SIGHUP": repeat(syscall.SIGHUP),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c, g, worker := stoppingWorker(t)
			stop(c, worker)
			g.open()
			worker.Exit(0)
			c.worker("next").Await(resumed)
		})
	}
}

func TestALaterCtrlCEndsAWorkerAtOnce(t *testing.T) {
	t.Parallel()
	_, _, worker := stoppingWorker(t)
	sweeptest.Until(t, "the worker has ended", func() bool {
		_ = worker.Cmd.Process.Signal(os.Interrupt) // It may have ended just now.
		return !worker.Running()
	})
	worker.Exit(-1)
}
