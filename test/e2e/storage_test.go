//go:build unix

package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// Its jobs alone take more than the broker's 600 kB.
const (
	manyTinyJobs = 20_000
	manyTinyGrid = `problem = "diffusion"
richardson = false
[grid]
beta = { from = 1.1, to = 1.9, count = 20000 }
cells = 32
`
)

func TestFaultBrokerFull(t *testing.T) {
	t.Parallel()
	c := stockCluster(t, "-c", writeFile(t, "small.conf", "jetstream { max_file_store: 600000 }\n"))
	s := newStudy(t, manyTinyGrid)
	c.submit(s, "--detach").Exit(1).Await("no room")
	submit := c.submit(s)
	submit.Await("the broker is full")
	c.worker("only")
	submit.Exit(0)
	if rows := s.rows(); len(rows) != manyTinyJobs {
		t.Errorf("%d rows", len(rows))
	}
	c.wantEmpty()
}

func TestCopiedDirectoryLeavesTheOriginalsQueueAlone(t *testing.T) {
	t.Parallel()
	c := stockCluster(t)
	original := newStudy(t, smallGrid)
	id := c.submit(original, "--detach").Exit(0).Await(sweepID)
	copied := func() study {
		s := newStudy(t, smallGrid)
		check(t, os.CopyFS(s.dir, os.DirFS(original.dir)))
		return s
	}
	c.submit(copied(), "--overwrite", "--workers", "1").Exit(0)
	refused := copied()
	c.submit(refused).Exit(1).Await("has the same id")
	check(t, os.Remove(filepath.Join(refused.dir, "sweep.json")))
	c.submit(refused, "--workers", "1").Exit(0)
	if left := c.status().Sweeps; len(left) != 1 || left[0].ID != id || left[0].Queued != smallJobs {
		t.Fatalf("the original's queue: %+v", left)
	}

	moved := newStudy(t, smallGrid)
	check(t, os.Rename(original.dir, moved.dir))
	c.submit(moved, "--workers", "1").Exit(0)
	c.wantEmpty()
}

func TestSubmitSaysWhenAnEarlierGridsJobsGoFirst(t *testing.T) {
	t.Parallel()
	c := stockCluster(t)
	s := newStudy(t, smallGrid)
	c.submit(s, "--detach").Exit(0)
	s.grid = writeFile(t, "grid.toml", strings.Replace(smallGrid, "1.5", "1.6", 1))
	c.submit(s, "--detach").Exit(0).Await("3 of an earlier grid's jobs.*sweep cancel")
}
