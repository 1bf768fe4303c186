//go:build unix

package e2e

import (
	"bytes"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/sweeptest"
)

// These tests are about how releases of nats-server differ in counting and freeing storage.

func newQueue(t *testing.T, conn *nats.Conn, replicas int) (queue *broker.Queue) {
	b, err := broker.New(conn, "")
	check(t, err)
	sweep := job.NewSweepID()
	sweeptest.Until(t, "the broker makes a queue", func() bool {
		queue, _, err = b.EnsureQueue(t.Context(), sweep, broker.QueueConfig{Format: 1, Replicas: replicas, AckWait: time.Minute})
		return err == nil
	})
	return queue
}

func saveBytes(t *testing.T, queue *broker.Queue, size int) error {
	return queue.SaveCheckpoint(t.Context(), job.ID{1}, 0.5, int64(size), bytes.NewReader(make([]byte, size)))
}

// awaitRoom allows for headers, and for a cluster that takes a moment to add up its use.
func awaitRoom(t *testing.T, queue *broker.Queue, want int64) {
	t.Helper()
	sweeptest.Until(t, "the queue has the expected room", func() bool {
		room, err := queue.Room(t.Context())
		return err == nil && room <= want && room > want-20_000
	})
}

func TestFaultRoomInAnAccountShrinksWithItsUse(t *testing.T) {
	t.Parallel()
	queue := newQueue(t, configuredCluster(t, account("max_file: 1000000")).connect(), 1)
	check(t, saveBytes(t, queue, 400_000))
	awaitRoom(t, queue, 600_000)
}

func TestFaultRoomInATierIsForEachReplica(t *testing.T) {
	t.Parallel()
	config, credentials := operatorFiles(t, func(limits *jwt.OperatorLimits) {
		limits.JetStreamTieredLimits = jwt.JetStreamTieredLimits{"R3": {DiskStorage: 1_200_000, Streams: -1, Consumer: -1}}
	})
	c, nodes := threeNodes(t, "-c", config)
	queue := newQueue(t, c.connect(nats.UserCredentials(credentials)), 3)
	if c.server = nodes["node0"]; c.isOldest() { // It holds all replicas together to the limit.
		awaitRoom(t, queue, 400_000)
		return
	}
	check(t, saveBytes(t, queue, 500_000))
	awaitRoom(t, queue, 700_000)
}

func TestFaultCheckpointsGiveTheirStorageBack(t *testing.T) {
	t.Parallel()
	const limit = "jetstream { max_file_store: 1000000 }\n"
	for name, config := range map[string]string{
		"any user":               limit,
		"user who may not purge": limit + `authorization { users: [{ user: a, password: b, permissions: { publish: { deny: "$JS.API.STREAM.PURGE.>" } } }] }` + "\nno_auth_user: a",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c, s := configuredCluster(t, config), newStudy(t, finiteGrid("1.5"))
			worker := c.worker("only")
			c.submit(s, "--checkpoint", atEveryPause).Exit(0)
			worker.Await(saved)
			c.wantEmpty()

			conn := c.connect()
			queue := newQueue(t, conn, 1)
			for range 8 {
				check(t, saveBytes(t, queue, 200_000))
			}
			check(t, queue.DropCheckpoint(t.Context(), job.ID{1}))
			js, err := jetstream.New(conn)
			check(t, err)
			if info, err := js.AccountInfo(t.Context()); err != nil || info.Store != 0 {
				t.Errorf("the account is %+v, error %v; want no storage in use", info, err)
			}
			worker.Await(`sweep ended`)
			wantUnsaid(t, worker, "level=WARN")
			if !worker.Running() {
				t.Error("the worker has ended")
			}
		})
	}
}

func TestFaultRollingRestartKeepsTheQueueOfASavedJob(t *testing.T) {
	t.Parallel()
	c, nodes := threeNodes(t)
	s := newStudy(t, marchingGrid("[1.5, 1.6]", endlessSteps))
	c.submit(s, "--detach", "--replicas", "3").Exit(0)
	b, queue := sweeptest.OnlyQueue(t, c.connect(nats.MaxReconnects(-1), nats.ReconnectWait(50*time.Millisecond)))
	for range 3 {
		check(t, saveBytes(t, queue, 1000))
	}
	for _, name := range slices.Sorted(maps.Keys(nodes)) {
		nodes[name].Kill()
		startStock(t, nodes[name].Cmd.Args[1:]...)
		var backlog broker.Backlog
		sweeptest.Until(t, "the cluster answers", func() (ok bool) {
			var err error
			backlog, err = b.Backlog(t.Context(), queue.ID)
			return err == nil
		})
		if backlog.Unsolved != 2 {
			t.Fatalf("after the restart of %s, the queue has %d jobs, want 2", name, backlog.Unsolved)
		}
	}
}
