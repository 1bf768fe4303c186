//go:build slurm && linux

package slurm

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

// The node claims to be large enough for the script's requests.
const slurmConf = `ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/pgid
TaskPlugin=task/none
SelectType=select/cons_tres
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

// cluster is a Slurm of one node. Its dir holds all state, and is the user's home.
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
	c.env = []string{"HOME=" + c.dir, "SLURM_CONF=" + c.write("slurm.conf", strings.ReplaceAll(slurmConf, "DIR", c.dir))}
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
	t.Cleanup(func() {
		logs, _ := filepath.Glob(filepath.Join(c.dir, "slurm-*.out"))
		for _, path := range logs {
			text, _ := os.ReadFile(path)
			t.Logf("%s:\n%s", filepath.Base(path), text)
		}
	})
	return c
}

func (c *cluster) write(name, text string) (path string) {
	path = filepath.Join(c.dir, name)
	check(c.t, os.WriteFile(path, []byte(text), 0o600))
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

// log returns what a task of an array, named as in 1_2, has printed so far.
func (c *cluster) log(task string) string {
	text, _ := os.ReadFile(filepath.Join(c.dir, "slurm-"+task+".out")) // It may not have started.
	return string(text)
}

func (c *cluster) state(task string) string {
	c.t.Helper()
	return c.run("squeue", "--noheader", "--states=all", "--format=%T", "--jobs="+task)
}
