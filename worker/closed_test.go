package worker_test

import (
	"errors"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/sweeptest"
	"github.com/fracsweep/sweep/worker"
)

func TestRunReturnsWhenItsConnectionIsClosed(t *testing.T) {
	connect := sweeptest.Broker(t)
	conn := connect()
	w, err := worker.New(conn, worker.Config{Threads: 2})
	if err != nil {
		t.Fatal(err)
	}
	b, err := broker.New(connect(), "")
	if err != nil {
		t.Fatal(err)
	}
	ended := make(chan error, 1)
	go func() { ended <- w.Run(t.Context()) }()
	sweeptest.Until(t, "the worker is there", func() bool {
		found, _ := b.HasWorker(t.Context(), func(broker.WorkerStatus) bool { return true })
		return found
	})
	conn.Close()
	sweeptest.Until(t, "Run returns", func() bool { return len(ended) > 0 })
	if err := <-ended; !errors.Is(err, nats.ErrConnectionClosed) {
		t.Errorf("Run returned %v", err)
	}
}
