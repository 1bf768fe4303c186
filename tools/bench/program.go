//go:build unix

package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	_ "github.com/fracsweep/sweep/internal/program" // This lets package dataset read the results.
)

// emptyFunction measures the runner's overhead for each job of an empty Python function. For comparison it runs the
// same number of the equation's smallest jobs.
func emptyFunction(b *build) ([]figure, error) {
	const jobs = 1_000_000
	const grid = `[program]
function = "nothing.py:run"
outputs = ["y"]
[grid]
a = { from = 1, to = 1000, step = 1 }
b = { from = 0.05, to = 0.95, count = 1000 }
`
	if b.name != "current" { // The releases run no programs.
		return nil, nil
	}
	if err := os.WriteFile(filepath.Join(b.scratch, "nothing.py"), []byte("def run(a, b):\n    return {'y': a}\n"), 0o644); err != nil {
		return nil, err
	}
	o, err := b.submit(grid, jobs, "--workers", "2")
	if err != nil {
		return nil, err
	}
	if sum, err := o.sum("y"); err != nil || sum != 500.5*jobs {
		return nil, errors.Join(err, fmt.Errorf("the outputs sum to %v", sum))
	}
	builtIn, err := tinyJobs(jobs)(b)
	if err != nil {
		return nil, err
	}
	rate := jobs / o.seconds
	return []figure{gain("rate", rate, "jobs/s"), cost("memory", o.megabytes, "MB"), gain("against the equation's tiny jobs", rate/builtIn[0].value, "times as fast")}, nil
}

// emptyCommand measures the runner's overhead when it starts a process for each job. It compares that with xargs, which
// stores no results.
func emptyCommand(b *build) ([]figure, error) {
	const jobs = 10_000
	if b.name != "current" {
		return nil, nil
	}
	o, err := b.submit(fmt.Sprintf("[program]\ncommand = \"true {n}\"\n[grid]\nn = { from = 1, to = %d, step = 1 }\n", jobs), jobs, "--workers", "2")
	if err != nil {
		return nil, err
	}
	xargs := exec.Command("xargs", "-P2", "-n1", "true")
	xargs.Stdin = strings.NewReader(strings.Repeat("1\n", jobs))
	start := time.Now()
	if output, err := xargs.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("xargs: %w\n%s", err, output)
	}
	seconds := time.Since(start).Seconds()
	return []figure{gain("sweep", jobs/o.seconds, "jobs/s"), gain("xargs -P2", jobs/seconds, "jobs/s"), gain("sweep against xargs", seconds/o.seconds, "times as fast")}, nil
}
