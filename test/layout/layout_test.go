// Package layout_test checks the rules of docs/design.md on folders and imports.
package layout_test

import (
	"io/fs"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/fracsweep/sweep/"

// The runner knows a job only as named values and columns, so that it can serve
// any kind of job. It must not import the equation, directly or through another package.
func TestRunnerDoesNotImportTheEquation(t *testing.T) {
	for _, runner := range []string{
		"internal/job", "internal/cluster/broker", "internal/cluster/message",
		"internal/dataset", "internal/search", "internal/report",
	} {
		list := exec.Command("go", "list", "-deps", module+runner)
		list.Stderr = os.Stderr
		output, err := list.Output()
		imports := strings.Fields(string(output))
		if err != nil || !slices.Contains(imports, module+runner) {
			t.Fatalf("go list gives %q for %s, error %v", output, runner, err)
		}
		for _, forbidden := range []string{"solver", "schema", "internal/pde"} {
			within := func(path string) bool { return strings.HasPrefix(path+"/", module+forbidden+"/") }
			if i := slices.IndexFunc(imports, within); i >= 0 {
				t.Errorf("%s depends on %s", runner, imports[i])
			}
		}
	}
}

func TestInternalHasFewFolders(t *testing.T) {
	const most = 13
	entries, err := os.ReadDir("../../internal")
	if err != nil {
		t.Fatal(err)
	}
	if folders := slices.DeleteFunc(entries, func(e fs.DirEntry) bool { return !e.IsDir() }); len(folders) > most {
		t.Errorf("internal has %d folders, want at most %d; group them by subject: %v", len(folders), most, folders)
	}
}
