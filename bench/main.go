//go:build unix

// Command bench measures the figures of docs/performance.md on a built binary.
// Run it with `make bench`, on a machine that is doing nothing else.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
)

func main() {
	log.SetFlags(0)
	var b bench
	flag.StringVar(&b.sweep, "sweep", "bin/sweep", "the binary to measure")
	flag.StringVar(&b.python, "python", "python3", "a Python with NumPy and SciPy")
	flag.StringVar(&b.baseline, "baseline", "bench/baseline.py", "the SciPy program to compare with")
	flag.IntVar(&b.runs, "runs", 5, "runs behind each median")
	only := flag.String("only", "", "the groups to run, with commas: study, solve, scaling, runner, workers, parts")
	flag.Parse()
	if err := b.run(*only); err != nil {
		log.Fatal("bench: ", err)
	}
}

func (b *bench) run(only string) (err error) {
	if b.scratch, err = os.MkdirTemp("", "sweep-bench"); err != nil {
		return err
	}
	defer os.RemoveAll(b.scratch)
	fmt.Printf("%d cores, %s/%s, %s; medians of %d runs unless stated\n", runtime.NumCPU(), runtime.GOOS, runtime.GOARCH, runtime.Version(), b.runs)
	for _, group := range []struct {
		name string
		run  func() error
	}{
		{"study", b.study}, {"solve", b.solve}, {"scaling", b.scaling}, {"runner", b.runner}, {"workers", b.workers}, {"parts", parts},
	} {
		if only != "" && !slices.Contains(strings.Split(only, ","), group.name) {
			continue
		}
		fmt.Printf("\n%s\n", group.name)
		if err := group.run(); err != nil {
			return fmt.Errorf("%s: %w", group.name, err)
		}
	}
	return nil
}

// parts runs the Go benchmarks behind the figures that need a stand-in or made-up rows.
func parts() error {
	for _, part := range [][]string{
		{"./worker", "-bench", "SixtyFourWorkers", "-benchtime", "1x", "-count", "3"},
		{"./internal/report", "-bench", "Million", "-benchtime", "1x"},
		{"./schema", "-bench", "TypedOut", "-count", "3"},
	} {
		cmd := exec.Command("go", append([]string{"test", "-run", "^$"}, part...)...)
		cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
		if err := cmd.Run(); err != nil {
			return err
		}
	}
	return nil
}
