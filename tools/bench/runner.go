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

func tinyJobs(jobs int) func(*build) ([]figure, error) {
	const grid = `problem = "advection-dispersion"
richardson = false
[grid]
alpha = { from = 0.05, to = 0.95, count = 1000 }
beta = { from = 1.05, to = 1.95, count = %d }
cells = 8
`
	return func(b *build) ([]figure, error) {
		o, err := b.submit(fmt.Sprintf(grid, jobs/1000), jobs)
		return []figure{gain("rate", float64(jobs)/o.seconds, "jobs/s"), cost("memory", o.megabytes, "MB")}, err
	}
}

func workers(b *build) ([]figure, error) {
	const jobs = 400
	const grid = `problem = "advection-dispersion"
richardson = false
method = "march"
[grid]
alpha = 0.5
beta = { from = 1.05, to = 1.95, count = 400 }
cells = 2048
`
	var seconds [2]float64
	err := b.withSweepRun(grid, false, func(s *sweepRun) error {
		for i := range seconds {
			if _, err := s.start("worker", "--workers", "1", "--nats", s.url).await("worker ready"); err != nil {
				return err
			}
			o, err := b.submit(grid, jobs, "--nats", s.url)
			if err != nil {
				return err
			}
			seconds[i] = o.seconds
		}
		return nil
	})
	return []figure{cost("one worker", seconds[0], "s"), cost("two workers", seconds[1], "s"),
		gain("two against one", seconds[0]/seconds[1], "times as fast")}, err
}

// goBenchmark returns a function that runs the named Go benchmark in a build's source.
func goBenchmark(name, benchtime string) func(*build) ([]figure, error) {
	return func(b *build) ([]figure, error) {
		dir, err := findBenchmark(b.source, name)
		if err != nil && b.name != "current" { // The benchmark is newer than the release.
			return nil, nil
		}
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
			figures = append(figures, figure{strings.TrimPrefix(fields[0], "Benchmark"), value, unit, unit == "%efficiency" || unit == "%held"})
		}
	}
	return figures
}
