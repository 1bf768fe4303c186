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
	"slices"
	"syscall"
	"time"

	"github.com/fracsweep/sweep/internal/dataset"
)

type bench struct {
	sweep, python, baseline, scratch string
	runs                             int
}

// outcome is one `sweep submit` into a new directory, from process start to exit.
type outcome struct {
	seconds, megabytes float64
	rows               *dataset.Snapshot
}

func (b *bench) submit(grid string, jobs int, flags ...string) (outcome, error) {
	path, dir := filepath.Join(b.scratch, "grid.toml"), filepath.Join(b.scratch, "results")
	if err := errors.Join(os.RemoveAll(dir), os.WriteFile(path, []byte(grid), 0o644)); err != nil {
		return outcome{}, err
	}
	cmd := exec.Command(b.sweep, append([]string{"submit", path, "--out", dir, "--nats", ""}, flags...)...)
	start := time.Now()
	if output, err := cmd.CombinedOutput(); err != nil {
		return outcome{}, fmt.Errorf("%w\n%s", err, output)
	}
	o := outcome{seconds: time.Since(start).Seconds()}
	o.megabytes = float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) / 1e6
	if runtime.GOOS != "darwin" { // which alone counts in bytes
		o.megabytes *= 1024
	}
	var err error
	if o.rows, err = dataset.Read(dir); err == nil && o.rows.Rows != jobs {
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
}

// runBaseline takes the script's own time, which leaves out Python's start and imports.
func (b *bench) runBaseline(args ...string) (out baselineOutput, err error) {
	cmd := exec.Command(b.python, append([]string{b.baseline}, args...)...)
	cmd.Stderr = os.Stderr
	data, err := cmd.Output()
	if err != nil {
		return out, fmt.Errorf("%w\nThe baseline needs NumPy and SciPy: name a Python that has them, as in `make bench PYTHON=/usr/bin/python3`.", err)
	}
	return out, json.Unmarshal(data, &out)
}

// medians repeats a round that gives several figures. Contenders take turns
// within a round, so that drift in the machine's speed hits them alike.
func medians(runs int, round func() ([]float64, error)) ([]float64, error) {
	var series [][]float64
	for range runs {
		figures, err := round()
		if err != nil {
			return nil, err
		}
		if series == nil {
			series = make([][]float64, len(figures))
		}
		for i, figure := range figures {
			series[i] = append(series[i], figure)
		}
	}
	middles := make([]float64, len(series))
	for i, values := range series {
		slices.Sort(values)
		middles[i] = values[len(values)/2]
	}
	return middles, nil
}
