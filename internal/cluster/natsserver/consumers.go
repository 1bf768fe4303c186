package natsserver

import (
	"encoding/binary"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
)

// resetDamagedConsumers removes each consumer's state that would keep the server
// from starting. That file has no checksum, and the server allocates for the counts
// in it unchecked, so one wrong bit can take all the machine's memory. A consumer
// without its state delivers again whatever the queue holds.
func resetDamagedConsumers(store string, log *slog.Logger) {
	queues, _ := os.ReadDir(streamsDir(store)) // A new store has no such directory.
	for _, queue := range queues {
		if !strings.HasPrefix(queue.Name(), queuePrefix) {
			continue
		}
		dir := filepath.Join(streamsDir(store), queue.Name(), "obs")
		consumers, _ := os.ReadDir(dir) // The server tells of what it cannot read.
		for _, consumer := range consumers {
			path := filepath.Join(dir, consumer.Name(), "o.dat")
			if state, err := os.ReadFile(path); err == nil && overstatesItsLength(state) && os.Remove(path) == nil {
				log.Warn("removed a consumer's damaged state from the store; running jobs may be started twice", "path", path)
			}
		}
	}
}

// overstatesItsLength reports whether a consumer's state counts more entries than it
// has bytes. After a header it is all varints: four sequences, the count of pending
// messages, then if there are any a time and a few numbers for each, and last the
// count of redelivered messages.
func overstatesItsLength(state []byte) bool {
	const magic = 22
	if len(state) < 2 || state[0] != magic || state[1] != 1 && state[1] != 2 {
		return false // The server refuses it, or knows a later layout.
	}
	numbersPerPending, rest := uint64(state[1])+1, state[2:]
	// skip passes that many numbers and returns the next, or 0 if there is none.
	skip := func(count uint64) (next uint64) {
		for range count + 1 {
			var size int
			if next, size = binary.Uvarint(rest); size <= 0 {
				return 0
			}
			rest = rest[size:]
		}
		return next
	}
	pending := skip(4)
	switch {
	case pending > uint64(len(rest)):
		return true
	case pending > 0:
		return skip(1+pending*numbersPerPending) > uint64(len(rest))
	}
	return skip(0) > uint64(len(rest))
}
