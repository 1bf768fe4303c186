package natsserver

import (
	"encoding/binary"
	"log/slog"
	"os"
	"path/filepath"
)

// resetDamagedConsumers deletes each consumer state file (obs/*/o.dat) whose counts are impossible. The file has no
// checksum, and nats-server 2.15 allocates memory for its counts unchecked. So after one wrong bit the server may
// fill the machine's memory and never start. Other servers need the file, or the store, deleted by hand. A consumer
// without its state redelivers whatever the queue holds.
func resetDamagedConsumers(store string, log *slog.Logger) {
	for _, queue := range queueDirs(store) {
		consumers, _ := os.ReadDir(filepath.Join(queue, "obs")) // The server reports what it cannot read.
		for _, consumer := range consumers {
			path := filepath.Join(queue, "obs", consumer.Name(), "o.dat")
			if state, err := os.ReadFile(path); err == nil && overstatesItsLength(state) && os.Remove(path) == nil {
				log.Warn("removed a consumer's damaged state from the store; running jobs may be started twice", "path", path)
			}
		}
	}
}

// overstatesItsLength reports whether a consumer's state claims more entries than it has bytes. After a two-byte
// header, the state is a list of varints: four sequences; the count of pending messages; if that is not 0, a time
// and then a few numbers per message; and the count of redelivered messages.
func overstatesItsLength(state []byte) bool {
	const magic = 22
	if len(state) < 2 || state[0] != magic || state[1] != 1 && state[1] != 2 {
		return false // The server refuses it, or knows a later layout.
	}
	numbersPerPending, rest := uint64(state[1])+1, state[2:]
	// skip reads past count numbers and returns the next one, or 0 if there is none.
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
