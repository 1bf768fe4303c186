// Package sweeptest gives tests real sweeps and real brokers.
package sweeptest

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"os/signal"
	"strconv"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/fracsweep/sweep/coordinator"
	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/cluster/natsserver"
	"github.com/fracsweep/sweep/internal/cluster/submit"
	"github.com/fracsweep/sweep/schema"
	"github.com/fracsweep/sweep/worker"
)

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// Open parses a grid and opens its sweep on dir.
func Open(tb testing.TB, gridText, dir string) *coordinator.Sweep {
	tb.Helper()
	grid, err := schema.ParseGrid("grid.toml", []byte(gridText))
	check(tb, err)
	sweep, err := coordinator.Open(tb.Context(), grid, dir, false)
	check(tb, err)
	tb.Cleanup(func() { _ = sweep.Close() })
	return sweep
}

// Run takes a grid through the coordinator, the embedded broker and a worker,
// and returns the results directory.
func Run(tb testing.TB, gridText string) (dir string) {
	tb.Helper()
	dir = tb.TempDir()
	check(tb, submit.Run(tb.Context(), Open(tb, gridText, dir), dir, submit.Config{Local: &worker.Config{}}))
	return dir
}

// Broker starts a server on a free loopback port, and returns a way to connect to it.
func Broker(tb testing.TB) (connect func() *nats.Conn) {
	tb.Helper()
	log := slog.New(slog.DiscardHandler)
	server, err := natsserver.Start(natsserver.Config{Listen: "127.0.0.1:0", Store: tb.TempDir(), Log: log})
	check(tb, err)
	tb.Cleanup(server.Stop)
	return func() *nats.Conn {
		conn, err := broker.Dial(tb.Context(), broker.Address{URL: server.URL()}, 0, log)
		check(tb, err)
		tb.Cleanup(conn.Close)
		return conn
	}
}

// Patience is how long a test waits for an event before it gives up. It is no
// measure of speed.
const Patience = 2 * time.Minute

// Until polls for a state that sends no event of its own.
func Until(tb testing.TB, what string, reached func() bool) {
	tb.Helper()
	deadline := time.Now().Add(Patience)
	for !reached() {
		if time.Now().After(deadline) || !broker.Sleep(tb.Context(), 10*time.Millisecond) {
			tb.Fatalf("gave up waiting until %s", what)
		}
	}
}

// OnlyQueue opens the one queue that the broker must have.
func OnlyQueue(tb testing.TB, conn *nats.Conn) (*broker.Broker, *broker.Queue) {
	tb.Helper()
	b, err := broker.New(conn, "")
	check(tb, err)
	var queue *broker.Queue
	Until(tb, "the broker has one queue", func() bool {
		ids, err := b.Queues(tb.Context(), "")
		if err == nil && len(ids) == 1 {
			queue, _ = b.OpenQueue(tb.Context(), ids[0]) // nil while it is being made
		}
		return queue != nil
	})
	return b, queue
}

// Take acts as a worker, and waits for a job message.
func Take(tb testing.TB, queue *broker.Queue) (delivery *broker.Delivery) {
	tb.Helper()
	Until(tb, "a job message arrives", func() bool {
		delivery, _ = queue.Take(tb.Context(), tb.Context())
		return delivery != nil
	})
	return delivery
}

// RunWithBinaries is the body of a TestMain. It builds sweep and the other
// packages into a new directory, which it names in binDir, and runs the tests.
func RunWithBinaries(m *testing.M, binDir *string, others ...string) (status int) {
	dir, err := os.MkdirTemp("", "sweep-test")
	if err == nil {
		defer os.RemoveAll(dir)
		err = os.Chmod(dir, 0o755) // A test may run them as another user.
	}
	if err == nil {
		install := exec.Command("go", append([]string{"install", "github.com/fracsweep/sweep/cmd/sweep"}, others...)...)
		install.Env, install.Stderr = append(os.Environ(), "GOBIN="+dir), os.Stderr
		err = install.Run()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "cannot build the binaries:", err)
		return 1
	}
	*binDir = dir
	if signal.Ignored(syscall.SIGHUP) { // Under nohup, the processes under test would inherit that.
		signal.Notify(make(chan os.Signal, 1), syscall.SIGHUP)
	}
	return m.Run()
}

// The system never picks these ports by itself, so a server finds its port still free when it restarts.
const lowestPort, ports = 12000, 20000

var (
	firstPort  = rand.Int64N(ports)
	portsTried atomic.Int64
)

// FreeAddress returns a loopback address that no other test of this process has.
func FreeAddress(tb testing.TB) (host, port string) {
	tb.Helper()
	for portsTried.Load() < ports {
		host, port = "127.0.0.1", strconv.FormatInt(lowestPort+(firstPort+portsTried.Add(1))%ports, 10)
		if listener, err := net.Listen("tcp", net.JoinHostPort(host, port)); err == nil {
			_ = listener.Close()
			return host, port
		}
	}
	tb.Fatal("no loopback port is free")
	return "", ""
}

// Streams asks the server itself what it holds.
func Streams(tb testing.TB, url string) []*jetstream.StreamInfo {
	tb.Helper()
	conn, err := nats.Connect(url, nats.Timeout(Patience))
	check(tb, err)
	defer conn.Close()
	js, err := jetstream.New(conn)
	check(tb, err)
	ctx, cancel := context.WithTimeout(tb.Context(), Patience)
	defer cancel()
	var streams []*jetstream.StreamInfo
	list := js.ListStreams(ctx)
	for info := range list.Info() {
		streams = append(streams, info)
	}
	check(tb, list.Err())
	return streams
}
