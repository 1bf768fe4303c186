package coordinator_test

import (
	"context"
	"errors"
	"testing"

	"github.com/fracsweep/sweep/coordinator"
	"github.com/fracsweep/sweep/internal/cluster/submit"
	"github.com/fracsweep/sweep/internal/sweeptest"
	"github.com/fracsweep/sweep/worker"
)

const profiles = "problem = \"diffusion\"\nrichardson = false\nprofile = true\n[grid]\nbeta = [1.4, 1.5]\ncells = 8000\nsteps = 1\n"

func TestEmbeddedQueueOfProfilesIsBounded(t *testing.T) {
	connect, sweep := sweeptest.Broker(t), sweeptest.Open(t, profiles, t.TempDir())
	ctx, stop := context.WithCancel(t.Context())
	ended := make(chan error)
	conn := connect()
	go func() { ended <- sweep.Run(ctx, conn, coordinator.Options{Embedded: true}) }()
	_, queue := sweeptest.OnlyQueue(t, connect())
	if room, err := queue.Room(ctx); err != nil || room > 64<<20 || room < 63<<20 {
		t.Errorf("the queue has room for %d bytes (%v), want nearly 64 MiB", room, err)
	}
	stop()
	if err := <-ended; !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}

func TestProfilesPassThroughASmallerEmbeddedQueue(t *testing.T) {
	dir := t.TempDir()
	config := submit.Config{Local: &worker.Config{Threads: 2}, Options: coordinator.Options{MaxBytes: 150_000}}
	if err := submit.Run(t.Context(), sweeptest.Open(t, profiles, dir), dir, config); err != nil {
		t.Fatal(err)
	}
	if nodes := len(sweeptest.Nodes(t, dir)); nodes != 2*8001 {
		t.Errorf("%d nodes", nodes)
	}
}
