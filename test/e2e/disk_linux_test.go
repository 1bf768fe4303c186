package e2e

import (
	"strings"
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

func TestFaultBrokersDiskFillsAndIsFreed(t *testing.T) {
	t.Parallel()
	const jobs, cells = 4, 2000
	c, s := stockCluster(t), newStudy(t, profileGrid(jobs, cells))
	if strings.Contains(c.server.Stderr(), "Version:  2.9.") {
		t.Skip("this server hangs after a failed write, until it is killed")
	}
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
