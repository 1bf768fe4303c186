package natsserver

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/nats-io/nats-server/v2/server"
)

// queuePrefix starts the name of each stream that is a sweep's queue.
const queuePrefix = "sweep_v"

func streamsDir(store string) string {
	return filepath.Join(store, server.JetStreamStoreDir, server.DEFAULT_GLOBAL_ACCOUNT, "streams")
}

// isBadMetafile matches the server's warnings about a stream that it can never read.
// A failure to read the file is not among them, since that may pass.
var isBadMetafile = regexp.MustCompile(`Missing stream (metafile|checksum)|Stream metafile .* checksums do not match|unmarshalling stream metafile`).MatchString

// clearUnreadStreams deals with the queues in the store that the server has not
// loaded. No client can see or delete those, so they would stay for ever.
func (s *Server) clearUnreadStreams(store string, log *serverLog) {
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
	streams := streamsDir(store)
	entries, _ := os.ReadDir(streams) // A new store has no such directory.
	for _, entry := range entries {
		name, path := entry.Name(), filepath.Join(streams, entry.Name())
		if loaded[name] || !strings.HasPrefix(name, queuePrefix) {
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
