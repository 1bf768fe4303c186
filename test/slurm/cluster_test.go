//go:build slurm && linux

package slurm

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

// The node claims to be large enough for all tests at once. A test that asks for the one licence has tasks that wait.
const slurmConf = `ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/pgid
TaskPlugin=task/none
SelectType=select/cons_tres
DefMemPerCPU=1000
Licenses=seat:1
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MailProg=/bin/true
StateSaveLocation=DIR/state
SlurmdSpoolDir=DIR/spool
SlurmctldPidFile=DIR/slurmctld.pid
SlurmdPidFile=DIR/slurmd.pid
NodeName=localhost NodeAddr=127.0.0.1 CPUs=32 RealMemory=1000000
PartitionName=all Nodes=ALL Default=YES
`

// cluster is a Slurm of one node. Commands run in dir.
type cluster struct {
	t   *testing.T
	dir string
	env []string
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func startCluster(t *testing.T) *cluster {
	if os.Getenv("SWEEP_TEST_ISOLATED") == "" {
		t.Fatal("run this test with `make test-slurm`, which keeps it away from any real cluster")
	}
	for _, program := range []string{"slurmctld", "slurmd", "sbatch"} {
		if _, err := exec.LookPath(program); err != nil {
			t.Fatalf("this test needs the packages slurmctld, slurmd and slurm-client: %v", err)
		}
	}
	bin, err := filepath.Abs("../../bin")
	check(t, err)
	t.Setenv("PATH", bin+":"+os.Getenv("PATH"))
	c := &cluster{t: t, dir: t.TempDir()}
	c.env = []string{"SLURM_CONF=" + c.write("slurm.conf", strings.ReplaceAll(slurmConf, "DIR", c.dir))}
	check(t, os.Mkdir(filepath.Join(c.dir, "state"), 0o700))
	check(t, os.Mkdir(filepath.Join(c.dir, "spool"), 0o700))
	c.start("slurmctld", "-D").Await("Running as primary controller")
	daemon := c.start("slurmd", "-D")
	sweeptest.Until(t, "the node is idle", func() bool {
		if !daemon.Running() {
			t.Fatal("slurmd has ended")
		}
		return c.run("sinfo", "--noheader", "--format=%T") == "idle"
	})
	return c
}

func (c *cluster) write(name, text string) (path string) {
	path = filepath.Join(c.dir, name)
	check(c.t, os.WriteFile(path, []byte(text), 0o700))
	return path
}

func (c *cluster) command(args []string) *exec.Cmd {
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Dir, cmd.Env = c.dir, c.env
	cmd.WaitDelay = time.Second // A daemon's children may keep its output open.
	return cmd
}

func (c *cluster) start(args ...string) *sweeptest.Process {
	c.t.Helper()
	return sweeptest.Start(c.t, c.command(args))
}

// run is for commands that are repeated too often to be listed after a failure.
func (c *cluster) run(args ...string) string {
	c.t.Helper()
	var log strings.Builder
	cmd := c.command(args)
	cmd.Env, cmd.Stderr = append(os.Environ(), cmd.Env...), &log
	output, err := cmd.Output()
	if err != nil {
		c.t.Fatalf("%v: %v\n%s", args, err, &log)
	}
	return strings.TrimSpace(string(output))
}

// forTest returns the cluster with a folder of the test's own, whose name needs quoting for the shell and for Slurm.
func (c *cluster) forTest(t *testing.T) *cluster {
	own := &cluster{t: t, dir: filepath.Join(t.TempDir(), "it's 100%j $HOME"), env: slices.Clip(c.env)}
	check(t, os.Mkdir(own.dir, 0o755))
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("the tasks' logs:\n%s", own.log("*"))
		}
	})
	return own
}

// log returns what the tasks that match a pattern, such as 1_2 or *, have printed so far.
func (c *cluster) log(pattern string) (text string) {
	paths, _ := filepath.Glob(filepath.Join(c.dir, "results", "grid", "slurm-logs", pattern+".log"))
	for _, path := range paths {
		data, _ := os.ReadFile(path)
		text += string(data)
	}
	return text
}

// tasks lists the ids of the test's tasks in the given states. With none, it lists those that have not ended.
func (c *cluster) tasks(states ...string) (ids []string) {
	c.t.Helper()
	args := []string{"squeue", "--noheader", "--array", "--format=%i|%Z"}
	if len(states) > 0 {
		args = append(args, "--states="+strings.Join(states, ","))
	}
	for line := range strings.SplitSeq(c.run(args...), "\n") {
		if id, dir, _ := strings.Cut(line, "|"); dir == c.dir {
			ids = append(ids, id)
		}
	}
	return ids
}

// await polls slowly, as each look starts a process.
func (c *cluster) await(what string, reached func() bool) {
	c.t.Helper()
	for deadline := time.Now().Add(sweeptest.Patience); !reached(); time.Sleep(200 * time.Millisecond) {
		if time.Now().After(deadline) {
			c.t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// processes returns the named file of /proc for each process in the test's namespace, by process id.
func processes(file string) map[int]string {
	found := map[int]string{}
	paths, _ := filepath.Glob("/proc/[0-9]*/" + file)
	for _, path := range paths {
		pid, _ := strconv.Atoi(filepath.Base(filepath.Dir(path)))
		data, _ := os.ReadFile(path) // The process may have ended.
		found[pid] = string(data)
	}
	return found
}

// pid returns the process id of a task's worker.
func (c *cluster) pid(task string) int {
	c.t.Helper()
	array, index, _ := strings.Cut(task, "_")
	commands := processes("cmdline")
	for pid, environment := range processes("environ") {
		variables := strings.Split(environment, "\x00")
		if strings.Contains(commands[pid], "slurm-task") &&
			slices.Contains(variables, "SLURM_ARRAY_JOB_ID="+array) && slices.Contains(variables, "SLURM_ARRAY_TASK_ID="+index) {
			return pid
		}
	}
	c.t.Fatalf("task %s has no worker", task)
	return 0
}
