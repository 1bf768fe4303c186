package natsserver_test

import (
	"os/exec"
	"strings"
	"testing"
)

// A program that brings its own broker should not have to compile and link ours.
func TestLibrariesDoNotLinkTheServer(t *testing.T) {
	for path, want := range map[string]bool{"../../../worker": false, "../../../coordinator": false, ".": true} {
		deps, err := exec.CommandContext(t.Context(), "go", "list", "-deps", path).CombinedOutput()
		if err != nil {
			t.Fatalf("go list %s: %v\n%s", path, err, deps)
		}
		if got := strings.Contains(string(deps), "github.com/nats-io/nats-server/"); got != want {
			t.Errorf("%s links the NATS server: %v, want %v", path, got, want)
		}
	}
}
