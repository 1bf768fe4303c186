//go:build unix

package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"syscall"
	"time"

	"github.com/fracsweep/sweep/internal/dataset"
	_ "github.com/fracsweep/sweep/internal/pde" // This registers the kind of job whose results are read.
)

// A build is a copy of the source, with its binary in bin.
type build struct {
	name, source, scratch string
	// python is empty unless the build is compared with SciPy.
	python string
}

func (b *build) command(args ...string) *exec.Cmd {
	return exec.Command(filepath.Join(b.source, "bin", "sweep"), args...)
}

// outcome is the result of one `sweep submit` into a new directory. The time runs
// from the start of the process to its exit, and the memory is its peak resident size.
type outcome struct {
	seconds, megabytes float64
	// cpuSeconds is the processor time of all its threads.
	cpuSeconds float64
	rows       *dataset.Snapshot
}

// anyJobs is the number of jobs to expect of a search, which is not known beforehand.
const anyJobs = -1

// cpuSeconds is the processor time of a command that has ended.
func cpuSeconds(cmd *exec.Cmd) float64 {
	return (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds()
}

func (b *build) submit(grid string, jobs int, flags ...string) (outcome, error) {
	path, dir := filepath.Join(b.scratch, "grid.toml"), filepath.Join(b.scratch, "results")
	if err := errors.Join(os.RemoveAll(dir), os.WriteFile(path, []byte(grid), 0o644)); err != nil {
		return outcome{}, err
	}
	cmd := b.command(append([]string{"submit", path, "--out", dir, "--nats", ""}, flags...)...)
	start := time.Now()
	if output, err := cmd.CombinedOutput(); err != nil {
		return outcome{}, fmt.Errorf("%w\n%s", err, output)
	}
	o := outcome{seconds: time.Since(start).Seconds(), cpuSeconds: cpuSeconds(cmd)}
	o.megabytes = float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) / 1e6
	if runtime.GOOS != "darwin" { // macOS gives Maxrss in bytes, and other systems in KiB.
		o.megabytes *= 1024
	}
	var err error
	if o.rows, err = dataset.Read(dir); err == nil && jobs != anyJobs && o.rows.Rows != jobs {
		err = fmt.Errorf("%d rows, want %d", o.rows.Rows, jobs)
	}
	return o, err
}

func (o outcome) sum(column string) (total float64, err error) {
	values, err := o.rows.Numbers(column)
	for _, v := range values {
		total += v
	}
	return total, err
}

type baselineOutput struct {
	Seconds  float64 `json:"seconds"`
	CNErrMax float64 `json:"cn_err_max"`
	Rem2Sum  float64 `json:"sum_rem2_err_max"`
	UMax     float64 `json:"u_max"`
}

// runBaseline runs a Python baseline. The script measures its own time, which
// leaves out the start of Python and the imports.
func (b *build) runBaseline(script string, args ...string) (out baselineOutput, err error) {
	cmd := exec.Command(b.python, append([]string{"-B", filepath.Join(b.source, "tools", "bench", script)}, args...)...)
	cmd.Stderr = os.Stderr
	data, err := cmd.Output()
	if err != nil {
		return out, fmt.Errorf("%w\nThe baseline needs NumPy and SciPy: name a Python that has them, as in `make bench PYTHON=/usr/bin/python3`.", err)
	}
	return out, json.Unmarshal(data, &out)
}

// solved is what one job cost and gave. Its time is the row's solve_seconds.
type solved struct{ seconds, megabytes, errMax, uMax, mass float64 }

// solveOne solves a grid of one job on that many threads.
func (b *build) solveOne(grid string, threads int) (solved, error) {
	o, err := b.submit(grid, 1, "--workers", strconv.Itoa(threads))
	if err != nil {
		return solved{}, err
	}
	s := solved{megabytes: o.megabytes}
	for column, value := range map[string]*float64{"solve_seconds": &s.seconds, "cn_err_max": &s.errMax, "u_max": &s.uMax, "mass": &s.mass} {
		if *value, err = o.sum(column); err != nil {
			return solved{}, err
		}
	}
	return s, nil
}

// againstNumPy measures the time of a grid of one job, and then the same problem in baseline_heavy.py.
func (b *build) againstNumPy(grid, problem string, cells, steps int) ([]figure, error) {
	ours, err := b.solveOne(grid, 1)
	figures := []figure{cost("sweep", ours.seconds, "s")}
	if err != nil || b.python == "" {
		return figures, err
	}
	theirs, err := b.runBaseline("baseline_heavy.py", problem, strconv.Itoa(cells), strconv.Itoa(steps))
	if err != nil {
		return nil, err
	}
	figures = append(figures, cost("NumPy", theirs.Seconds, "s"), gain("sweep against NumPy", theirs.Seconds/ours.seconds, "times as fast"))
	return figures, agree(ours.uMax, theirs.UMax, 1e-7)
}
