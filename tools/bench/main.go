//go:build unix

// Command bench measures the figures of docs/performance.md, and can compare
// them with those of the latest release. Run it with `make bench` or `make
// bench-release`, on a machine that is doing nothing else.
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"runtime"
	"slices"
	"strings"
)

// A group is a set of figures that are measured together.
type group struct {
	name, about string
	// round measures each figure once.
	round func(*build) ([]figure, error)
	// mostRuns, if set, limits -runs for a group that is slow.
	mostRuns int
	// target, if set, is the least value that the group's figure in the same unit should reach.
	target figure
}

var groups = []group{
	{name: "box/square", about: "a square of 2048² cells whose data separate", round: separableSquare, mostRuns: 3,
		target: gain("sweep against NumPy", 200, "times as fast")},
	{name: "box/cube", about: "512³ cells and 512 steps, with an exact solution", round: separableCube, mostRuns: 1},
	{name: "box/estimate", about: "the modelled time over the true time", mostRuns: 1,
		round: goBenchmark("BenchmarkBoxTiers", "1x")},
	{name: "checkpoint/resume", about: "Allen-Cahn on three meshes up to 256², stopped at 70% of its time", round: resume, mostRuns: 3},
	{name: "checkpoint/save", about: "one checkpoint of Allen-Cahn on 128³ cells", round: saveOnce, mostRuns: 3},
	{name: "fits", about: "how often the 95% intervals hold the truth, in 100 noisy data sets of each sort", mostRuns: 1,
		round: goBenchmark("BenchmarkNoisyReleases", "1x")},
	{name: "estimate/first", about: "the estimate of --dry-run over the processor time, for 50 problems", mostRuns: 1,
		round: estimates(firstProblems), target: gain("within a factor of 3", 90, "%")},
	{name: "estimate/second", about: "the same for 20 other problems", mostRuns: 1,
		round: estimates(secondProblems), target: gain("within a factor of 3", 90, "%")},
	{name: "line/decay", about: "a reaction -0.1*u, 32,768 cells and steps", round: againstMarch(decay, 32_768), mostRuns: 3,
		target: gain("auto against march", 50, "times as fast")},
	{name: "line/watched", about: "observations at 20 times, 16,384 cells and steps", round: againstMarch(observations, 16_384), mostRuns: 3,
		target: gain("auto against march", 20, "times as fast")},
	{name: "line/choice", about: "the time of auto over that of the best method, on 100 random lines", mostRuns: 1,
		round: goBenchmark("BenchmarkAutoAgainstTheBest", "1x")},
	{name: "line/sided", about: "variable left and right coefficients, 4,096 cells and steps", round: sided, mostRuns: 1,
		target: gain("sweep against NumPy", 300, "times as fast")},
	{name: "line/scaling", about: "the same by march on 4,096 and 40,960 cells, with 256 steps", round: sidedScaling},
	{name: "line/skew", about: "a constant skew and velocity by march, 4,096 cells and 16,384 steps", round: skewedMarch},
	// The groups named parts/… need a fake solver, synthetic rows or internal functions. The sweep binary offers none
	// of those, so the figures come from Go benchmarks.
	{name: "parts/workers", about: "64 workers whose solver only waits", mostRuns: 3,
		round: goBenchmark("BenchmarkSixtyFourWorkers", "1x")},
	{name: "parts/thousand", about: "1,000 workers whose solver waits 2 s", mostRuns: 1,
		round: goBenchmark("BenchmarkThousandWorkers", "1x"), target: gain("efficiency", 95, "%efficiency")},
	{name: "parts/report", about: "reports of a million rows", mostRuns: 1,
		round: goBenchmark("BenchmarkMillionRows", "1x")},
	{name: "parts/formulas", about: "the paper's second example typed out", mostRuns: 3,
		round: goBenchmark("BenchmarkTypedOut", "1s")},
	{name: "program/function", about: "a million jobs of a Python function that does nothing, on two threads", round: emptyFunction, mostRuns: 3,
		target: gain("rate", 45000, "jobs/s")},
	{name: "program/command", about: "10,000 jobs of a command that does nothing, on two threads", round: emptyCommand, mostRuns: 3,
		target: gain("sweep against xargs", 0.8, "times as fast")},
	{name: "react", about: "Allen-Cahn on 512² cells in 256 steps", round: react, mostRuns: 3},
	{name: "region", about: "a source in an ellipse, on 512² cells in 128 steps", round: ellipse, mostRuns: 3},
	{name: "runner/million", about: "a million tiny jobs", round: tinyJobs(1e6)},
	{name: "runner/ten-million", about: "ten million tiny jobs", round: tinyJobs(1e7), mostRuns: 1},
	{name: "workers", about: "400 marched jobs through sweep server", round: workers},
	{name: "study", about: "1,805 jobs on two cores", round: study,
		target: gain("sweep against SciPy", 55, "times as fast")},
	{name: "solve", about: "one solve at M = N = 8192", round: solve},
	{name: "scaling", about: "one solve with auto", round: scaling},
}

// namedBy reports whether name selects the group: "box/cube" and "box" both select "box/cube".
func (g group) namedBy(name string) bool { return strings.HasPrefix(g.name+"/", name+"/") }

type options struct {
	release, python string
	runs            int
	only, skip      []string
}

func main() {
	log.SetFlags(0)
	var o options
	var names []string
	for _, g := range groups {
		names = append(names, g.name)
	}
	flag.StringVar(&o.release, "release", "", "compare with the copy of the release in `DIR`, whose binary is DIR/bin/sweep")
	flag.StringVar(&o.python, "python", "python3", "a Python with NumPy and SciPy; empty leaves SciPy out")
	flag.IntVar(&o.runs, "runs", 5, "runs behind each median")
	flag.Func("only", "run only these `groups`, with commas: "+strings.Join(names, ", "), groupList(&o.only))
	flag.Func("skip", "leave out these `groups`", groupList(&o.skip))
	flag.Parse()
	if err := run(o); err != nil {
		log.Fatal("bench: ", err)
	}
}

func groupList(list *[]string) func(string) error {
	return func(text string) error {
		for name := range strings.SplitSeq(text, ",") {
			if !slices.ContainsFunc(groups, func(g group) bool { return g.namedBy(name) }) {
				return fmt.Errorf("no group is named %q", name)
			}
			*list = append(*list, name)
		}
		return nil
	}
}

func run(o options) error {
	if o.runs < 1 {
		return errors.New("-runs must be at least 1")
	}
	scratch, err := os.MkdirTemp("", "sweep-bench")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	builds := []*build{{name: "current", source: ".", python: o.python}}
	if o.release != "" {
		builds = append(builds, &build{name: "release", source: o.release})
	}
	for _, b := range builds {
		if b.scratch, err = os.MkdirTemp(scratch, b.name); err != nil {
			return err
		}
	}

	fmt.Printf("%d cores, %s/%s, %s\n", runtime.NumCPU(), runtime.GOOS, runtime.GOARCH, runtime.Version())
	worse := 0
	for _, g := range groups {
		if slices.ContainsFunc(o.skip, g.namedBy) || o.only != nil && !slices.ContainsFunc(o.only, g.namedBy) {
			continue
		}
		runs := o.runs
		if g.mostRuns > 0 {
			runs = min(runs, g.mostRuns)
		}
		fmt.Printf("\n%s: %s (runs: %d)\n", g.name, g.about, runs)
		figures, err := medians(g, builds, runs)
		if err != nil {
			return fmt.Errorf("%s: %w", g.name, err)
		}
		worse += printFigures(os.Stdout, figures)
		if g.target != (figure{}) {
			fmt.Printf("  %s\n", judge(figures[0], g.target))
		}
	}
	if o.release != "" {
		fmt.Printf("\nFigures more than %d%% worse than the release's: %d\n", tolerancePercent, worse)
	}
	return nil
}
