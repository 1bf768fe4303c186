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

// These groups need a fake solver, synthetic rows or internal functions. The sweep
// binary offers none of those, so the figures come from Go benchmarks.
func init() {
	register(
		group{name: "parts/workers", about: "64 workers whose solver only waits", mostRuns: 3,
			round: goBenchmark("BenchmarkSixtyFourWorkers", "1x")},
		group{name: "parts/thousand", about: "1,000 workers whose solver waits 2 s", mostRuns: 1,
			round: goBenchmark("BenchmarkThousandWorkers", "1x"), target: gain("efficiency", 95, "%efficiency")},
		group{name: "parts/report", about: "reports of a million rows", mostRuns: 1,
			round: goBenchmark("BenchmarkMillionRows", "1x")},
		group{name: "parts/formulas", about: "the paper's second example typed out", mostRuns: 3,
			round: goBenchmark("BenchmarkTypedOut", "1s")},
	)
}

// goBenchmark returns a function that runs the named Go benchmark in a build's source.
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

// findBenchmark returns the folder that holds a benchmark. It searches by name,
// because packages move between releases.
func findBenchmark(source, name string) (dir string, err error) {
	err = fs.WalkDir(os.DirFS(source), ".", func(path string, _ fs.DirEntry, err error) error {
		if path == "bin" { // The checkout's bin holds copies of the releases.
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

// parseBenchmark reads the output of `go test -bench`. Each result is a line with
// the benchmark's name, the number of iterations, and pairs of a value and its unit.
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
