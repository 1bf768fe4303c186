//go:build unix

package e2e

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"syscall"
	"testing"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

func TestDetachStatusAndCollect(t *testing.T) {
	t.Parallel()
	c := stockCluster(t)
	s := newStudy(t, smallGrid)
	// With this ack time, a slow machine cannot make a job run twice.
	id := strings.TrimSpace(c.submit(s, "--detach", "--ack-wait", "1h").Exit(0).Stdout())
	c.submit(s, "--detach").Exit(0)
	before := c.status()
	if len(before.Sweeps) != 1 || len(before.Workers) != 0 {
		t.Fatalf("status: %+v", before)
	}
	if got := before.Sweeps[0]; got.ID != id || got.Name != "grid" || got.Jobs != smallJobs || got.Queued != smallJobs || got.Attached {
		t.Errorf("after detaching twice: %+v", got)
	}

	worker := c.worker("w1")
	sweeptest.Until(t, "all is solved", func() bool { return c.status().Sweeps[0].Queued == 0 })
	after := c.status()
	if after.Sweeps[0].Uncollected != smallJobs || len(after.Workers) != 1 || after.Workers[0].Name != "w1" || after.Workers[0].Solved != smallJobs {
		t.Errorf("after solving: %+v", after)
	}
	if text := sweep(t, "status", "--nats", c.url).Exit(0).Stdout(); !strings.Contains(text, "100%") || !strings.Contains(text, "w1") {
		t.Errorf("status printed:\n%s", text)
	}
	worker.Signal(syscall.SIGTERM)
	worker.Exit(0)

	c.submit(s).Exit(0)
	if rows := s.rows(); len(rows) != smallJobs {
		t.Errorf("%d rows", len(rows))
	}
	c.wantEmpty()
}

func TestCancelStopsRunningJobs(t *testing.T) {
	t.Parallel()
	c := stockCluster(t)
	worker := c.worker("only")
	id := c.submit(newStudy(t, marchingGrid("[1.4, 1.5]", endlessSteps)), "--detach").Exit(0).Await(sweepID)
	worker.Await(solving)
	sweep(t, "cancel", id, "--nats", c.url).Exit(0)
	c.wantEmpty()
	c.submit(newStudy(t, smallGrid)).Exit(0) // the one thread must be free again
	sweep(t, "cancel", id, "--nats", c.url).Exit(1).Await("no sweep")
}

func TestOverwriteDropsTheOldQueue(t *testing.T) {
	t.Parallel()
	c := stockCluster(t)
	s := newStudy(t, smallGrid)
	c.submit(s, "--detach").Exit(0)
	c.submit(s, "--overwrite", "--workers", "1").Exit(0)
	c.wantEmpty()
}

func TestOverwriteKeepsTheRowsIfNoBrokerAnswers(t *testing.T) {
	t.Parallel()
	s := newStudy(t, smallGrid)
	s.submit().Exit(0)
	c := ownCluster(t)
	c.server.Kill()
	c.submit(s, "--overwrite").Exit(1).Await("no broker answers")
	if rows := s.rows(); len(rows) != smallJobs {
		t.Errorf("%d rows are left", len(rows))
	}
}

func TestSmallSweepFinishesBesideAHugeOne(t *testing.T) {
	t.Parallel()
	c := stockCluster(t)
	worker := c.worker("only")
	huge := c.submit(newStudy(t, marchingGrid("{ from = 1.1, to = 1.9, count = 20000 }", 50_000)))
	worker.Await(solving)
	c.submit(newStudy(t, smallGrid)).Exit(0)
	huge.Signal(syscall.SIGINT)
	huge.Exit(130).Await("sweep cancel")
	if left := c.status().Sweeps; len(left) != 1 || left[0].Queued == 0 {
		t.Errorf("an interrupt should leave the huge sweep queued: %+v", left)
	}
}

func TestSubmitSaysWhenNoWorkerIsAlive(t *testing.T) {
	t.Parallel()
	c := ownCluster(t)
	submit := c.submit(newStudy(t, smallGrid))
	submit.Await("no live worker.*sweep worker --nats " + c.url)
	c.worker("late")
	submit.Exit(0)
}

func TestMaxFailuresStopsEarlyAndClearsTheBroker(t *testing.T) {
	t.Parallel()
	c := stockCluster(t)
	// Every job ends in a division by zero, after a little work.
	s := newStudy(t, "richardson = false\n[problem]\ninitial = \"0\"\nsource = \"sin(x*t) / (1 - t)\"\n[grid]\nbeta = { from = 1.1, to = 1.9, count = 5000 }\ncells = 64\nsteps = 8192\n")
	c.worker("only")
	c.submit(s, "--max-failures", "2").Exit(1).Await(`(?s)Failed: .*stopped by --max-failures`)
	if failed := len(sweeptest.Failures(t, s.dir)); failed < 2 || failed == 5000 {
		t.Errorf("%d failures are recorded", failed)
	}
	c.wantEmpty()
}

func get(t *testing.T, url string) (status int, body string) {
	t.Helper()
	response, err := http.Get(url)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return response.StatusCode, string(data)
}

func TestWorkerStoppedBeforeItEverConnectedFails(t *testing.T) {
	t.Parallel()
	c := ownCluster(t)
	c.server.Kill()
	worker := c.worker("early")
	worker.Await("waiting for the broker")
	worker.Signal(syscall.SIGTERM)
	worker.Exit(1).Await("never answered")
}

func TestWorkerStartsBeforeTheBrokerAndServesMetrics(t *testing.T) {
	t.Parallel()
	c := ownCluster(t)
	c.server.Kill()
	worker := c.worker("early", "--metrics", "127.0.0.1:0")
	site := "http://" + worker.Await(`serving metrics" address=(\S+)`)
	worker.Await("waiting for the broker")
	wantHealth := func(want int) {
		t.Helper()
		if got, _ := get(t, site+"/healthz"); got != want {
			t.Errorf("/healthz gave %d, want %d", got, want)
		}
	}
	wantHealth(http.StatusServiceUnavailable)

	server := c.start(c.store)
	c.submit(newStudy(t, smallGrid)).Exit(0)
	wantHealth(http.StatusOK)
	sweeptest.Until(t, "the metrics count the jobs", func() bool {
		_, metrics := get(t, site+"/metrics")
		return strings.Contains(metrics, fmt.Sprintf("sweep_worker_jobs_solved_total %d\n", smallJobs))
	})
	server.Kill()
	worker.Await("lost the broker")
	wantHealth(http.StatusServiceUnavailable)
}

// oldServer greets clients as nats-server 2.8.4 does, and answers their pings.
func oldServer(t *testing.T) (url string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go func() {
				defer conn.Close()
				fmt.Fprint(conn, `INFO {"version":"2.8.4","proto":1,"headers":true,"jetstream":true,"max_payload":1048576}`+"\r\n")
				for lines := bufio.NewScanner(conn); lines.Scan(); {
					if lines.Text() == "PING" {
						fmt.Fprint(conn, "PONG\r\n")
					}
				}
			}()
		}
	}()
	return "nats://" + listener.Addr().String()
}

func TestUnsuitableBrokersAreNamed(t *testing.T) {
	t.Parallel()
	host, port := sweeptest.FreeAddress(t)
	startStock(t, "-a", host, "-p", port)
	for url, says := range map[string]string{
		"nats://" + host + ":" + port: "without JetStream",
		oldServer(t):                  `nats-server 2\.8\.4, and sweep needs 2\.9\.10`,
	} {
		submit := newStudy(t, smallGrid).submit("--nats", url)
		sweep(t, "worker", "--nats", url).Exit(1).Await(says)
		submit.Exit(1).Await(says)
		sweep(t, "status", "--nats", url).Exit(1).Await(says)
	}
	c := stockCluster(t)
	c.submit(newStudy(t, smallGrid), "--replicas", "3").Exit(1).Await("single server")
	c.server.Kill()
	sweep(t, "status", "--nats", c.url).Exit(1).Await("no broker answers at " + c.url)
}

func TestServerRefusesABusyPortOrStore(t *testing.T) {
	t.Parallel()
	c := ownCluster(t)
	sweep(t, "server", "--listen", "127.0.0.1:0", "--store", c.store).Exit(1).Await("another `sweep server` is using")
	sweep(t, "server", "--listen", strings.TrimPrefix(c.url, "nats://"), "--store", t.TempDir()).Exit(1).Await("address already in use")
	c.server.Signal(syscall.SIGTERM)
	c.server.Exit(0)
}
