//go:build unix

package e2e

import (
	"fmt"
	"strings"
	"syscall"
	"testing"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

// profileGrid has jobs that cost little, and whose results take nodeBytes a node.
func profileGrid(jobs, cells int) string {
	betas := make([]string, jobs)
	for i := range betas {
		betas[i] = fmt.Sprint("1.", 11+i)
	}
	return fmt.Sprintf("problem = \"diffusion\"\nrichardson = false\nprofile = true\n[grid]\nbeta = [%s]\ncells = %d\nsteps = 1\n",
		strings.Join(betas, ", "), cells)
}

const nodeBytes = 3 * 8

// wantProfiles checks that the study has every node. The messages' checksums vouch for the values.
func (s study) wantProfiles(jobs, cells int) {
	s.t.Helper()
	if rows, nodes := len(s.rows()), len(sweeptest.Nodes(s.t, s.dir)); rows != jobs || nodes != jobs*(cells+1) {
		s.t.Errorf("%d rows and %d nodes, want %d and %d", rows, nodes, jobs, jobs*(cells+1))
	}
}

// through is the cluster as seen over a link.
func (c *cluster) through(link *sweeptest.Link) *cluster { return &cluster{t: c.t, url: link.URL()} }

// solveDetached leaves all of a study's results on the broker, and returns the sweep's id.
func (c *cluster) solveDetached(s study, flags ...string) string {
	c.t.Helper()
	id := c.submit(s, append(flags, "--detach", "--ack-wait", "1h")...).Exit(0).Await(sweepID)
	worker := c.worker("solver")
	c.awaitQueued(func(jobs int) bool { return jobs == 0 })
	worker.Signal(syscall.SIGTERM)
	worker.Exit(0)
	return id
}

func wantCarried(t *testing.T, link *sweeptest.Link, size int) {
	t.Helper()
	carried := link.Up.Bytes() + link.Down.Bytes()
	t.Logf("the link carried %.3f times the %d bytes of the results", float64(carried)/float64(size), size)
	if carried < int64(size) || carried > int64(size)*3/2 {
		t.Errorf("the link carried %d bytes, want from 1 to 1.5 times %d", carried, size)
	}
}

func wantUnsaid(t *testing.T, p *sweeptest.Process, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if strings.Contains(p.Stderr(), phrase) {
			t.Errorf("%v said %q", p.Cmd.Args, phrase)
		}
	}
}

func TestFaultSlowLinksCarryAProfileOf23MBOnce(t *testing.T) {
	t.Parallel()
	const cells = 1_000_000
	c := stockCluster(t)
	s := newStudy(t, profileGrid(1, cells))
	up, down := sweeptest.NewLink(t, c.url, 10*sweeptest.Mbit, 10*sweeptest.Mbit), sweeptest.NewLink(t, c.url, 10*sweeptest.Mbit, 10*sweeptest.Mbit)
	c.through(up).worker("far")
	c.through(down).submit(s, "--quiet", "--ack-wait", "10s").Exit(0)
	s.wantProfiles(1, cells)
	wantCarried(t, up, cells*nodeBytes)
	wantCarried(t, down, cells*nodeBytes)
}

func TestFaultSlowLinkCollectsManyWaitingProfiles(t *testing.T) {
	t.Parallel()
	const jobs, cells = 40, 2000
	c := stockCluster(t)
	s := newStudy(t, profileGrid(jobs, cells))
	c.solveDetached(s)
	link := sweeptest.NewLink(t, c.url, sweeptest.Mbit/4, 2*sweeptest.Mbit)
	c.through(link).submit(s, "--quiet").Exit(0)
	s.wantProfiles(jobs, cells)
	wantCarried(t, link, jobs*cells*nodeBytes)
}

func TestFaultLinkCutMidwayKeepsThePiecesThatArrived(t *testing.T) {
	t.Parallel()
	const cells = 100_000
	c := stockCluster(t)
	s := newStudy(t, profileGrid(1, cells))
	c.solveDetached(s)
	link := sweeptest.NewLink(t, c.url, 0, 5*sweeptest.Mbit)
	submit := c.through(link).submit(s)
	sweeptest.Until(t, "most has arrived", func() bool { return link.Down.Bytes() > cells*nodeBytes*3/4 })
	link.Cut()
	link.Mend()
	submit.Exit(0).Await("reconnected")
	s.wantProfiles(1, cells)
	wantCarried(t, link, cells*nodeBytes)
}

func TestFaultManyThreadsOnASlowUplinkAreNotLost(t *testing.T) {
	t.Parallel()
	const jobs, cells = 16, 20_000
	c := stockCluster(t)
	s := newStudy(t, profileGrid(jobs, cells))
	link := sweeptest.NewLink(t, c.url, 10*sweeptest.Mbit, 0)
	worker := c.through(link).worker("far", "--workers", "16")
	worker.Await("worker ready")
	// All results at once would hold up a heartbeat for 6 s.
	submit := c.submit(s, "--ack-wait", "4s").Exit(0)
	s.wantProfiles(jobs, cells)
	wantCarried(t, link, jobs*cells*nodeBytes)
	wantUnsaid(t, submit, "no live worker")
	wantUnsaid(t, worker, "workers_lost", "lost the broker")
}

func TestStopWithAFrozenBrokerSaysWhatItWaitsFor(t *testing.T) {
	t.Parallel()
	c := stockCluster(t)
	submit := c.submit(newStudy(t, smallGrid))
	submit.Await("no live worker")
	c.server.Signal(syscall.SIGSTOP)
	// The signal takes effect a little later, and until then the server could still answer.
	if _, err := syscall.Wait4(c.server.Cmd.Process.Pid, nil, syscall.WUNTRACED, nil); err != nil {
		t.Fatal(err)
	}
	submit.Signal(syscall.SIGTERM)
	submit.Exit(130).Await("(?s)Stopping: .* wait for the broker.*interrupted")
}
