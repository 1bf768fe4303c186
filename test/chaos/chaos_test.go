//go:build chaos && unix

// Package chaos runs seeded schedules of overlapping faults on real processes.
// Run it with `make test-chaos`.
//
// A seed fixes the faults and the events that they wait for, but not the order
// in which processes run. So a failure may take several runs of its seed to return.
package chaos

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

var (
	firstSeed = flag.Int("seed", 1, "the seed of the first schedule")
	schedules = flag.Int("schedules", 100, "how many schedules to run")

	binDir string
)

func TestMain(m *testing.M) {
	// Schedules mostly wait. A -parallel flag is parsed later, and has the last word.
	_ = flag.Set("test.parallel", "6")
	os.Exit(sweeptest.RunWithBinaries(m, &binDir))
}

func sweepPath() string { return filepath.Join(binDir, "sweep") }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestChaos(t *testing.T) {
	calm := map[workload]*calmRuns{}
	neighbours := runCalmly(t, neighbourWorkload)
	seen := newEvidence()
	t.Cleanup(func() { seen.judge(t) })
	for seed := *firstSeed; seed < *firstSeed+*schedules; seed++ {
		s := newSchedule(seed)
		if calm[s.workload] == nil {
			calm[s.workload] = runCalmly(t, s.workload)
		}
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			t.Parallel()
			c := newCluster(t, calm[s.workload], neighbours)
			defer func() {
				if t.Failed() {
					c.explain(seed, s)
				}
			}()
			hits := c.follow(s)
			c.finish()
			seen.add(c, s, hits)
		})
	}
}

// follow takes the steps, and returns those that hit work: rows were missing,
// and a fault of the store found a queue in it.
func (c *cluster) follow(s schedule) (hits []step) {
	for i, step := range s.steps {
		c.copies = append(c.copies, c.store.copy())
		c.await(step.when)
		c.note(fmt.Sprintf("%2d. %s", i+1, step))
		missed := step.part == server && c.states[server] == down && len(c.store.queueFiles()) == 0
		c.apply(step)
		if !missed && !c.study().hasAllRows(c.t) {
			hits = append(hits, step)
		}
	}
	return hits
}

// finish lets the last submit end, and runs a submit again only where the manual
// says that one is needed. Then every study must be whole, and the broker empty.
func (c *cluster) finish() {
	for _, p := range c.all {
		if p.part == canceller {
			if status := c.wait(p); status != 0 && status != 1 || strings.Contains(p.Stderr(), "panic") {
				c.t.Fatalf("cancel ended with status %d:\n%s", status, p.Stderr())
			}
		}
	}
	c.judgeEnd(c.current[submit])
	for _, s := range c.studies {
		if !s.finished || s.mayHaveQueue {
			c.note("    submit " + filepath.Base(s.folder) + " again")
			again := c.submit(s, start)
			c.wait(again)
			again.Exit(0)
		}
		s.wantWhole(c.t)
		s.wantNoHiddenFiles(c.t)
	}
	if c.neighbourQueued {
		c.submitNeighbour()
		c.neighbour.wantWhole(c.t)
	}
	for _, stream := range sweeptest.Streams(c.t, c.url()) {
		c.t.Fatalf("stream %s is left on the broker", stream.Config.Name)
	}
	// The server removes the files of a stream after it has answered.
	sweeptest.Until(c.t, "the store holds no file of a queue", func() bool { return len(c.store.queueFiles()) == 0 })
	for _, p := range []part{workerA, workerB, server} {
		c.stop(c.current[p])
		c.judgeEnd(c.current[p])
	}
}

// explain prints the schedule and what became of it. The ends of the logs follow
// from sweeptest, and the whole logs are among the test's artifacts.
func (c *cluster) explain(seed int, s schedule) {
	c.t.Logf("%s\n\nWhat happened:\n%s\n\nTo run it alone, and keep its logs, store and results:\n"+
		"  make test-chaos CHAOS='-seed %d -schedules 1 -artifacts'", s, strings.Join(c.journal, "\n"), seed)
	for i, p := range c.all {
		name := fmt.Sprintf("%02d-%s.log", i, strings.ReplaceAll(string(p.part), " ", "-"))
		check(c.t, os.WriteFile(filepath.Join(c.folder, name), fmt.Appendf(nil, "%v\n%s", p.Cmd.Args, p.Stderr()), 0o644))
	}
}
