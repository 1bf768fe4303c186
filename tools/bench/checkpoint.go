//go:build unix

package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/fracsweep/sweep/internal/dataset"
)

const (
	allenCahn = `richardson = %t
[problem]
dimensions = %d
initial = "sin(3*pi*x) * sin(2*pi*y) * cos(5*x*y)"
reaction = "u - u^3"
[grid]
beta = 1.6
k_beta = 0.001
t_end = 2
cells = %d
steps = %d
`
	defaultCheckpoint = 5 * time.Minute
)

// sweepRun holds the files and the processes of one sweep.
type sweepRun struct {
	*build
	grid, dir string
	// url is empty for a local run.
	url     string
	started []*process
}

// process is a sweep command whose standard error goes to a file.
type process struct {
	*exec.Cmd
	log   string
	ended chan struct{}
	err   error
}

// withSweepRun calls measure with a new results directory, and a new broker unless
// the run is local. Afterwards it kills the processes that are still running.
func (b *build) withSweepRun(grid string, local bool, measure func(*sweepRun) error) error {
	scratch, err := os.MkdirTemp(b.scratch, "run")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	s := &sweepRun{build: b, grid: filepath.Join(scratch, "grid.toml"), dir: filepath.Join(scratch, "results")}
	if err := os.WriteFile(s.grid, []byte(grid), 0o644); err != nil {
		return err
	}
	defer func() {
		for _, p := range s.started {
			p.stop(os.Kill)
		}
	}()
	if !local {
		server := s.start("server", "--listen", "127.0.0.1:0", "--store", filepath.Join(scratch, "broker"))
		if s.url, err = server.await(`url=(\S+)\s`); err != nil {
			return err
		}
	}
	return measure(s)
}

// start starts a sweep command. If it cannot be started, await returns the error.
func (s *sweepRun) start(args ...string) *process {
	p := &process{Cmd: s.command(args...), log: fmt.Sprint(s.dir, len(s.started), ".log"), ended: make(chan struct{})}
	s.started = append(s.started, p)
	log, err := os.Create(p.log)
	if p.Stderr = log; err == nil {
		err = errors.Join(p.Start(), log.Close())
	}
	go func() {
		defer close(p.ended)
		if p.err = err; err == nil {
			p.err = p.Wait()
		}
	}()
	return p
}

// solvers starts a submit. It also returns the process that solves on one thread:
// a new worker, or in a local run the submit itself.
func (s *sweepRun) solvers(checkpoint time.Duration) (submit, solver *process) {
	args := []string{"submit", s.grid, "--out", s.dir, "--checkpoint", checkpoint.String(), "--ack-wait", "1s", "--nats", s.url}
	if s.url == "" {
		submit = s.start(append(args, "--workers", "1")...)
		return submit, submit
	}
	return s.start(args...), s.worker()
}

func (s *sweepRun) worker() *process {
	return s.start("worker", "--workers", "1", "--log-level", "debug", "--nats", s.url)
}

func (p *process) stop(signal os.Signal) {
	if p.Process != nil {
		_ = p.Process.Signal(signal) // It may have ended.
	}
	<-p.ended
}

// await waits until the log matches a pattern, and returns the last submatch.
func (p *process) await(pattern string) (string, error) {
	for re, over := regexp.MustCompile(pattern), false; ; {
		log, _ := os.ReadFile(p.log) // If the log is missing, p.err says why.
		if match := re.FindSubmatch(log); match != nil {
			return string(match[len(match)-1]), nil
		}
		if over {
			return "", errors.Join(p.err, fmt.Errorf("sweep %s never said %q:\n%s", p.Args[1], pattern, log))
		}
		select {
		case <-p.ended:
			over = true
		case <-time.After(10 * time.Millisecond):
		}
	}
}

// finish waits for a submit, and returns the mass of its one row.
func (s *sweepRun) finish(submit *process) (float64, error) {
	if _, err := submit.await("Solved 1 job"); err != nil {
		return 0, err
	}
	<-submit.ended
	rows, err := dataset.Read(s.dir)
	if err != nil {
		return 0, err
	}
	return outcome{rows: rows}.sum("mass")
}

// cpu is the processor time of a process that has ended, and of its children.
func (p *process) cpu() time.Duration { return p.ProcessState.UserTime() + p.ProcessState.SystemTime() }

// awaitCPU waits until the process has used that much processor time, or has
// ended. On a system without /proc it counts wall-clock time instead.
func (p *process) awaitCPU(want time.Duration) {
	const tick = 10 * time.Millisecond
	for start, used := time.Now(), time.Duration(0); used < want; {
		select {
		case <-p.ended:
			return
		case <-time.After(tick):
		}
		stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", p.Process.Pid))
		if fields := strings.Fields(string(stat)); len(fields) > 14 {
			user, _ := strconv.Atoi(fields[13])
			system, _ := strconv.Atoi(fields[14])
			used = time.Duration(user+system) * tick
		} else {
			used = time.Since(start)
		}
	}
}

// resume interrupts a job at 70% of its time, and measures how long the rest takes.
// The clock starts at the signal, so the time includes the second that the broker
// waits before it gives a killed worker's job to another worker.
func resume(b *build) ([]figure, error) {
	grid := fmt.Sprintf(allenCahn, true, 2, 64, 2000)
	var full, fullCPU time.Duration
	var want float64
	if err := b.withSweepRun(grid, true, func(s *sweepRun) (err error) {
		start := time.Now()
		submit, _ := s.solvers(0)
		if want, err = s.finish(submit); err == nil {
			full, fullCPU = time.Since(start), submit.cpu()
		}
		return err
	}); err != nil {
		return nil, err
	}
	figures := []figure{cost("undisturbed", full.Seconds(), "s"), cost("undisturbed", fullCPU.Seconds(), "s of CPU")}
	for _, c := range []struct {
		name       string
		local      bool
		signal     os.Signal
		checkpoint time.Duration
	}{
		// The default checkpoint interval is 1/24 of a two-hour job, so the same fraction is used here.
		{"its worker is killed", false, os.Kill, fullCPU / 24},
		{"SIGTERM before any checkpoint", false, syscall.SIGTERM, defaultCheckpoint},
		{"a local submit is killed", true, os.Kill, fullCPU / 24},
	} {
		if err := b.withSweepRun(grid, c.local, func(s *sweepRun) error {
			submit, solver := s.solvers(c.checkpoint)
			solver.awaitCPU(fullCPU * 7 / 10)
			start := time.Now()
			if solver.stop(c.signal); c.local {
				submit, solver = s.solvers(c.checkpoint)
			} else {
				solver = s.worker()
			}
			mass, err := s.finish(submit)
			rest := time.Since(start)
			if err != nil || mass != want {
				return errors.Join(err, fmt.Errorf("the mass is %g, and %g undisturbed", mass, want))
			}
			solver.stop(syscall.SIGTERM)
			text, err := solver.await(`resuming a job.* (\d+)% done`)
			done, _ := strconv.ParseFloat(text, 64) // The pattern matches only digits.
			figures = append(figures, gain(c.name+": resumed at", done, "%"), cost(c.name+": the rest takes", 100*rest.Seconds()/full.Seconds(), "% of the full time"),
				cost(c.name+": the rest takes", 100*solver.cpu().Seconds()/fullCPU.Seconds(), "% of the full CPU time"))
			return err
		}); err != nil {
			return nil, fmt.Errorf("%s: %w", c.name, err)
		}
	}
	return figures, nil
}

// saveOnce measures the size and the time of one checkpoint. It takes a checkpoint
// from step 10 or later: by then the state has its full size, as it holds the
// earlier steps from which the solver guesses the next one.
func saveOnce(b *build) (figures []figure, err error) {
	grid := fmt.Sprintf(allenCahn, false, 3, 128, 1000)
	add := func(name string, took time.Duration) {
		figures = append(figures, cost(name, took.Seconds(), "s"), cost(name, 100*took.Seconds()/defaultCheckpoint.Seconds(), "% of the default interval"))
	}
	err = b.withSweepRun(grid, false, func(s *sweepRun) error {
		_, worker := s.solvers(time.Second)
		const saved = `"saved a job".*step \d\d+ of.*`
		size, err := worker.await(saved + `bytes=(\d+)`)
		if err != nil {
			return err
		}
		text, _ := worker.await(saved + `took=(\S+)\s`)
		took, err := time.ParseDuration(text)
		bytes, _ := strconv.ParseInt(size, 10, 64) // The pattern matches only digits.
		figures = append(figures, cost("size", float64(bytes)/1e6, "MB"))
		add("to the broker", took)
		return err
	})
	if err != nil {
		return nil, err
	}
	// A local run logs a save only when it is stopped. The time is therefore
	// measured from Ctrl-C, and includes the rest of the current step.
	err = b.withSweepRun(grid, true, func(s *sweepRun) error {
		submit, _ := s.solvers(defaultCheckpoint)
		if _, err := submit.await(`running at [1-9]`); err != nil {
			return err
		}
		start := time.Now()
		if err := submit.Process.Signal(os.Interrupt); err != nil {
			return err
		}
		_, err := submit.await(`saved a job before stopping.*step \d\d+ of`)
		add("to the results directory, from Ctrl-C", time.Since(start))
		return err
	})
	return figures, err
}
