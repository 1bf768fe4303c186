//go:build release

package compat

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

func TestExportedAPIKeepsWorking(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		for _, change := range breakingChanges(t, "github.com/fracsweep/sweep", r.dir, checkout) {
			t.Error(change)
		}
	})
}

// The comparison reads apidiff's text, so it has to be shown to catch a break.
func TestBreakingChangesAreFound(t *testing.T) {
	t.Parallel()
	module := func(version int, fields string) string {
		dir := t.TempDir()
		source := fmt.Sprintf("package schema\nconst FormatVersion = %d\ntype Job struct{ %s }\n", version, fields)
		check(t, os.Mkdir(filepath.Join(dir, "schema"), 0o755))
		check(t, os.WriteFile(filepath.Join(dir, "schema", "schema.go"), []byte(source), 0o644))
		check(t, os.WriteFile(filepath.Join(dir, "go.mod"), []byte("module example\n"), 0o644))
		return dir
	}
	before := module(2, "Cells int")
	for name, c := range map[string]struct {
		after string
		want  int
	}{
		"a raised format and a new field": {module(3, "Cells, Steps int"), 0},
		"a lowered format":                {module(1, "Cells int"), 1},
		"a renamed field":                 {module(2, "Nodes int"), 1},
		"a struct that == cannot compare": {module(2, "Cells int; Own []int"), 1},
	} {
		if got := breakingChanges(t, "example", before, c.after); len(got) != c.want {
			t.Errorf("%s: got %q, want %d changes", name, got, c.want)
		}
	}
}

// movedInternalType matches the few names whose types 868133b documents as internal and
// free to change. A program cannot name such a type, so moving it breaks no declaration.
var movedInternalType = regexp.MustCompile(
	`^- \./schema\.(\(\*Grid\)\.File|\(\*Tables\)\.(Runs|Failures)|Tables\.(Parameters|Measures|Sides)): changed from \S* ?\S*/internal/`)

// breakingChanges lists the incompatible changes between two copies of a module.
func breakingChanges(t *testing.T, module, before, after string) (changes []string) {
	t.Helper()
	if *apidiff == "" {
		t.Fatal("This test needs -apidiff. Run it with `make test-release`.")
	}
	run := func(dir string, args ...string) string {
		cmd := exec.Command(*apidiff, append([]string{"-m"}, args...)...)
		cmd.Dir = dir
		return sweeptest.Start(t, cmd).Exit(0).Stdout()
	}
	released := filepath.Join(t.TempDir(), "api")
	run(before, "-w", released, module)
	// No program can import a package main, so moving one breaks nothing.
	list := exec.Command("go", "list", "-f", `{{if eq .Name "main"}}- package {{.ImportPath}}: removed{{end}}`, "./...")
	list.Dir = before
	harmless := slices.Collect(strings.Lines(sweeptest.Start(t, list).Exit(0).Stdout()))
	for line := range strings.Lines(run(after, "-incompatible", released, module)) {
		if slices.Contains(harmless, line) || movedInternalType.MatchString(line) {
			continue
		}
		var from, to int
		if _, err := fmt.Sscanf(line, "- ./schema.FormatVersion: value changed from %d to %d\n", &from, &to); err != nil || to < from {
			changes = append(changes, strings.TrimSpace(line))
		}
	}
	return changes
}
