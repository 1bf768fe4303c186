//go:build release

// Package compat checks this checkout against the released commit that the
// Makefile names. Run it with `make test-release`, which builds both.
package compat

import (
	"flag"
	"fmt"
	"os"
	"testing"
)

const checkout = "../.."

var (
	releaseDir = flag.String("release", "", "a copy of the released commit, with its binary in bin")
	apidiff    = flag.String("apidiff", "", "the apidiff program")
)

func TestMain(m *testing.M) {
	if flag.Parse(); *releaseDir == "" || *apidiff == "" {
		fmt.Fprintln(os.Stderr, "These tests need -release and -apidiff. Run them with `make test-release`.")
		os.Exit(2)
	}
	m.Run()
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
