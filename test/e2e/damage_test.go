//go:build unix

package e2e

import (
	"os"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

// damage stops the broker, cuts the files of its stream that match to half, and starts it again.
func (c *cluster) damage(pattern string) {
	c.t.Helper()
	c.server.Signal(syscall.SIGINT)
	sweeptest.Until(c.t, "the broker has stopped", func() bool { return !c.server.Running() })
	paths, err := filepath.Glob(filepath.Join(c.store, "jetstream", "$G", "streams", "*", pattern))
	if err != nil || len(paths) == 0 {
		c.t.Fatalf("the store has no %s (%v)", pattern, err)
	}
	for _, path := range paths {
		info, err := os.Stat(path)
		check(c.t, err)
		check(c.t, os.Truncate(path, info.Size()/2))
	}
	c.server = c.start(c.store)
}

func TestFaultDamagedStoreFiles(t *testing.T) {
	t.Parallel()
	for pattern, resultsSurvive := range map[string]bool{
		"obs/jobs/o.dat": true, "obs/*/o.dat": true, "obs/*/meta.inf": true, "obs/*/meta.sum": true,
		"msgs/*.blk": false, "meta.inf": false, "meta.sum": false,
	} {
		t.Run(pattern, func(t *testing.T) {
			t.Parallel()
			c, s := stockCluster(t), newStudy(t, smallGrid)
			c.solveDetached(s)
			c.damage(pattern)
			c.worker("second")
			c.submit(s).Exit(0)
			sweeptest.WantRows(t, s.dir, localRows(t, smallGrid))
			for _, row := range s.rows() {
				if resultsSurvive && row.Worker != "solver" {
					t.Fatalf("job %s was solved again", row.JobID)
				}
			}
			c.wantEmpty()
		})
	}
}

func TestServerClearsAQueueThatItCannotRead(t *testing.T) {
	t.Parallel()
	c := ownCluster(t)
	c.submit(newStudy(t, smallGrid), "--detach").Exit(0)
	c.damage("obs/jobs/meta.inf")
	if streams := c.streams(); len(streams) != 1 {
		t.Fatalf("%d streams are left, want the one whose messages can be read", len(streams))
	}
	c.damage("meta.inf")
	c.server.Await("removed a damaged queue")
	if left, _ := filepath.Glob(filepath.Join(c.store, "jetstream", "$G", "streams", "*")); len(left) > 0 {
		t.Errorf("the store still holds %v", left)
	}
}

func TestCancelKeepsFinishedResults(t *testing.T) {
	t.Parallel()
	for _, drop := range []bool{false, true} {
		t.Run("drop-results="+strconv.FormatBool(drop), func(t *testing.T) {
			t.Parallel()
			c, s := stockCluster(t), newStudy(t, marchingGrid("1.5", briefSteps))
			brief := s.grid
			s.grid = writeFile(t, "grid.toml", marchingGrid("[1.4, 1.6]", endlessSteps))
			id := c.submit(study{t, brief, s.dir}, "--detach", "--ack-wait", "1h").Exit(0).Await(sweepID)
			c.submit(s, "--detach").Exit(0)
			worker := c.worker("first")
			worker.Await("(?s)" + solving + ".*" + solving)

			said := sweep(t, "cancel", id, "--nats", c.url, "--drop-results="+strconv.FormatBool(drop)).Exit(0).Stdout()
			left := c.status().Sweeps
			if drop && len(left) != 0 || !drop && (len(left) != 1 || left[0].Queued != 0 || left[0].Uncollected != 1) {
				t.Fatalf("the broker holds %+v after cancel said: %s", left, said)
			}
			c.submit(newStudy(t, smallGrid)).Exit(0) // The one thread must be free again.
			worker.Kill()

			s.grid = brief
			c.worker("second")
			c.submit(s).Exit(0)
			want := map[bool]string{false: "first", true: "second"}[drop]
			for _, row := range s.rows() {
				if row.Worker != want {
					t.Errorf("the row is from worker %s, want %s", row.Worker, want)
				}
			}
			c.wantEmpty()
		})
	}
}
