package e2e

import (
	"bytes"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

// familyScript starts a child, an orphan, and an orphan in a session of its own. All note their ids.
const familyScript = `#!/bin/sh
sleep 1000 & echo $! >> pids
(sleep 1000 & echo $! >> pids)
(setsid sleep 1000 & echo $! >> pids)
echo $$ >> pids
wait`

func (s study) awaitFamily() {
	s.t.Helper()
	sweeptest.Until(s.t, "the job's processes run", func() bool { return len(s.lines("pids")) >= 4 })
}

func (s study) familyIsGone() bool {
	for _, pid := range s.lines("pids") {
		if stat, err := os.ReadFile("/proc/" + pid + "/stat"); err == nil && !bytes.Contains(stat, []byte(") Z ")) {
			return false
		}
	}
	return true
}

func TestProgramLeavesNoProcess(t *testing.T) {
	t.Parallel()
	run := func(name, keys string, stop func(s study)) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := programStudy(t, "[program]\n"+keys+"\n[grid]\nn = 1", "s.sh", familyScript, "f.py", "import os\ndef f(): os.system('./s.sh')")
			stop(s)
			sweeptest.Until(t, "no process is left", s.familyIsGone)
		})
	}
	const command = "command = './s.sh'"
	run("timeout", command+"\ntimeout = '2s'", func(s study) { s.submit().Exit(1) })
	run("interrupt", "function = 'f.py:f'", func(s study) {
		submit := s.submit()
		s.awaitFamily()
		submit.Signal(os.Interrupt)
		if submit.Exit(130); len(s.table("failures.parquet")) > 0 {
			s.t.Error("an interrupted job counts as failed")
		}
	})
	run("cancel and kill", command, func(s study) {
		c := ownCluster(s.t)
		worker := c.worker("w", "--program", s.grid)
		id := c.submit(s, "--detach").Exit(0).Await(sweepID)
		s.awaitFamily()
		sweep(s.t, "cancel", id, "--nats", c.url).Exit(0)
		sweeptest.Until(s.t, "the cancel leaves no process", s.familyIsGone)

		s.write("pids", "")
		c.submit(s, "--detach").Exit(0)
		s.awaitFamily()
		worker.Kill()
	})
}

func TestProgramSurvivesKilledAndFrozenWorkers(t *testing.T) {
	t.Parallel()
	const jobs = 3000
	s := programStudy(t, doubling("function = 'f.py:f'", jobs), "f.py", `import os, time
def f(n):
    if n % 1000 == 500 and not os.path.exists("go"):
        with open("held", "a") as held: print(n, file=held)
        while not os.path.exists("go"): time.sleep(0.01)
    return {"y": 2 * n}`)
	c := ownCluster(t)
	killed, frozen := c.worker("killed", "--program", s.grid), c.worker("frozen", "--program", s.grid)
	submit := c.submit(s)
	sweeptest.Until(t, "both workers hold a job", func() bool { return len(s.lines("held")) == 2 })
	killed.Kill()
	frozen.Signal(syscall.SIGSTOP)
	c.worker("new", "--program", s.grid, "--workers", "4")
	sweeptest.Until(t, "their jobs have moved", func() bool { return len(s.lines("held")) >= 5 })
	s.write("go", "")
	frozen.Signal(syscall.SIGCONT)
	submit.Exit(0)
	s.wantDoubles(jobs)
}

func TestProgramRunsOnlyOnWorkersThatNameIt(t *testing.T) {
	t.Parallel()
	const grid, script = "[program]\ncommand = './s.sh {word}'\n[grid]\nword = ['plain', 'extra']", "#!/bin/sh\necho $1 >> calls\n"
	s, theirs := programStudy(t, grid, "s.sh", script), programStudy(t, strings.Replace(grid, ", 'extra'", "", 1), "s.sh", script+"# older")
	c := ownCluster(t)
	c.worker("bare")
	c.worker("other", "--program", theirs.grid)
	submit := c.submit(s)
	submit.Await("bare: it was started without a program; other: .*the file s.sh differs")
	if calls := append(s.lines("calls"), theirs.lines("calls")...); len(calls) > 0 {
		t.Fatalf("the jobs %v ran", calls)
	}

	theirs.write("s.sh", script)
	submit.Await(`other leaves the jobs with word = "extra"`)
	sweeptest.Until(t, "the listed job has a row", func() bool { return len(s.table("runs/*.parquet")) == 1 })
	if calls := theirs.lines("calls"); len(calls) != 1 || calls[0] != "plain" {
		t.Fatalf("the jobs %v ran", calls)
	}

	theirs.write("grid.toml", grid)
	submit.Exit(0)
	if len(s.lines("calls")) > 0 || len(theirs.lines("calls")) != 2 {
		t.Error("the worker did not run its own copy, once for each job")
	}
}

func TestProgramThatNoWorkerCanStartStopsTheSweep(t *testing.T) {
	t.Parallel()
	s := programStudy(t, doubling("function = 'f.py:f'", 1000), "f.py", "import no_such_module")
	c := ownCluster(t)
	c.worker("w", "--program", s.grid)
	wantText(t, c.submit(s).Exit(1).Stderr(), "on the worker w, the program cannot start: ModuleNotFoundError")
	c.wantEmpty()
}
