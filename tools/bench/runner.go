//go:build unix

package main

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

func init() {
	register(
		group{name: "runner/million", about: "a million tiny jobs", round: tinyJobs(1e6)},
		group{name: "runner/ten-million", about: "ten million tiny jobs", round: tinyJobs(1e7), mostRuns: 1},
		group{name: "workers", about: "400 marched jobs through sweep server", round: workers},
	)
}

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
	url, stop, err := b.background(`url=(\S+)`, "server", "--listen", "127.0.0.1:0", "--store", filepath.Join(b.scratch, "broker"))
	if err != nil {
		return nil, err
	}
	defer stop()
	var seconds [2]float64
	for i := range seconds {
		_, stop, err := b.background("worker ready", "worker", "--nats", url, "--workers", "1")
		if err != nil {
			return nil, err
		}
		defer stop()
		o, err := b.submit(grid, jobs, "--nats", url)
		if err != nil {
			return nil, err
		}
		seconds[i] = o.seconds
	}
	return []figure{cost("one worker", seconds[0], "s"), cost("two workers", seconds[1], "s"),
		gain("two against one", seconds[0]/seconds[1], "times as fast")}, nil
}

// background starts sweep and waits until a line of its log matches the pattern
// ready. It returns the pattern's last submatch, and a function that stops the process.
func (b *build) background(ready string, args ...string) (found string, stop func(), err error) {
	cmd := b.command(args...)
	log, err := cmd.StderrPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return "", nil, err
	}
	stop = func() { // Errors are ignored, because the measurement is over by then.
		_ = cmd.Process.Signal(os.Interrupt)
		_ = cmd.Wait()
	}
	pattern, said := regexp.MustCompile(ready), []string{}
	for lines := bufio.NewScanner(log); lines.Scan(); said = append(said, lines.Text()) {
		if match := pattern.FindStringSubmatch(lines.Text()); match != nil {
			go func() { _, _ = io.Copy(io.Discard, log) }()
			return match[len(match)-1], stop, nil
		}
	}
	stop()
	return "", nil, fmt.Errorf("sweep %s did not start:\n%s", args[0], strings.Join(said, "\n"))
}
