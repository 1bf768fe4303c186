package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// BenchmarkUsualWork is the work that `make pgo` profiles for the compiler.
func BenchmarkUsualWork(b *testing.B) {
	const tinyJobs = `problem = "advection-dispersion"
richardson = false
[grid]
alpha = { from = 0.1, to = 0.9, count = 800 }
beta = { from = 1.1, to = 1.9, count = 800 }
cells = [6, 12]
`
	dir := b.TempDir()
	grids := []string{filepath.Join(dir, "tiny.toml")}
	if err := os.WriteFile(grids[0], []byte(tinyJobs), 0o644); err != nil {
		b.Fatal(err)
	}
	for _, name := range []string{"study", "manufactured", "two-sided", "allen-cahn", "fit"} {
		grids = append(grids, filepath.Join("..", "..", "examples", name+".toml"))
	}
	for b.Loop() {
		for _, grid := range grids {
			var output strings.Builder
			if run([]string{"sweep", "submit", grid, "--out", b.TempDir(), "--quiet"}, &output, &output) != 0 {
				b.Fatal(output.String())
			}
		}
	}
}
