package natsserver

import (
	"encoding/binary"
	"log/slog"
	"os"
	"path/filepath"
	"testing"

	"github.com/nats-io/nats.go/jetstream"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestStartResetsOnlyAConsumerWhoseCountsAreDamaged(t *testing.T) {
	const stream, name = "sweep_v1_test", "jobs"
	store := t.TempDir()
	withServer := func(use func(jetstream.JetStream)) {
		server := must(Start(Config{Store: store, Log: slog.New(slog.DiscardHandler)}))
		defer server.Stop()
		conn := must(server.Connect())
		defer conn.Close()
		use(must(jetstream.New(conn)))
	}
	wantTaken := func(what string, want int) {
		withServer(func(js jetstream.JetStream) {
			consumer, err := js.Consumer(t.Context(), stream, name)
			if err != nil {
				t.Fatalf("with %s: %v", what, err)
			}
			if info := consumer.CachedInfo(); info.NumAckPending != want || int(info.NumPending) != 3-want {
				t.Errorf("with %s, %d messages are taken and %d wait; want %d of 3 taken", what, info.NumAckPending, info.NumPending, want)
			}
		})
	}
	withServer(func(js jetstream.JetStream) {
		must(js.CreateStream(t.Context(), jetstream.StreamConfig{Name: stream, Subjects: []string{name}}))
		consumer := must(js.CreateConsumer(t.Context(), stream, jetstream.ConsumerConfig{Durable: name}))
		for range 3 {
			must(js.Publish(t.Context(), name, nil))
		}
		must(consumer.Next())
		must(consumer.Next())
	})
	wantTaken("a sound state", 2)

	// This count is safe to allocate for, should the check miss it.
	const many = 1 << 16
	for what, numbers := range map[string][]uint64{
		"too many pending":                   {0, 0, 2, 2, many, 5, 1, 1, 0, 0},
		"too many redelivered":               {0, 0, 2, 2, 0, many, 1, 1},
		"too many redelivered after pending": {0, 0, 2, 2, 1, 5, 1, 1, 0, many, 1, 1},
	} {
		state := []byte{22, 2}
		for _, number := range numbers {
			state = binary.AppendUvarint(state, number)
		}
		if err := os.WriteFile(filepath.Join(queueDirs(store)[0], "obs", name, "o.dat"), state, 0o600); err != nil {
			t.Fatal(err)
		}
		wantTaken(what, 0)
	}
}
