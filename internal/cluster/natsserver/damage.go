package natsserver

import (
	"encoding/binary"
	"log/slog"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/nats-io/nats-server/v2/server"
)

// queueDirs lists the directories of the streams in a store that are queues of sweep.
func queueDirs(store string) (dirs []string) {
	streams := filepath.Join(store, server.JetStreamStoreDir, server.DEFAULT_GLOBAL_ACCOUNT, "streams")
	entries, _ := os.ReadDir(streams) // A new store has no such directory.
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), "sweep_v") {
			dirs = append(dirs, filepath.Join(streams, entry.Name()))
		}
	}
	return dirs
}

// isBadMetafile matches the server's warnings that a stream's description, its metafile, is missing or corrupt. It
// does not match an I/O error, which may be temporary.
var isBadMetafile = regexp.MustCompile(`Missing stream (metafile|checksum)|Stream metafile .* checksums do not match|unmarshalling stream metafile`).MatchString

// removeDamagedQueues looks at the queues in the store that the server did not load. No client can see or delete those.
// It removes the ones with a damaged metafile, and warns about the other unloaded queues.
func (s *Server) removeDamagedQueues(store string, log *serverLog) {
	info, err := s.nats.Jsz(&server.JSzOptions{Accounts: true, Streams: true})
	if err != nil {
		return
	}
	loaded := map[string]bool{}
	for _, account := range info.AccountDetails {
		for _, stream := range account.Streams {
			loaded[stream.Name] = true
		}
	}
	for _, path := range queueDirs(store) {
		name := filepath.Base(path)
		if loaded[name] {
			continue
		}
		damaged := false
		for warning := range log.badMetafiles.Range {
			damaged = damaged || strings.Contains(warning.(string), name)
		}
		if damaged && os.RemoveAll(path) == nil {
			log.log.Warn("removed a damaged queue from the store; its sweep sends the missing jobs again when it is submitted", "path", path)
		} else {
			log.log.Warn("cannot load a queue in the store; mend the cause and restart, or delete it", "path", path)
		}
	}
}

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
// header, the state is a list of varints: four sequence numbers; the count of pending messages; if that is not 0, a
// time and then a few numbers per message; and the count of redelivered messages.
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
