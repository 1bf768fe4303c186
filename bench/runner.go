//go:build unix

package main

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
)

func (b *bench) runner() error {
	const grid = `problem = "advection-dispersion"
richardson = false
[grid]
alpha = { from = 0.05, to = 0.95, count = 1000 }
beta = { from = 1.05, to = 1.95, count = %d }
cells = 8
`
	for _, size := range []struct{ jobs, runs int }{{1e6, b.runs}, {1e7, 1}} {
		m, err := medians(size.runs, func() ([]float64, error) {
			o, err := b.submit(fmt.Sprintf(grid, size.jobs/1000), size.jobs)
			return []float64{o.seconds, o.megabytes}, err
		})
		if err != nil {
			return err
		}
		fmt.Printf("  %d tiny jobs (runs: %d): %.1f s, %.0f jobs/s, %.0f MB\n", size.jobs, size.runs, m[0], float64(size.jobs)/m[0], m[1])
	}
	return nil
}

func (b *bench) workers() error {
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
		return err
	}
	defer stop()
	m, err := medians(b.runs, func() (seconds []float64, err error) {
		for range 2 {
			_, stop, err := b.background("worker ready", "worker", "--nats", url, "--workers", "1")
			if err != nil {
				return nil, err
			}
			defer stop()
			o, err := b.submit(grid, jobs, "--nats", url)
			if err != nil {
				return nil, err
			}
			seconds = append(seconds, o.seconds)
		}
		return seconds, nil
	})
	if err == nil {
		fmt.Printf("  %d marched jobs: one worker %.2f s, two %.2f s, %.2f times as fast\n", jobs, m[0], m[1], m[0]/m[1])
	}
	return err
}

// background starts sweep and waits for a line of its log, whose last group it returns.
func (b *bench) background(ready string, args ...string) (found string, stop func(), err error) {
	cmd := exec.Command(b.sweep, args...)
	log, err := cmd.StderrPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return "", nil, err
	}
	stop = func() { // the figures are in by then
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
