// Package version identifies the running program. String is the version that --version and the version column
// show. Build is stricter, and decides whether a checkpoint may be resumed.
package version

import (
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"runtime"
	"runtime/debug"
	"slices"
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

// Build returns a string that differs between programs that might compute different results. If String names a
// clean commit, Build is the same as String, so that builds of that commit for different processors match.
// Otherwise it adds a hash of the executable, which the first call has to read.
var Build = sync.OnceValue(func() string {
	info, _ := debug.ReadBuildInfo()
	return build(String(), info, self)
})

func build(version string, info *debug.BuildInfo, p program) string {
	// The commit does not identify the source if a dependency is replaced, for example by a local folder.
	pinned := info != nil && !slices.ContainsFunc(info.Deps, func(m *debug.Module) bool { return m.Replace != nil })
	if pinned && regexp.MustCompile(`\+[0-9a-f]{12}$`).MatchString(version) {
		return version
	}
	sum, err := p.hash()
	if err != nil {
		sum = rand.Text() // An unreadable executable must not match any other build.
	}
	return version + " " + sum
}

// Executable returns a path that starts the running program, or an error if that file has since changed.
func Executable() (string, error) { return self.path, self.checkUnchanged() }

// program is an executable file, with its size and modification time when the process started.
type program struct {
	path string
	info os.FileInfo
}

var self = func() program {
	// On Linux this is the running program even after an upgrade replaced its file.
	path := "/proc/self/exe"
	if runtime.GOOS != "linux" {
		path, _ = os.Executable() // checkUnchanged reports a failure later.
	}
	return programAt(path)
}()

func programAt(path string) program {
	info, _ := os.Stat(path) // checkUnchanged reports a failure later.
	return program{path, info}
}

func (p program) checkUnchanged() error {
	now, err := os.Stat(p.path)
	if err == nil && (p.info == nil || !now.ModTime().Equal(p.info.ModTime()) || now.Size() != p.info.Size()) {
		return errors.New("the program's file has changed since it was started")
	}
	return err
}

func (p program) hash() (string, error) {
	file, err := os.Open(p.path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	sum := sha256.New()
	_, err = io.Copy(sum, file)
	return fmt.Sprintf("%.12x", sum.Sum(nil)), errors.Join(err, p.checkUnchanged())
}
