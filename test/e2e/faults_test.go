//go:build unix

package e2e

import (
	"math"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

// Each of these ends with every row exactly once, with the values of a local
// run, and with nothing left on the broker.

func TestFaultWorkersKilled(t *testing.T) {
	t.Parallel()
	c := stockCluster(t)
	s, want := busyStudy(t)
	submit := c.submit(s)
	for i := range 3 {
		g := newGate(c, 1)
		doomed := g.worker("doomed" + strconv.Itoa(i))
		g.awaitWithheld()
		doomed.Kill()
	}
	c.worker("survivor")
	submit.Exit(0)
	sweeptest.WantRows(t, s.dir, want)
	c.wantEmpty()
}

func TestFaultWorkerFrozenPastAckTime(t *testing.T) {
	t.Parallel()
	c := stockCluster(t)
	grid := marchingGrid("[1.3, 1.5, 1.7]", briefSteps)
	s := newStudy(t, grid)

	g := newGate(c, 0)
	frozen := g.worker("frozen")
	c.submit(s, "--detach").Exit(0)
	g.awaitWithheld()
	frozen.Signal(syscall.SIGSTOP)
	other := c.worker("other")
	other.Await("workers_lost=1")
	sweeptest.Until(t, "the other worker has solved all", func() bool { return c.status().Sweeps[0].Queued == 0 })
	frozen.Signal(syscall.SIGCONT)
	g.open()
	sweeptest.Until(t, "the thawed worker has sent its repeat", func() bool { return c.status().Sweeps[0].Uncollected > 3 })

	c.submit(s).Exit(0)
	sweeptest.WantRows(t, s.dir, localRows(t, grid))
	c.wantEmpty()
}

func TestFaultCoordinatorKilledAndRerun(t *testing.T) {
	t.Parallel()
	c := stockCluster(t)
	s, want := busyStudy(t)
	g := newGate(c, 3)
	worker := g.worker("only")
	first := c.submit(s, "--ack-wait", "1m")
	s.awaitMidway(g)
	first.Kill()
	g.open()
	c.submit(s).Exit(0)
	sweeptest.WantRows(t, s.dir, want)
	c.wantEmpty()

	worker.Signal(syscall.SIGTERM)
	if solved := worker.Exit(0).Await(`worker stopped" solved=(\d+)`); solved != strconv.Itoa(busyJobs) {
		t.Errorf("the worker solved %s jobs, want %d: the rerun should adopt the queue", solved, busyJobs)
	}
}

func TestFaultBrokerRestarted(t *testing.T) {
	t.Parallel()
	for name, start := range map[string]func(*testing.T, ...string) *cluster{"nats-server": stockCluster, "sweep server": ownCluster} {
		for _, store := range []string{"same store", "empty store"} {
			t.Run(name+", "+store, func(t *testing.T) {
				t.Parallel()
				c := start(t)
				s, want := busyStudy(t)
				g := newGate(c, 3)
				worker := g.worker("only")
				submit := c.submit(s)
				s.awaitMidway(g)
				c.server.Kill()
				submit.Await("lost the broker")
				worker.Await("lost the broker")
				g.open()
				if store == "empty store" {
					c.store = t.TempDir()
				}
				c.start(c.store)
				submit.Exit(0)
				sweeptest.WantRows(t, s.dir, want)
				c.wantEmpty()
			})
		}
	}
}

func TestFaultLeaderOfThreeKilled(t *testing.T) {
	t.Parallel()
	c, nodes := threeNodes(t)
	s, want := busyStudy(t)
	g := newGate(c, 3)
	g.worker("only")
	submit := c.submit(s, "--replicas", "3")
	s.awaitMidway(g)
	stream := c.streams()[0]
	if stream.Config.Replicas != 3 {
		t.Fatalf("the stream has %d replicas", stream.Config.Replicas)
	}
	nodes[stream.Cluster.Leader].Kill()
	g.open()
	submit.Exit(0)
	sweeptest.WantRows(t, s.dir, want)
	c.wantEmpty()
}

func TestFaultCancelThenResubmit(t *testing.T) {
	t.Parallel()
	c := stockCluster(t)
	s, want := busyStudy(t)
	g := newGate(c, 3)
	g.worker("only")
	first := c.submit(s)
	s.awaitMidway(g)
	sweep(t, "cancel", first.Await(sweepID), "--nats", c.url).Exit(0)
	g.open()
	second := c.submit(s)
	first.Exit(1).Await("cancelled")
	second.Exit(0)
	sweeptest.WantRows(t, s.dir, want)
	c.wantEmpty()
}

// These span the ack time, and leave an idle worker time to ask for jobs after it.
const heartbeatsPastAckTime = 9

func TestJobOutlastingAckTimeIsSolvedOnce(t *testing.T) {
	t.Parallel()
	c := stockCluster(t)
	s := newStudy(t, marchingGrid("1.5", briefSteps))
	g := newGate(c, 0)
	a, b := g.worker("a"), g.worker("b")
	a.Await("worker ready")
	b.Await("worker ready")
	submit := c.submit(s)
	c.awaitHeartbeats(heartbeatsPastAckTime)
	g.open()
	submit.Exit(0)
	if starts := strings.Count(a.Stderr()+b.Stderr(), solving); starts != 1 || len(s.rows()) != 1 {
		t.Errorf("the job was started %d times and gave %d rows", starts, len(s.rows()))
	}
}

// A gate delays a job after it is solved. This shows that heartbeats come while the solver runs, too.
func TestBusySolverSendsHeartbeats(t *testing.T) {
	t.Parallel()
	c := stockCluster(t)
	worker := c.worker("only")
	c.submit(newStudy(t, marchingGrid("1.5", endlessSteps)), "--detach", "--ack-wait", "1s").Exit(0)
	worker.Await(solving)
	c.awaitHeartbeats(2)
}

func TestProfileLargerThanAMessageArrivesWhole(t *testing.T) {
	t.Parallel()
	const cells = 100_000 // three curves of 800 kB
	const grid = "problem = \"diffusion\"\nrichardson = false\nprofile = true\n[grid]\nbeta = 1.5\ncells = 100000\nsteps = 2\n"
	c := stockCluster(t)
	local, s := newStudy(t, grid), newStudy(t, grid)
	c.worker("only")
	c.submit(s, "--quiet").Exit(0)
	local.submit("--quiet").Exit(0)
	got, want := sweeptest.Nodes(t, s.dir), sweeptest.Nodes(t, local.dir)
	if len(got) != cells+1 || len(want) != cells+1 {
		t.Fatalf("%d and %d nodes, want %d", len(got), len(want), cells+1)
	}
	for i, node := range got {
		x := float64(i) / cells
		if d, e := *node.X-x, *node.Exact-math.Exp(-1)*x*x*(1-x)*(1-x); math.Abs(d) > 1e-15 || math.Abs(e) > 1e-15 || *node.CN != *want[i].CN {
			t.Fatalf("node %d has x = %v, exact = %v, cn = %v", i, *node.X, *node.Exact, *node.CN)
		}
	}
}

func TestPreemptionFailsNoJob(t *testing.T) {
	t.Parallel()
	c := stockCluster(t)
	s := newStudy(t, marchingGrid("1.5", endlessSteps))
	// With this ack time, only a hand-back can move the job.
	c.submit(s, "--ack-wait", "1h")
	for i := range 25 {
		preempted := c.worker("preempted" + strconv.Itoa(i))
		preempted.Await(solving)
		preempted.Signal(syscall.SIGTERM)
		preempted.Exit(0).Await(`worker stopped" solved=0 failed=0`)
	}
	survivor := c.worker("survivor")
	sweeptest.Until(t, "the survivor makes progress", func() bool {
		workers := c.status().Workers
		return len(workers) == 1 && len(workers[0].Running) == 1 && workers[0].Running[0].Done > 0
	})
	if log := survivor.Stderr(); strings.Contains(log, "child process") {
		t.Errorf("the job is suspected of killing its workers:\n%s", log)
	}
	if failures := sweeptest.Failures(t, s.dir); len(failures) > 0 {
		t.Errorf("the job failed: %s", failures[0].Reason)
	}
}

func TestRepeatedKillsFailNoJob(t *testing.T) {
	t.Parallel()
	c := stockCluster(t)
	s := newStudy(t, marchingGrid("1.5", briefSteps))
	submit := c.submit(s, "--ack-wait", "1s")
	for i := range 6 {
		g := newGate(c, 0)
		killed := g.worker("killed" + strconv.Itoa(i))
		g.awaitWithheld()
		killed.Kill()
	}
	c.worker("survivor")
	submit.Exit(0)
	if rows := s.rows(); len(rows) != 1 {
		t.Errorf("%d rows, want 1", len(rows))
	}
}
