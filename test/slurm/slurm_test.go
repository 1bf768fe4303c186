//go:build slurm && linux

// Package slurm runs submit --slurm on a real Slurm.
package slurm

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

// Each job marches for a few seconds.
const longJobs = `problem = "advection-dispersion"
richardson = false
method = "march"
[grid]
alpha = 0.5
beta = [1.3, 1.7]
cells = 1024
steps = 250000
`

func TestSubmitOnSlurm(t *testing.T) {
	c := startCluster(t)
	// The tests mostly wait, so they all run at once. With t.Parallel, only one for each core would.
	var all sync.WaitGroup
	for name, test := range map[string]func(*cluster){
		"a grid survives a cancel and a time limit":    gridSurvives,
		"a program survives a cancel and a time limit": programSurvives,
		"an interrupted or killed submit resumes":      submitResumes,
		"tasks fit the work and their allocation":      tasksFit,
		"a refusal is passed on":                       refusalIsPassedOn,
		"dying workers stop the sweep":                 dyingWorkersStop,
		"an unreachable broker stops the sweep":        unreachableBrokerStops,
	} {
		all.Go(func() { t.Run(name, func(t *testing.T) { test(c.forTest(t)) }) })
	}
	all.Wait()
}

func (c *cluster) submit(args ...string) *sweeptest.Process {
	c.t.Helper()
	return c.start(append([]string{"sweep", "submit", "grid.toml"}, args...)...)
}

func (c *cluster) results() string { return filepath.Join(c.dir, "results", "grid") }

// writeProgram makes a grid of that many jobs. Each leaves a file named started-N, and then runs the given line.
func (c *cluster) writeProgram(jobs int, line string) {
	c.write("job.sh", "#!/bin/sh\ntouch \"$2/started-$1\"\n"+line+"\necho \"square = $(($1 * $1))\"\n")
	c.write("grid.toml", fmt.Sprintf("[program]\ncommand = \"./job.sh {n} {grid_dir}\"\noutputs = [\"square\"]\n[grid]\nn = { from = 1, to = %d, step = 1 }\n", jobs))
}

// untilOpen holds a program's job until the test writes the file "open".
const untilOpen = `until [ -e "$2/open" ]; do sleep 0.5; done`

func (c *cluster) awaitStartedJobs(count int) {
	c.t.Helper()
	c.await("the jobs have started", func() bool {
		started, _ := filepath.Glob(filepath.Join(c.dir, "started-*"))
		return len(started) == count
	})
}

// login returns the address and the token of submit's broker, once it has written them for its tasks.
func (c *cluster) login() (url, token string) {
	c.t.Helper()
	var settings struct{ Broker struct{ URL, Token string } }
	c.await("the tasks have their settings", func() bool {
		paths, _ := filepath.Glob(filepath.Join(c.results(), ".slurm", "tasks-*.json"))
		if len(paths) != 1 {
			return false
		}
		data, _ := os.ReadFile(paths[0])
		return json.Unmarshal(data, &settings) == nil
	})
	return settings.Broker.URL, settings.Broker.Token
}

// awaitJobs waits until that many workers have a long job that satisfies wanted.
func (c *cluster) awaitJobs(workers int, wanted func(done, saved float64) bool) {
	c.t.Helper()
	url, token := c.login()
	asking := *c
	asking.env = append(slices.Clip(c.env), "NATS_URL="+url, "NATS_TOKEN="+token)
	c.await("the workers are in the middle of their jobs", func() bool {
		var status struct {
			Workers []struct {
				Running []struct{ Done, Saved float64 }
			}
		}
		check(c.t, json.Unmarshal([]byte(asking.run("sweep", "status", "--json")), &status))
		found := 0
		for _, w := range status.Workers {
			if len(w.Running) == 1 && wanted(w.Running[0].Done, w.Running[0].Saved) {
				found++
			}
		}
		return found == workers
	})
}

func hasBegun(done, _ float64) bool { return done > 0 }

func (c *cluster) wantNoTasks() {
	c.t.Helper()
	if left := c.tasks("PENDING", "RUNNING"); len(left) > 0 {
		c.t.Errorf("the tasks %v are left", left)
	}
	c.await("Slurm has cleared the tasks", func() bool { return len(c.tasks()) == 0 })
}

func (c *cluster) wantLocalRows() {
	c.t.Helper()
	c.run("sweep", "submit", "grid.toml", "--out", "local")
	sweeptest.WantRows(c.t, c.results(), sweeptest.Rows(c.t, filepath.Join(c.dir, "local")))
}

func (c *cluster) wantText(text string, patterns ...string) {
	c.t.Helper()
	for _, pattern := range patterns {
		if !regexp.MustCompile(pattern).MatchString(text) {
			c.t.Errorf("found no %q in:\n%s", pattern, text)
		}
	}
}

// places lists the job and step of each line of a log that has the message.
func places(log, message string) (found []string) {
	for _, match := range regexp.MustCompile(`msg="`+message+`".*(job=".*" \S*at=".*")`).FindAllStringSubmatch(log, -1) {
		found = append(found, match[1])
	}
	slices.Sort(found)
	return found
}

const saving, resuming = "saved a job before stopping", "resuming a job from its checkpoint"

func gridSurvives(c *cluster) {
	c.write("grid.toml", longJobs)
	// At the default interval, only a signal can cause a checkpoint in this test's time.
	submit := c.submit("--slurm", "2", "--sbatch", "--time=10", "--ack-wait", "2m")
	c.awaitJobs(2, hasBegun)
	tasks := c.tasks()
	cancelled, expiring := tasks[0], tasks[1]

	// Slurm looks at time limits only twice a minute. Freezing the worker keeps its job from finishing before that.
	// Slurm sends SIGCONT with its SIGTERM.
	check(c.t, syscall.Kill(c.pid(expiring), syscall.SIGSTOP))
	c.run("scancel", cancelled)
	c.run("scontrol", "update", "JobId="+expiring, "TimeLimit=1")

	submit.Exit(0)
	c.wantNoTasks()
	c.wantLocalRows()
	c.wantText(submit.Stderr(), `tasks: [12] running, 0 queued`)
	if !slices.Contains(c.tasks("COMPLETED"), expiring) {
		c.t.Errorf("task %s did not end in good order before its time limit", expiring)
	}
	logs := c.log("*")
	if saved, resumed := places(logs, saving), places(logs, resuming); len(saved) != 2 || !slices.Equal(saved, resumed) {
		c.t.Errorf("jobs were saved at %q, and resumed at %q", saved, resumed)
	}
	if strings.Contains(logs, "in a child process") {
		c.t.Error("an orderly stop counted as a lost worker")
	}
}

func programSurvives(c *cluster) {
	const jobs = 12
	c.writeProgram(jobs, untilOpen)
	submit := c.submit("--slurm", "3", "--sbatch", "--time 10 --comment 'two words'")
	c.awaitStartedJobs(3)
	first := c.tasks()
	cancelled, expiring, requeued := first[0], first[1], first[2]
	c.run("scancel", cancelled)
	c.run("scontrol", "update", "JobId="+expiring, "TimeLimit=1")
	c.run("scontrol", "requeue", requeued) // Slurm holds it back for two minutes, in which it keeps its place.
	c.await("two tasks have been replaced", func() bool {
		if tasks := c.tasks("PENDING", "RUNNING"); len(tasks) > 3 {
			c.t.Fatalf("there are more tasks than allowed: %v", tasks)
		}
		return len(slices.DeleteFunc(c.tasks("RUNNING"), func(id string) bool { return slices.Contains(first, id) })) == 2
	})
	submit.Await(`tasks: 2 running, 1 queued`)
	c.write("open", "")

	submit.Exit(0)
	c.wantNoTasks()
	if rows := sweeptest.Rows(c.t, c.results()); len(rows) != jobs { // Rows fails the test on a repeat.
		c.t.Errorf("there are %d rows, want %d", len(rows), jobs)
	}
}

func submitResumes(c *cluster) {
	c.write("grid.toml", longJobs)
	args := []string{"--slurm", "2", "--sbatch", "--licenses=seat", "--ack-wait", "3s"}
	interrupted := c.submit(args...)
	c.awaitJobs(1, hasBegun)
	if queued := c.tasks("PENDING"); len(queued) != 1 {
		c.t.Fatalf("the queued tasks are %v, want one", queued)
	}
	c.wantTokenHidden(interrupted)
	interrupted.Signal(os.Interrupt)
	interrupted.Exit(130)
	c.wantNoTasks()
	saved := places(c.log("*"), saving)
	if len(saved) != 1 {
		c.t.Fatalf("the jobs saved on the interrupt are %q, want one", saved)
	}

	killed := c.submit(append(args, "--checkpoint", "200ms")...)
	c.await("the job has resumed", func() bool { return slices.Equal(places(c.log("*"), resuming), saved) })
	var resumedAt float64
	c.awaitJobs(1, func(_, saved float64) bool {
		if resumedAt == 0 {
			resumedAt = saved
		}
		return saved > resumedAt
	})
	killed.Kill()
	c.await("the tasks have left by themselves", func() bool { return len(c.tasks()) == 0 })

	c.submit(args...).Exit(0)
	c.wantNoTasks()
	c.wantLocalRows()
	if resumed := slices.Compact(places(c.log("*"), resuming)); len(resumed) < 2 {
		c.t.Errorf("jobs resumed at %q, want also a later checkpoint of the killed run", resumed)
	}
	if _, err := os.Stat(filepath.Join(c.results(), ".slurm")); err == nil {
		c.t.Error("the finished sweep has left its queue behind")
	}
}

// wantTokenHidden looks for the token of a running submit wherever another user could see it.
func (c *cluster) wantTokenHidden(submit *sweeptest.Process) {
	_, token := c.login()
	if len(token) < 20 {
		c.t.Fatalf("the token is %q", token)
	}
	task := c.tasks("RUNNING")[0]
	for place, text := range map[string]string{
		"a command line":         fmt.Sprint(processes("cmdline")),
		"the task's environment": processes("environ")[c.pid(task)],
		"Slurm's record":         c.run("scontrol", "show", "job", task) + c.run("scontrol", "write", "batch_script", task, "-"),
		"a log":                  submit.Stderr() + submit.Stdout() + c.log("*"),
	} {
		if strings.Contains(text, token) {
			c.t.Errorf("the token is in %s", place)
		}
	}
	_ = filepath.WalkDir(c.dir, func(path string, _ fs.DirEntry, _ error) error {
		data, _ := os.ReadFile(path) // It may be a folder, or gone.
		if info, err := os.Stat(path); err == nil && info.Mode().Perm()&0o077 != 0 && strings.Contains(string(data), token) {
			c.t.Errorf("others can read the token in %s", path)
		}
		return nil
	})
}

func tasksFit(c *cluster) {
	url := c.start("sweep", "server", "--listen", "127.0.0.1:0", "--token", "secret").Await(`nats://127.0.0.1:\d+`)
	// Inside a job of its own, submit has that job's variables.
	c.env = append(c.env, "NATS_TOKEN=secret", "SLURM_MEM_PER_NODE=77")
	c.writeProgram(3, "")
	for _, test := range []struct {
		args                      []string
		tasks, threads, mebibytes int
	}{
		{[]string{"--sbatch", "--cpus-per-task=2 --mem=400"}, 2, 2, 300},
		{[]string{"--sbatch", "-n 3 --mem-per-cpu=200 -J mine -o /dev/null --export=NONE", "--nats", url}, 1, 3, 450},
	} {
		before := len(c.tasks("all"))
		c.submit(append(test.args, "--slurm", "16", "--overwrite")...).Exit(0)
		c.wantNoTasks()
		if tasks := len(c.tasks("all")) - before; tasks > test.tasks {
			c.t.Errorf("with %q there were %d tasks for 3 jobs, want %d", test.args, tasks, test.tasks)
		}
		c.wantText(c.log("*"), fmt.Sprintf("threads=%d memory_bytes=%d ", test.threads, test.mebibytes<<20))
	}
}

func refusalIsPassedOn(c *cluster) {
	c.writeProgram(3, "")
	c.wantText(c.submit("--slurm", "2", "--sbatch", "--partition=absent").Exit(1).Stderr(), "invalid partition specified: absent")
}

func dyingWorkersStop(c *cluster) {
	c.writeProgram(2, "kill -9 $PPID")
	submit := c.submit("--slurm", "1", "--ack-wait", "3s").Exit(1)
	c.wantText(submit.Stderr(), "keep ending", `ended as FAILED. The end of .*\.log:`, "worker ready")
	c.wantNoTasks()
	if tasks := c.tasks("all"); len(tasks) != 3 {
		c.t.Errorf("the tasks were %v, want three", tasks)
	}
}

func unreachableBrokerStops(c *cluster) {
	address := c.start("sweep", "server", "--listen", "127.0.0.1:0").Await(`nats://(127.0.0.1:\d+)`)
	link := sweeptest.NewLink(c.t, address, 0, 0)
	c.writeProgram(3, "")
	submit := c.submit("--slurm", "3", "--sbatch", "--hold", "--nats", link.URL(), "--ack-wait", "2s")
	submit.Await("gives the reason JobHeldUser")
	link.Cut()
	c.run("scontrol", "release", strings.Join(c.tasks(), ","))
	c.wantText(submit.Exit(1).Stderr(), "cannot reach its broker: no broker answers at "+link.URL())
	c.wantNoTasks()
}
