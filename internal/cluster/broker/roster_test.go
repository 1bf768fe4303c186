package broker_test

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/sweeptest"
)

func TestAWorkerRemembersLargerOnesAndAsksOnce(t *testing.T) {
	url := startServer(t, &server.Options{JetStream: true})
	b, conn := connect(t, url)
	small := broker.WorkerStatus{Name: "small", Format: 1, MemoryBytes: 10}
	defer register(t, b, small, make(chan string, 8))()
	q := newQueue(t, b, time.Minute)
	saw := func(memory int64) bool {
		seen, err := q.SawWorker(t.Context(), small, memory)
		check(t, err)
		return seen
	}
	// Workers of earlier releases answer roll calls, and say nothing else.
	var rollCalls atomic.Int64
	older, err := conn.Subscribe("sweep.workers.roll", func(msg *nats.Msg) {
		rollCalls.Add(1)
		_ = msg.Respond([]byte(`{"name": "older", "format_version": 1, "memory_bytes": 20}`))
		_ = msg.Respond([]byte(`{"name": "private", "format_version": 1, "memory_bytes": 99, "only_sweep": "other"}`))
	})
	check(t, err)
	for range 3 {
		if saw(21) {
			t.Fatal("a worker that does not serve the sweep counts")
		}
	}
	check(t, older.Unsubscribe())
	if !saw(20) || rollCalls.Load() != 1 {
		t.Fatalf("after %d roll calls, the worker that has left is forgotten", rollCalls.Load())
	}

	// This one never answers, like a worker that freezes just after its start.
	other, _ := connect(t, url)
	ctx, leave := context.WithCancel(t.Context())
	var announcing sync.WaitGroup
	announcing.Go(func() { other.Announce(ctx, broker.WorkerStatus{Name: "large", Format: 1, MemoryBytes: 30}) })
	sweeptest.Until(t, "the new worker is known", func() bool { return saw(30) })
	leave()
	announcing.Wait()
}
