//go:build unix

package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/internal/sweeptest"
)

// account is a configuration whose clients all land in one account with these JetStream limits.
func account(limits string) string {
	return fmt.Sprintf("accounts { A { jetstream { %s }, users: [{ user: a, password: b }] } }\nno_auth_user: a\n", limits)
}

func TestFaultLimitsThatASweepCanLiveWith(t *testing.T) {
	t.Parallel()
	const jobs, cells = 3, 10_000 // Each result takes 240 kB.
	for name, c := range map[string]struct {
		config string
		flags  []string
	}{
		"max_request_batch":         {config: "jetstream { limits { max_request_batch: 2 } }"},
		"max_ack_pending":           {config: "jetstream { limits { max_ack_pending: 2 } }"},
		"max_payload":               {config: "max_payload: 4096"},
		"account below one result":  {config: account("max_file: 150000")},
		"account below one piece":   {config: account("max_file: 40000")},
		"size required":             {config: account("max_bytes_required: true, max_file: 10000000")},
		"size required and capped":  {config: account("max_bytes_required: true, disk_max_stream_bytes: 200000")},
		"size required, small disk": {config: "jetstream { max_file_store: 3000000 }\n" + account("max_bytes_required: true")},
		"size given":                {config: account("max_bytes_required: true"), flags: []string{"--max-bytes", "100kB"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			cluster, s := configuredCluster(t, c.config), newStudy(t, profileGrid(jobs, cells))
			cluster.worker("only")
			cluster.submit(s, append(c.flags, "--quiet")...).Exit(0)
			s.wantProfiles(jobs, cells)
			cluster.wantEmpty()
		})
	}
}

func TestFaultJobsThatFillASmallAccountMakeWayForResults(t *testing.T) {
	t.Parallel()
	c := configuredCluster(t, account("max_file: 30000"))
	s := newStudy(t, strings.Replace(manyTinyGrid, "20000", "1500", 1))
	c.worker("only")
	c.submit(s).Exit(0).Await("the broker is full")
	if rows := s.rows(); len(rows) != 1500 {
		t.Errorf("%d rows", len(rows))
	}
}

func TestFaultOlderWorkerWithNoRoomForItsResultIsExplained(t *testing.T) {
	t.Parallel()
	c := configuredCluster(t, account("max_file: 150000"))
	submit := c.submit(newStudy(t, profileGrid(1, 10_000)))
	// A worker of the first release holds its job and answers, but tells of no refusal.
	conn, err := nats.Connect(c.url)
	check(t, err)
	defer conn.Close()
	b, queue := sweeptest.OnlyQueue(t, conn)
	_, err = b.RegisterWorker(broker.WorkerHooks{QueuesChanged: func() {}, JobsWaiting: func() {},
		Status: func() broker.WorkerStatus { return broker.WorkerStatus{Name: "older", Format: 1, Threads: 1} }})
	check(t, err)
	defer sweeptest.Take(t, queue).Abandon()
	submit.Await("the broker is full.*results of an older worker")
}

func TestFaultFullDetachedSweepHoldsUpNoOther(t *testing.T) {
	t.Parallel()
	const jobs, cells = 3, 10_000
	c := stockCluster(t)
	detached := newStudy(t, profileGrid(jobs, cells))
	c.submit(detached, "--detach", "--max-bytes", "100kB").Exit(0)
	c.worker("only").Await(solving)
	c.submit(newStudy(t, smallGrid)).Exit(0)
	c.submit(detached, "--quiet").Exit(0)
	detached.wantProfiles(jobs, cells)
	c.wantEmpty()
}

// A batch of a program sends its results as it goes, which must not hold its thread either.
func TestFullDetachedSweepOfAProgramHoldsUpNoOther(t *testing.T) {
	t.Parallel()
	c := stockCluster(t)
	detached := newStudy(t, `[program]
command = ["sh", "-c", "printf %70000s x; echo; echo v = {n}"]
outputs = ["v"]
[grid]
n = { from = 1, to = 40, step = 1 }
`)
	c.submit(detached, "--detach", "--max-bytes", "100kB").Exit(0)
	// Put all jobs in one batch, so that its logs are too many to wait for its end.
	_, queue := sweeptest.OnlyQueue(t, c.connect())
	var all message.Batch
	check(t, queue.EachBatch(t.Context(), func(batch message.Batch) { all = batch.With(append(all.Jobs, batch.Jobs...)) }))
	check(t, queue.Withdraw(t.Context(), 0))
	check(t, queue.Put(t.Context(), all))

	c.worker("only", "--program", detached.grid)
	sweeptest.Until(t, "the worker has taken the batch", func() bool { return c.streams()[0].State.Bytes > 50_000 })
	c.submit(newStudy(t, smallGrid)).Exit(0)
	c.submit(detached, "--quiet", "--max-bytes", "10MB").Exit(0)
	c.wantEmpty()
}

func TestIdleWorkersAreExplained(t *testing.T) {
	t.Parallel()
	for says, status := range map[string]func(sweep string) broker.WorkerStatus{
		"results of sweep other. Collect": func(string) broker.WorkerStatus { return broker.WorkerStatus{AwaitsRoomFor: "other"} },
		"10 minutes.*larger --memory":     func(sweep string) broker.WorkerStatus { return broker.WorkerStatus{TooSmallFor: sweep} },
	} {
		t.Run(says, func(t *testing.T) {
			t.Parallel()
			c := stockCluster(t)
			submit := c.submit(newStudy(t, smallGrid))
			b, queue := sweeptest.OnlyQueue(t, c.connect())
			idle := status(queue.ID.Sweep)
			idle.Name, idle.Format = "idle", 2
			_, err := b.RegisterWorker(broker.WorkerHooks{QueuesChanged: func() {}, JobsWaiting: func() {},
				Status: func() broker.WorkerStatus { return idle }})
			check(t, err)
			submit.Await(says)
		})
	}
}

func TestFaultRefusedReconnectionIsExplained(t *testing.T) {
	t.Parallel()
	c := configuredCluster(t, "max_connections: 1")
	link := sweeptest.NewLink(t, c.url, 0, 0)
	worker := c.through(link).worker("first")
	worker.Await("worker ready")
	link.Cut()
	c.worker("second").Await("worker ready")
	link.Mend()
	worker.Await("cannot reconnect.*limit of connections")
}

func TestBrokerFlagsNeedABroker(t *testing.T) {
	t.Parallel()
	s := newStudy(t, smallGrid)
	s.submit("--max-bytes", "1MB").Exit(2).Await("Add --nats")
	s.submit("--js-domain", "hub").Exit(2).Await("Add --nats")
	// The variable may be set for other commands.
	local := exec.Command(sweepPath(), "submit", s.grid, "--dry-run", "--out", s.dir)
	local.Env = append(os.Environ(), "NATS_JS_DOMAIN=hub")
	sweeptest.Start(t, local).Exit(0)
}

func TestFaultLimitsThatEndASweepAreNamed(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		config, says string
		flags        []string
	}{
		"one consumer":      {config: account("max_consumers: 1"), says: "(?s)two consumers.*max_consumers"},
		"size above cap":    {config: account("disk_max_stream_bytes: 200000"), flags: []string{"--max-bytes", "1MB"}, says: "smaller --max-bytes"},
		"size above limit":  {config: account("max_file: 200000"), flags: []string{"--max-bytes", "1MB"}, says: "smaller --max-bytes"},
		"few subscriptions": {config: "max_subscriptions: 1", says: "Raise max_subscriptions"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			cluster := configuredCluster(t, c.config)
			cluster.submit(newStudy(t, smallGrid), c.flags...).Exit(1).Await(c.says)
			cluster.wantEmpty()
		})
	}
}

func TestQueueSizeIsChosenAndCanBeRaised(t *testing.T) {
	t.Parallel()
	c := configuredCluster(t, account("max_bytes_required: true, max_file: 2400000"))
	s := newStudy(t, manyTinyGrid)
	wantSize := func(want int64) {
		t.Helper()
		if got := c.streams()[0].Config.MaxBytes; got != want {
			t.Errorf("the queue's size is %d, want %d", got, want)
		}
	}
	c.submit(s, "--detach").Exit(1).Await("larger --max-bytes")
	wantSize(1_200_000)
	c.submit(s, "--detach", "--max-bytes", "2MB").Exit(0)
	wantSize(2_000_000)
	c.submit(s, "--max-bytes", "3").Exit(2).Await("at least 16KiB")
}

// documentedRights returns the permissions that the manual lists.
func documentedRights(t *testing.T) string {
	page, err := os.ReadFile("../../docs/cluster.md")
	check(t, err)
	rights := regexp.MustCompile(`(?s)permissions: \{.*?\n\}`).Find(page)
	if rights == nil {
		t.Fatal("the manual lists no permissions")
	}
	return string(rights)
}

func clusterWithRights(t *testing.T, rights string) *cluster {
	return configuredCluster(t, "authorization { users: [{ user: a, password: b, "+rights+" }] }\nno_auth_user: a\n")
}

func TestFaultDocumentedRightsAreEnough(t *testing.T) {
	t.Parallel()
	c, s := clusterWithRights(t, documentedRights(t)), newStudy(t, smallGrid)
	c.solveDetached(s)
	wantUnsaid(t, c.submit(s).Exit(0), "Violation")
	c.wantEmpty()
	wantUnsaid(t, c.server, "Violation")
}

func TestFaultWorkerThatMayNotAnswerStillSolves(t *testing.T) {
	t.Parallel()
	c := clusterWithRights(t, `permissions: { publish: { deny: "_INBOX.>" } }`)
	worker := c.worker("only")
	worker.Await("worker ready")
	c.status()
	worker.Await("Violation")
	// With the second sweep, the worker has had time to judge the refusal.
	for range 2 {
		c.submit(newStudy(t, marchingGrid("1.5", briefSteps))).Exit(0)
	}
	worker.Signal(syscall.SIGTERM)
	worker.Exit(0)
}

func TestFaultMissingRightsAreNamed(t *testing.T) {
	t.Parallel()
	for denied, says := range map[string]string{
		`publish: { deny: "$JS.ACK.>" }`:                   `publish to \$JS\.ACK\.`,
		`publish: { deny: "$JS.API.>" }`:                   `publish to \$JS\.API\.INFO`,
		`publish: { deny: "$JS.API.CONSUMER.MSG.NEXT.>" }`: `publish to \$JS\.API\.CONSUMER\.MSG\.NEXT`,
		`publish: { deny: "sweep.queue.*.*.results.>" }`:   `publish to sweep\.queue\.`,
		`subscribe: { deny: "_INBOX.>" }`:                  `subscribe to _INBOX\.`,
	} {
		t.Run(denied, func(t *testing.T) {
			t.Parallel()
			c := clusterWithRights(t, "permissions: { "+denied+" }")
			submit := c.submit(newStudy(t, marchingGrid(busyBetas, briefSteps)))
			if strings.Contains(denied, "NEXT") { // A worker asks for jobs only once there is a queue.
				submit.Exit(1).Await("no permission to " + says)
				return
			}
			c.worker("only").Exit(1).Await("(?s)no permission to " + says + ".*Let the user publish")
			submit.Await("no permission to " + says)
		})
	}
}

// lowerMaxPayload reloads the server while a worker's result is on its way.
func lowerMaxPayload(t *testing.T, start func(*cluster, study) *sweeptest.Process) (*cluster, study, *sweeptest.Process) {
	// An old server turns JetStream off at a reload unless the file itself turns it on.
	host, port := sweeptest.FreeAddress(t)
	common := fmt.Sprintf("listen: \"%s:%s\"\njetstream { store_dir: %q, max_file_store: 1GB, max_memory_store: 1GB }\n", host, port, t.TempDir())
	config := writeFile(t, "server.conf", common)
	c := &cluster{t: t, url: "nats://" + host + ":" + port, server: startStock(t, "-c", config)}
	s := newStudy(t, profileGrid(1, 40_000))
	link := sweeptest.NewLink(t, c.url, 4*sweeptest.Mbit, 0)
	sender := start(c.through(link), s)
	sweeptest.Until(t, "the result is on its way", func() bool { return link.Up.Bytes() > 100_000 })
	check(t, os.WriteFile(config, []byte(common+"max_payload: 16384\n"), 0o644))
	c.server.Signal(syscall.SIGHUP)
	return c, s, sender
}

func TestFaultWorkerWhoseConnectionIsClosedOpensAnother(t *testing.T) {
	t.Parallel()
	c, s, worker := lowerMaxPayload(t, func(far *cluster, s study) *sweeptest.Process {
		far.submit(s, "--detach").Exit(0)
		return far.worker("only")
	})
	worker.Await("closed the connection.*Maximum Payload")
	c.submit(s, "--quiet").Exit(0)
	s.wantProfiles(1, 40_000)
	c.wantEmpty()
}

func TestFaultSubmitWhoseConnectionIsClosedSaysSo(t *testing.T) {
	t.Parallel()
	c, s, submit := lowerMaxPayload(t, func(far *cluster, s study) *sweeptest.Process { return far.submit(s, "--workers", "1") })
	submit.Exit(1).Await("(?s)closed for good.*Maximum Payload.*same command again")
	c.submit(s, "--workers", "1", "--quiet").Exit(0)
	s.wantProfiles(1, 40_000)
}
