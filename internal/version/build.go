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

// Build tells programs apart that may solve differently. It is String if that
// names the source, which builds for other processors may share. Otherwise it
// adds a hash of the program, which takes a moment the first time.
var Build = sync.OnceValue(func() string {
	info, _ := debug.ReadBuildInfo()
	return build(String(), info, self)
})

func build(version string, info *debug.BuildInfo, p program) string {
	// A commit says nothing of a module that is taken from another folder.
	pinned := info != nil && !slices.ContainsFunc(info.Deps, func(m *debug.Module) bool { return m.Replace != nil })
	if pinned && regexp.MustCompile(`\+[0-9a-f]{12}$`).MatchString(version) {
		return version
	}
	sum, err := p.hash()
	if err != nil {
		sum = rand.Text() // A program that cannot be read is like no other.
	}
	return version + " " + sum
}

// Executable returns a path that starts this very program.
func Executable() (string, error) { return self.path, self.check() }

// program is an executable file as it was when the process began.
type program struct {
	path string
	info os.FileInfo
}

var self = func() program {
	// On Linux this is the running program even after an upgrade replaced its file.
	path := "/proc/self/exe"
	if runtime.GOOS != "linux" {
		path, _ = os.Executable() // Without it, check fails.
	}
	return programAt(path)
}()

func programAt(path string) program {
	info, _ := os.Stat(path) // Without it, check fails.
	return program{path, info}
}

func (p program) check() error {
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
	return fmt.Sprintf("%.12x", sum.Sum(nil)), errors.Join(err, p.check())
}
