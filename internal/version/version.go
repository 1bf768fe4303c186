// Package version identifies the running program. String is the version that --version and the version column
// show. Build is stricter, and decides whether a checkpoint may be resumed.
package version

import (
	"runtime/debug"
	"sync"
)

const release = "0.1.0"

// stamp is set by the linker in the binaries of `make dist`.
var stamp string

// String returns the version stamped by `make dist`, or else the release number followed by the commit, if the
// build recorded one. No file format or job id depends on it.
var String = sync.OnceValue(func() string {
	if stamp != "" {
		return stamp
	}
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return release
	}
	var commit, dirty string
	for _, setting := range info.Settings {
		switch {
		case setting.Key == "vcs.revision" && len(setting.Value) >= 12:
			commit = "+" + setting.Value[:12]
		case setting.Key == "vcs.modified" && setting.Value == "true":
			dirty = ".dirty"
		}
	}
	if commit == "" {
		return release
	}
	return release + commit + dirty
})
