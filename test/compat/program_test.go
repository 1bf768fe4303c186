//go:build release

package compat

import (
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestReleasesRefuseTheDirectoryOfAProgramUntouched(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		dir := current.solveExample(t, "program")
		results := filepath.Join(dir, "results")
		contents := func() map[string]string {
			files := map[string]string{}
			check(t, filepath.WalkDir(results, func(path string, _ fs.DirEntry, err error) error {
				data, _ := os.ReadFile(path) // A folder has none.
				files[path] = string(data)
				return err
			}))
			return files
		}
		before, grid := contents(), filepath.Join(dir, "grid.toml")
		r.program.runIn(t, dir, "init")
		for _, args := range [][]string{{"report", results}, {"submit", grid, "--out", results}, {"submit", grid, "--out", results, "--overwrite"}} {
			if said := r.program.start(t, args...).Exit(1).Stderr(); !strings.Contains(said, "format version 3") {
				t.Errorf("%v says %s", args, said)
			}
		}
		if !maps.Equal(before, contents()) {
			t.Error("the release changed the directory")
		}
	})
}
