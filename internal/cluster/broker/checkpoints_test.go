package broker_test

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"testing"
	"testing/iotest"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/job"
)

var someJob, otherJob = job.ID{1}, job.ID{2}

func noise(seed byte, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data) // It never fails.
	return data
}

func save(t *testing.T, q *broker.Queue, j job.ID, done float64, data []byte) error {
	return q.SaveCheckpoint(t.Context(), j, done, int64(len(data)), bytes.NewReader(data))
}

// wantCheckpoint wants none if want is nil.
func wantCheckpoint(t *testing.T, q *broker.Queue, j job.ID, want []byte) {
	t.Helper()
	found, err := q.OpenCheckpoint(t.Context(), j)
	var got []byte
	if found != nil {
		got, err = io.ReadAll(found)
	}
	if err != nil || !bytes.Equal(got, want) {
		t.Fatalf("the checkpoint has %d bytes, and is not the wanted one of %d: %v", len(got), len(want), err)
	}
}

func streamOf(t *testing.T, conn *nats.Conn, q *broker.Queue) jetstream.Stream {
	t.Helper()
	js, err := jetstream.New(conn)
	check(t, err)
	name, err := js.StreamNameBySubject(t.Context(), "sweep.queue."+q.ID.Sweep+".>")
	check(t, err)
	stream, err := js.Stream(t.Context(), name)
	check(t, err)
	return stream
}

func queueOnDisk(t *testing.T, b *broker.Broker, maxBytes int64) *broker.Queue {
	t.Helper()
	q, _, err := b.EnsureQueue(t.Context(), job.NewSweepID(), broker.QueueConfig{Format: 1, AckWait: time.Minute, MaxBytes: maxBytes})
	check(t, err)
	return q
}

type writerTo func(io.Writer) (int64, error)

func (f writerTo) WriteTo(w io.Writer) (int64, error) { return f(w) }

func TestOnlyAWholeAndFurtherCheckpointReplacesAnother(t *testing.T) {
	b, conn := newBroker(t)
	q, first, second := queueOnDisk(t, b, 0), noise(1, 150_000), noise(2, 150_000)
	wantCheckpoint(t, q, someJob, nil)
	check(t, save(t, q, otherJob, 0.1, first[:10]))
	check(t, save(t, q, someJob, 0.2, first))
	held := streamOf(t, conn, q).CachedInfo().State.Msgs
	wantOnly := func(want []byte) {
		t.Helper()
		wantCheckpoint(t, q, someJob, want)
		if got := streamOf(t, conn, q).CachedInfo().State.Msgs; got != held {
			t.Fatalf("the stream has %d messages, want %d", got, held)
		}
	}

	check(t, save(t, q, someJob, 0.1, second))
	wantOnly(first)
	half := io.MultiReader(bytes.NewReader(second[:70_000]), iotest.ErrReader(io.ErrClosedPipe))
	if err := q.SaveCheckpoint(t.Context(), someJob, 0.3, 150_000, writerTo(func(w io.Writer) (int64, error) { return io.Copy(w, half) })); err == nil {
		t.Fatal("half a checkpoint was saved")
	}
	wantOnly(first)
	// Another worker saves the same job meanwhile.
	if err := q.SaveCheckpoint(t.Context(), someJob, 0.4, 150_000, writerTo(func(w io.Writer) (int64, error) {
		n, err := w.Write(first)
		return int64(n), errors.Join(err, save(t, q, someJob, 0.3, second))
	})); err == nil {
		t.Fatal("a checkpoint was saved whose pieces another had purged")
	}
	wantOnly(second)
	wantBacklog(t, b, q, broker.Backlog{})

	check(t, q.DropCheckpoint(t.Context(), someJob))
	wantCheckpoint(t, q, someJob, nil)
	wantCheckpoint(t, q, otherJob, first[:10])
}

func TestALostPieceOfACheckpointIsAnError(t *testing.T) {
	b, conn := newBroker(t)
	q := queueOnDisk(t, b, 0)
	check(t, save(t, q, someJob, 0.5, noise(1, 20_000)))
	check(t, streamOf(t, conn, q).DeleteMsg(t.Context(), 3))
	found, err := q.OpenCheckpoint(t.Context(), someJob)
	check(t, err)
	if _, err := io.ReadAll(found); err == nil {
		t.Error("it was read to its end")
	}
}

func TestCheckpointsMakeWayForResults(t *testing.T) {
	const size = 200_000
	b, _ := newBroker(t)
	q := queueOnDisk(t, b, size)
	if err := save(t, q, someJob, 0.5, noise(1, size*6/10)); !errors.Is(err, broker.ErrNoRoom) {
		t.Fatalf("got %v for a checkpoint of over half of the queue", err)
	}
	check(t, save(t, q, someJob, 0.5, noise(1, size*4/10)))
	results := noise(2, size*7/10)
	check(t, q.PutResults(t.Context(), results, 1))
	wantCheckpoint(t, q, someJob, nil)
	wantResults(t, openInbox(t, q), results)
}

func TestCheckpointsMakeWayForAnotherSweepOnAFullServer(t *testing.T) {
	const size = 200_000
	b, _ := connect(t, startServer(t, &server.Options{JetStream: true, JetStreamMaxStore: size, MaxPayload: maxPayload}))
	q, other := queueOnDisk(t, b, 0), queueOnDisk(t, b, 0)
	check(t, save(t, other, someJob, 0.5, noise(1, size*4/10)))
	check(t, q.PutResults(t.Context(), noise(2, size*7/10), 1))
	wantCheckpoint(t, other, someJob, nil)
}

func TestACancelledSweepKeepsItsResultsButNoCheckpoint(t *testing.T) {
	b, _ := newBroker(t)
	q := queueOnDisk(t, b, 0)
	check(t, save(t, q, someJob, 0.5, noise(1, 20_000)))
	check(t, q.PutResults(t.Context(), noise(2, 10), 1))
	check(t, b.DropJobs(t.Context(), q.ID))
	wantBacklog(t, b, q, broker.Backlog{Uncollected: 1})
	wantCheckpoint(t, q, someJob, nil)
}
