package slurm

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fracsweep/sweep/coordinator"
	"github.com/fracsweep/sweep/internal/cluster/broker"
)

// The tests in test/slurm run a fleet on a real Slurm. These cover the decisions that would take hours there.

var start = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

func TestOptionsAreSplitAndChecked(t *testing.T) {
	options, err := ParseOptions(`-p short --comment 'two words' -c4 --ntasks=2 -N 1 --exclusive`)
	want := []string{"-p", "short", "--comment", "two words", "-c4", "--ntasks=2", "-N", "1", "--exclusive"}
	if err != nil || !slices.Equal(options.arguments, want) || options.cpus != 8 {
		t.Errorf("got %+v, %v; want %q and 8 CPUs", options, err, want)
	}
	for text, cause := range map[string]string{
		"--comment 'open":      "quote",
		"job.sh":               `"job.sh" is not an option`,
		"--time=10 job.sh":     `"job.sh" is not an option`,
		"-p short -a 1-4":      "leave out -a",
		"--exclusive --wrap x": "leave out --wrap",
		"--nodes=2":            "one node",
	} {
		if _, err := ParseOptions(text); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q gives %v, want %q", text, err, cause)
		}
	}
}

func TestAllocationIsReadHoweverItWasAskedFor(t *testing.T) {
	for variables, want := range map[string][2]int64{
		"CPUS_ON_NODE=8 CPUS_PER_TASK=4 MEM_PER_NODE=400": {8, 400},
		"CPUS_ON_NODE=3 MEM_PER_CPU=100":                  {3, 300},
		"CPUS_ON_NODE=6 MEM_PER_GPU=100 GPUS_ON_NODE=2":   {6, 200},
		"CPUS_PER_TASK=2 MEM_PER_NODE=0":                  {2, 0},
		"":                                                {0, 0},
	} {
		environment := map[string]string{}
		for _, variable := range strings.Fields(variables) {
			name, value, _ := strings.Cut(variable, "=")
			environment["SLURM_"+name] = value
		}
		if cpus, memory := allocation(func(name string) string { return environment[name] }); int64(cpus) != want[0] || memory != want[1]<<20 {
			t.Errorf("%q gives %d CPUs and %d bytes, want %d and %d MiB", variables, cpus, memory, want[0], want[1])
		}
	}
}

func newTally(jobThreads int, ids ...string) *tally {
	y := &tally{sweep: "s", most: 16, taskThreads: 8, jobThreads: jobThreads, tasks: map[string]*task{}, saved: map[string]float64{}}
	y.add(ids)
	return y
}

func busyWorker(task string, busy int, saved float64) broker.WorkerStatus {
	return broker.WorkerStatus{Name: "node-7-" + task, OnlySweep: "s", Threads: 8, Busy: busy, Running: []broker.RunningJob{{ID: "j", Saved: saved}}}
}

func TestNoMoreTasksAreNeededThanThereIsWorkFor(t *testing.T) {
	for _, test := range []struct {
		name             string
		left, jobThreads int
		workers          []broker.WorkerStatus
		want             int
	}{
		{"many jobs", 1000, 1, nil, 16},
		{"few jobs", 9, 1, nil, 2},
		{"jobs of four threads", 9, 4, nil, 5},
		{"one task has all jobs", 5, 1, []broker.WorkerStatus{busyWorker("1_1", 5, 0)}, 1},
		{"a task has memory for only one job", 5, 1, []broker.WorkerStatus{busyWorker("1_1", 1, 0)}, 2},
		{"submit's own threads have all jobs", 5, 1, []broker.WorkerStatus{busyWorker("4711", 5, 0)}, 0},
	} {
		y := newTally(test.jobThreads, "1_1")
		y.observe(start, coordinator.Progress{Jobs: int64(test.left)}, test.workers)
		if got := y.needed(start); got != test.want {
			t.Errorf("%s: %d tasks are needed, want %d", test.name, got, test.want)
		}
	}
}

func TestTasksAreReplacedOnlyWhileTheSweepGetsFurther(t *testing.T) {
	for _, test := range []struct {
		name, state string
		// Each task adds this many rows, and this much to a checkpoint.
		rows     int64
		saves    float64
		wantStop int
	}{
		{"a job outlasts the time limit and cannot be saved", "COMPLETED", 0, 0, maxTries},
		{"a job outlasts the time limit and is saved", "COMPLETED", 0, 0.01, 0},
		{"workers die after some rows", "FAILED", 1, 0, 0},
		{"workers are pre-empted", "PREEMPTED", 0, 0, 0},
	} {
		y, stoppedAt := newTally(1), 0
		for try := 1; try <= 20 && stoppedAt == 0; try++ {
			y.add([]string{"1_1"})
			y.observe(start, coordinator.Progress{Jobs: 99, Done: test.rows * int64(try)},
				[]broker.WorkerStatus{busyWorker("1_1", 1, test.saves*float64(try))})
			if y.end(start, "1_1", test.state) {
				stoppedAt = try
			}
		}
		if stoppedAt != test.wantStop {
			t.Errorf("%s: stopped at task %d, want %d", test.name, stoppedAt, test.wantStop)
		}
	}
}

func TestABadNodeDoesNotStopALongJobElsewhere(t *testing.T) {
	y := newTally(1, "1_1")
	y.observe(start, coordinator.Progress{Jobs: 9}, []broker.WorkerStatus{busyWorker("1_1", 1, 0)})
	for range 20 {
		if y.add([]string{"2_1"}); y.end(start, "2_1", "FAILED") {
			t.Fatal("the sweep stopped")
		}
	}
}

func TestSlurmIsAskedSparingly(t *testing.T) {
	for eventEvery, most := range map[int]int{3600: 65, 1: burst + 120} {
		var p pace
		calls := 0
		for second := range 3600 {
			now := start.Add(time.Duration(second) * time.Second)
			if p.take(now) {
				calls++
			}
			if second%eventEvery == 0 {
				p.within(now, firstPause)
			}
		}
		if calls < 60 || calls > most {
			t.Errorf("with an event every %d s, an hour has %d calls, want from 60 to %d", eventEvery, calls, most)
		}
	}
}
