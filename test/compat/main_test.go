//go:build release

// Package compat checks this checkout against the released commits that the
// Makefile names. Run it with `make test-release`, which builds them all.
package compat

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const checkout = "../.."

// formats gives the newest file format that each release knows.
var formats = map[string]int{"90a3743": 1, "868133b": 2}

// release is a copy of a released commit's source, with its binary.
type release struct {
	commit, dir string
	program     program
	format      int
}

var (
	// releases are in the order of the flags, oldest first.
	releases []release
	apidiff  = flag.String("apidiff", "", "the apidiff program")
)

func addRelease(dir string) error {
	for commit, format := range formats {
		if strings.Contains(filepath.Base(dir), commit) {
			releases = append(releases, release{commit, dir, builtIn(dir), format})
			return nil
		}
	}
	return fmt.Errorf("the folder is not named after any of the releases %v", formats)
}

func TestMain(m *testing.M) {
	flag.Func("release", "a copy of a released commit, with its binary in bin; give each release, oldest first", addRelease)
	if flag.Parse(); len(releases) != len(formats) {
		fmt.Fprintln(os.Stderr, "These tests need -release for each release. Run them with `make test-release`.")
		os.Exit(2)
	}
	m.Run()
}

// forEachRelease runs a parallel subtest for each release.
func forEachRelease(t *testing.T, test func(*testing.T, release)) {
	t.Parallel()
	for _, r := range releases {
		t.Run(r.commit, func(t *testing.T) {
			t.Parallel()
			test(t, r)
		})
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
