package e2e

import (
	"testing"

	"golang.org/x/sys/unix"
)

// limitFiles makes the broker's writes fail beyond that size, as they do on a full disk.
func (c *cluster) limitFiles(bytes uint64) {
	c.t.Helper()
	var limit unix.Rlimit
	check(c.t, unix.Prlimit(c.server.Cmd.Process.Pid, unix.RLIMIT_FSIZE, nil, &limit))
	limit.Cur = min(bytes, limit.Max)
	check(c.t, unix.Prlimit(c.server.Cmd.Process.Pid, unix.RLIMIT_FSIZE, &limit, nil))
}

func clusterThatOutlastsAFullDisk(t *testing.T) *cluster {
	c := stockCluster(t)
	if c.isOldest() {
		t.Skip("this server hangs after a failed write, until it is killed")
	}
	return c
}

func TestFaultBrokersDiskFillsAndIsFreed(t *testing.T) {
	t.Parallel()
	const jobs, cells = 4, 2000
	c, s := clusterThatOutlastsAFullDisk(t), newStudy(t, profileGrid(jobs, cells))
	submit := c.submit(s)
	submit.Await("no live worker")
	c.limitFiles(cells * nodeBytes * 3 / 2)
	c.worker("only")
	submit.Await("store is damaged or cannot be written")
	c.limitFiles(unix.RLIM_INFINITY)
	submit.Exit(0)
	s.wantProfiles(jobs, cells)
	c.wantEmpty()
}

func TestFaultResultsAreCollectedFromABrokerThatCannotWrite(t *testing.T) {
	t.Parallel()
	c, s := clusterThatOutlastsAFullDisk(t), newStudy(t, smallGrid)
	c.solveDetached(s)
	c.limitFiles(0)
	c.submit(s).Exit(0).Await("replacing the queue")
	if rows := s.rows(); len(rows) != smallJobs {
		t.Errorf("%d rows", len(rows))
	}
}
