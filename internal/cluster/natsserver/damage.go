package natsserver

import (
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

// removeDamagedQueues looks at the queues in the store that the server did not load. No client can see or delete
// those. It removes the ones with a damaged metafile, and warns about the others.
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
