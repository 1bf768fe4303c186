//go:build unix

package main

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
)

// These figures need a stand-in or made-up rows, so they come from Go benchmarks.
func init() {
	register(
		group{name: "parts/workers", about: "64 workers whose solver only waits", mostRuns: 3,
			round: goBenchmark("BenchmarkSixtyFourWorkers", "1x")},
		group{name: "parts/thousand", about: "1,000 workers whose solver waits 2 s", mostRuns: 1, unreleased: true,
			round: goBenchmark("BenchmarkThousandWorkers", "1x"), targets: []target{{unit: "%efficiency", least: 95}}},
		group{name: "parts/report", about: "reports of a million rows", mostRuns: 1,
			round: goBenchmark("BenchmarkMillionRows", "1x")},
		group{name: "parts/formulas", about: "the paper's second example typed out", mostRuns: 3,
			round: goBenchmark("BenchmarkTypedOut", "1s")},
	)
}

// goBenchmark is a round that runs the build's own copy of a benchmark.
func goBenchmark(name, benchtime string) func(*build) ([]figure, error) {
	return func(b *build) ([]figure, error) {
		dir, err := findBenchmark(b.source, name)
		if err != nil {
			return nil, err
		}
		cmd := exec.Command("go", "test", "-run", "^$", "-bench", "^"+name+"$", "-benchtime", benchtime)
		cmd.Dir = dir
		output, err := cmd.CombinedOutput()
		if err != nil {
			return nil, fmt.Errorf("%w\n%s", err, output)
		}
		figures := parseBenchmark(string(output), name)
		if len(figures) == 0 {
			return nil, fmt.Errorf("%s gave no figure:\n%s", name, output)
		}
		return figures, nil
	}
}

// findBenchmark returns a benchmark's folder, which may differ between builds.
func findBenchmark(source, name string) (dir string, err error) {
	err = fs.WalkDir(os.DirFS(source), ".", func(path string, _ fs.DirEntry, err error) error {
		if path == "bin" { // It holds the copy of the release.
			return fs.SkipDir
		}
		if err != nil || !strings.HasSuffix(path, "_test.go") {
			return err
		}
		text, err := os.ReadFile(filepath.Join(source, path))
		if bytes.Contains(text, []byte("\nfunc "+name+"(")) {
			dir = filepath.Join(source, filepath.Dir(path))
			return fs.SkipAll
		}
		return err
	})
	if err == nil && dir == "" {
		err = fmt.Errorf("no package in %s has %s", source, name)
	}
	return dir, err
}

// parseBenchmark reads lines of a name, a count, and pairs of a value and a unit.
func parseBenchmark(output, name string) (figures []figure) {
	for line := range strings.Lines(output) {
		fields := strings.Fields(line)
		for i := 2; i+1 < len(fields) && strings.HasPrefix(fields[0], name); i += 2 {
			value, err := strconv.ParseFloat(fields[i], 64)
			if err != nil {
				break
			}
			unit := fields[i+1]
			if unit == "ns/op" {
				value, unit = value/1e9, "s"
			}
			figures = append(figures, figure{strings.TrimPrefix(fields[0], "Benchmark"), value, unit, unit == "%efficiency"})
		}
	}
	return figures
}
