//go:build unix

package e2e

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

// cluster is a broker on loopback, whichever program runs it.
type cluster struct {
	t   *testing.T
	url string
	// start runs the broker on its port again, with the given store.
	start  func(store string) *sweeptest.Process
	server *sweeptest.Process
	store  string
}

func startStock(t *testing.T, args ...string) *sweeptest.Process {
	t.Helper()
	server := sweeptest.Start(t, exec.Command(natsServerPath(), args...))
	server.Await("Server is ready")
	return server
}

// stockCluster is `nats-server -js`.
func stockCluster(t *testing.T, flags ...string) *cluster {
	host, port := sweeptest.FreeAddress(t)
	return newCluster(t, host, port, func(store string) *sweeptest.Process {
		return startStock(t, append([]string{"-js", "-a", host, "-p", port, "-sd", store}, flags...)...)
	})
}

// configuredCluster is stockCluster with a configuration file.
func configuredCluster(t *testing.T, config string) *cluster {
	return stockCluster(t, "-c", writeFile(t, "server.conf", config+"\n"))
}

// ownCluster is `sweep server`.
func ownCluster(t *testing.T, flags ...string) *cluster {
	host, port := sweeptest.FreeAddress(t)
	return newCluster(t, host, port, func(store string) *sweeptest.Process {
		server := sweep(t, append([]string{"server", "--listen", host + ":" + port, "--store", store}, flags...)...)
		server.Await("broker ready")
		return server
	})
}

func newCluster(t *testing.T, host, port string, start func(string) *sweeptest.Process) *cluster {
	c := &cluster{t: t, url: "nats://" + host + ":" + port, start: start, store: t.TempDir()}
	c.server = start(c.store)
	return c
}

// isOldest reports whether the broker is of the oldest line that sweep supports.
func (c *cluster) isOldest() bool { return strings.Contains(c.server.Stderr(), "Version:  2.9.") }

// threeNodes returns a JetStream cluster and its servers by name.
func threeNodes(t *testing.T, flags ...string) (*cluster, map[string]*sweeptest.Process) {
	var urls, routes []string
	for range 3 {
		host, port := sweeptest.FreeAddress(t)
		urls = append(urls, "nats://"+host+":"+port)
		host, port = sweeptest.FreeAddress(t)
		routes = append(routes, "nats://"+host+":"+port)
	}
	nodes := map[string]*sweeptest.Process{}
	for i, url := range urls {
		name := fmt.Sprint("node", i)
		nodes[name] = startStock(t, append([]string{"-js", "-n", name, "-a", "127.0.0.1", "-p", url[strings.LastIndex(url, ":")+1:], "-sd", t.TempDir(),
			"--cluster_name", "test", "--cluster", routes[i], "--routes", strings.Join(routes, ",")}, flags...)...)
	}
	return &cluster{t: t, url: strings.Join(urls, ",")}, nodes
}

// withDefaults adds each pair of a flag and its value that flags lacks.
func withDefaults(flags []string, pairs ...string) []string {
	for pair := range slices.Chunk(pairs, 2) {
		if !slices.Contains(flags, pair[0]) {
			flags = slices.Concat(pair, flags)
		}
	}
	return flags
}

func (c *cluster) worker(name string, flags ...string) *sweeptest.Process {
	c.t.Helper()
	return sweep(c.t, append([]string{"worker"}, withDefaults(flags, "--nats", c.url, "--name", name, "--workers", "1", "--log-level", "debug")...)...)
}

// submit shortens the ack time, which every recovery waits for.
func (c *cluster) submit(s study, flags ...string) *sweeptest.Process {
	c.t.Helper()
	return s.submit(withDefaults(flags, "--nats", c.url, "--ack-wait", "2s")...)
}

func (c *cluster) connect(options ...nats.Option) *nats.Conn {
	c.t.Helper()
	conn, err := nats.Connect(c.url, append(options, nats.Timeout(sweeptest.Patience))...)
	check(c.t, err)
	c.t.Cleanup(conn.Close)
	return conn
}

func (c *cluster) streams() []*jetstream.StreamInfo { return sweeptest.Streams(c.t, c.url) }

// awaitQueued returns when the number of unsolved jobs in the broker's one queue is as wanted.
func (c *cluster) awaitQueued(wanted func(jobs int) bool) {
	c.t.Helper()
	conn, err := nats.Connect(c.url)
	check(c.t, err)
	defer conn.Close()
	b, queue := sweeptest.OnlyQueue(c.t, conn)
	sweeptest.Until(c.t, "the queue holds what the test needs", func() bool {
		backlog, err := b.Backlog(c.t.Context(), queue.ID)
		return err == nil && wanted(int(backlog.Unsolved))
	})
}

// awaitHeartbeats returns when workers have said that many more times that they
// still hold a job. They do so five times in each ack time.
func (c *cluster) awaitHeartbeats(count int) {
	c.t.Helper()
	conn, err := nats.Connect(c.url)
	check(c.t, err)
	defer conn.Close()
	acks, err := conn.SubscribeSync("$JS.ACK.>")
	check(c.t, err)
	for count > 0 {
		ack, err := acks.NextMsg(sweeptest.Patience)
		if err != nil {
			c.t.Fatalf("no heartbeat came: %v", err)
		}
		if string(ack.Data) == "+WPI" && strings.Contains(ack.Subject, ".jobs.") {
			count--
		}
	}
}

func (c *cluster) wantEmpty() {
	c.t.Helper()
	if streams := c.streams(); len(streams) > 0 {
		c.t.Errorf("stream %s is left on the broker", streams[0].Config.Name)
	}
}

type status struct {
	Sweeps []struct {
		ID, Name                                  string
		Jobs, Stored, Failed, Queued, Uncollected int
		Attached                                  bool
	}
	Workers []struct {
		Name                  string
		Threads, Busy, Solved int
		Running               []struct{ Done, Saved float64 }
	}
}

func (c *cluster) status() (s status) {
	c.t.Helper()
	if err := json.Unmarshal([]byte(sweep(c.t, "status", "--json", "--nats", c.url).Exit(0).Stdout()), &s); err != nil {
		c.t.Fatal(err)
	}
	return s
}

const (
	sweepID = `Sweep (\w+):`
	solving = `msg=solving `
)
