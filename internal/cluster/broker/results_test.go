package broker_test

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/fracsweep/sweep/internal/cluster/broker"
)

func openInbox(t *testing.T, q *broker.Queue) *broker.Inbox {
	t.Helper()
	inbox, err := q.OpenInbox(t.Context())
	check(t, err)
	t.Cleanup(inbox.Close)
	return inbox
}

func wantResults(t *testing.T, inbox *broker.Inbox, want ...[]byte) {
	t.Helper()
	var got [][]byte
	check(t, inbox.Drain(t.Context(), func(data []byte) error {
		got = append(got, data)
		return nil
	}))
	if !slices.EqualFunc(got, want, bytes.Equal) {
		t.Fatalf("got results %.12q, want %.12q", got, want)
	}
}

func TestResultsOfAnySizeArriveWholeAndCountOnce(t *testing.T) {
	b, _ := newBroker(t)
	q := newQueue(t, b, time.Minute)
	const piece = maxPayload - 512
	random := rand.NewChaCha8([32]byte{})
	var sent [][]byte
	for _, size := range []int{1, piece - 1, piece, piece + 1, 3 * piece, 100*piece + 7} {
		data := make([]byte, size)
		_, _ = random.Read(data) // It never fails.
		check(t, q.PutResults(t.Context(), data, 3))
		sent = append(sent, data)
	}
	wantBacklog(t, b, q, broker.Backlog{Uncollected: 18})
	inbox := openInbox(t, q)
	wantResults(t, inbox, sent...)
	inbox.Acknowledge()
	awaitBacklog(t, b, q, broker.Backlog{})
}

func TestUnacknowledgedResultsGoToTheNextInboxAtOnce(t *testing.T) {
	b, _ := newBroker(t)
	q := newQueue(t, b, time.Hour)
	stored, unstored := []byte("stored"), bytes.Repeat([]byte("unstored"), maxPayload)
	first := openInbox(t, q)
	check(t, q.PutResults(t.Context(), stored, 1))
	wantResults(t, first, stored)
	first.Acknowledge()
	check(t, q.PutResults(t.Context(), unstored, 2))
	wantResults(t, first, unstored)
	first.Close()
	awaitBacklog(t, b, q, broker.Backlog{Uncollected: 2})
	wantResults(t, openInbox(t, q), unstored)
}

// Workers send at the same time and retry, so pieces mix, repeat and change places.
// The header is written out here because released workers send it in this form.
func TestPiecesAreJoinedInAnyOrder(t *testing.T) {
	b, conn := newBroker(t)
	q := newQueue(t, b, time.Hour)
	js, err := jetstream.New(conn)
	check(t, err)
	send := func(header, data string) {
		_, err := js.PublishMsg(t.Context(), &nats.Msg{Subject: "sweep.queue." + q.ID.Sweep + "." + q.ID.Submission + ".results.1",
			Header: nats.Header{"Sweep-Piece": {header}}, Data: []byte(data)})
		check(t, err)
	}
	send("late 0 2", "la")
	send("a 2 3", "c")
	send("b 0 2", "x")
	send("a 0 3", "a")
	send("a 0 3", "a")
	send("b 1 2", "y")
	send("a 1 3", "b")
	inbox := openInbox(t, q)
	wantResults(t, inbox, []byte("xy"), []byte("abc"))

	// The piece of an unfinished message must outlast both this and the inbox.
	inbox.Acknowledge()
	inbox.Close()
	awaitBacklog(t, b, q, broker.Backlog{Uncollected: 1})
	send("late 1 2", "te")
	wantResults(t, openInbox(t, q), []byte("late"))
}

// Released workers send pieces of 1 MiB, which is more than an inbox first asks for.
func TestMessageLargerThanARequestArrives(t *testing.T) {
	b, conn := connect(t, startServer(t, &server.Options{JetStream: true}))
	q := newQueue(t, b, time.Hour)
	js, err := jetstream.New(conn)
	check(t, err)
	want := [][]byte{[]byte("before"), bytes.Repeat([]byte("x"), 1_000_000), []byte("after")}
	for _, data := range want {
		_, err := js.Publish(t.Context(), "sweep.queue."+q.ID.Sweep+"."+q.ID.Submission+".results.1", data)
		check(t, err)
	}
	wantResults(t, openInbox(t, q), want...)
}
