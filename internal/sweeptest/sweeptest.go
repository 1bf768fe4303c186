// Package sweeptest gives tests real sweeps and real brokers.
package sweeptest

import (
	"log/slog"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/fracsweep/sweep/coordinator"
	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/cluster/natsserver"
	"github.com/fracsweep/sweep/internal/cluster/submit"
	"github.com/fracsweep/sweep/schema"
	"github.com/fracsweep/sweep/worker"
)

// Open parses a grid and opens its sweep on dir.
func Open(tb testing.TB, gridText, dir string) *coordinator.Sweep {
	tb.Helper()
	grid, err := schema.ParseGrid("grid.toml", []byte(gridText))
	if err != nil {
		tb.Fatal(err)
	}
	sweep, err := coordinator.Open(tb.Context(), grid, dir, false)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = sweep.Close() })
	return sweep
}

// Run takes a grid through the coordinator, the embedded broker and a worker,
// and returns the results directory.
func Run(tb testing.TB, gridText string) (dir string) {
	tb.Helper()
	dir = tb.TempDir()
	if err := submit.Run(tb.Context(), Open(tb, gridText, dir), dir, submit.Config{Local: &worker.Config{}}); err != nil {
		tb.Fatal(err)
	}
	return dir
}

// Broker starts a server on a free loopback port, and returns a way to connect to it.
func Broker(tb testing.TB) (connect func() *nats.Conn) {
	tb.Helper()
	log := slog.New(slog.DiscardHandler)
	server, err := natsserver.Start(natsserver.Config{Listen: "127.0.0.1:0", Store: tb.TempDir(), Log: log})
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(server.Stop)
	return func() *nats.Conn {
		conn, err := broker.Dial(tb.Context(), broker.Address{URL: server.URL()}, 0, log)
		if err != nil {
			tb.Fatal(err)
		}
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
	if err != nil {
		tb.Fatal(err)
	}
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

// Take plays a worker, and waits for a job message.
func Take(tb testing.TB, queue *broker.Queue) (delivery *broker.Delivery) {
	tb.Helper()
	Until(tb, "a job message arrives", func() bool {
		delivery, _ = queue.Take(tb.Context())
		return delivery != nil
	})
	return delivery
}
