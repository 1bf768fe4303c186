//go:build compose && unix

// Package compose tests the real Dockerfile and docker-compose.yml.
package compose

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

// The one unharmed worker needs some 20 s for these, longer than the faults last.
const (
	jobs = 160
	grid = `problem = "advection-dispersion"
richardson = false
method = "march"
[grid]
alpha = 0.5
beta = { from = 1.101, to = 1.26, step = 0.001 }
cells = 256
steps = 80000
`
)

func run(t *testing.T, args ...string) string {
	t.Helper()
	return strings.TrimSpace(sweeptest.Start(t, exec.Command(args[0], args[1:]...)).Exit(0).Stdout())
}

func composeCommand(t *testing.T) []string {
	if err := exec.Command("docker", "info").Run(); err != nil {
		t.Fatalf("this test needs a Docker engine, and `docker info` gave: %v", err)
	}
	if exec.Command("docker", "compose", "version").Run() == nil {
		return []string{"docker", "compose"}
	}
	return []string{"docker-compose"}
}

func TestSweepSurvivesAKilledAndAPartitionedWorker(t *testing.T) {
	project, folder := fmt.Sprint("sweeptest", os.Getpid()), t.TempDir()
	base := append(composeCommand(t), "-p", project, "-f", "../../docker-compose.yml")
	compose := func(args ...string) []string { return slices.Concat(base, args) }
	image := os.Getenv("GO_IMAGE")
	if image == "" {
		image = project + "-go"
		run(t, "sh", "local-go-image.sh", image)
		// The build stage inherits the label, and is a gigabyte too.
		defer run(t, "docker", "image", "prune", "--all", "--force", "--filter", "label=sweep.test="+image)
	}
	t.Setenv("GO_IMAGE", image)
	t.Setenv("SWEEP_FOLDER", folder)
	uid, gid := cmp.Or(os.Getuid(), 1234), cmp.Or(os.Getgid(), 1234) // root's files would prove nothing
	if err := errors.Join(os.WriteFile(filepath.Join(folder, "grid.toml"), []byte(grid), 0o644), os.Chown(folder, uid, gid)); err != nil {
		t.Fatal(err)
	}

	defer run(t, compose("--profile", "client", "down", "--volumes", "--rmi", "local", "--remove-orphans")...)
	run(t, compose("up", "--build", "--detach", "--scale", "worker=3")...)
	workers := strings.Fields(run(t, compose("ps", "-q", "worker")...))
	if len(workers) != 3 {
		t.Fatalf("%d worker containers, want 3", len(workers))
	}
	for _, container := range strings.Fields(run(t, compose("ps", "-q")...)) {
		if got := run(t, "docker", "inspect", "--format", "{{.Config.User}} {{len .HostConfig.PortBindings}}", container); got != "65532:65532 0" {
			t.Errorf("a container's user and published ports are %q", got)
		}
	}

	args := compose("run", "--rm", "-T", "--user", fmt.Sprint(uid, ":", gid), "sweep", "submit", "grid.toml")
	submit := sweeptest.Start(t, exec.Command(args[0], args[1:]...))
	dir := filepath.Join(folder, "results", "grid")
	solvedBy := func(container string) (rows int) {
		for _, row := range sweeptest.Rows(t, dir) {
			if strings.HasPrefix(row.Worker, container[:12]) { // its host name
				rows++
			}
		}
		return rows
	}
	killed, cutOff := workers[0], workers[1]
	sweeptest.Until(t, "both victims are at work", func() bool { return solvedBy(killed) > 0 && solvedBy(cutOff) > 0 })

	run(t, "docker", "kill", killed)
	run(t, "docker", "network", "disconnect", project+"_default", cutOff)
	if stored := len(sweeptest.Rows(t, dir)); stored > jobs/2 {
		t.Fatalf("%d of %d rows were stored before the faults", stored, jobs)
	}
	log := sweeptest.Start(t, exec.Command("docker", "logs", "--follow", cutOff))
	log.Await("lost the broker") // which takes longer than the ack time
	run(t, "docker", "network", "connect", project+"_default", cutOff)
	log.Await("reconnected to the broker")

	submit.Exit(0)
	sweeptest.WantRows(t, dir, sweeptest.Rows(t, sweeptest.Run(t, grid)))
	if info, err := os.Stat(filepath.Join(dir, "runs", "part-000001.parquet")); err != nil || info.Sys().(*syscall.Stat_t).Uid != uint32(uid) {
		t.Errorf("the results do not belong to user %d (error %v)", uid, err)
	}
	status := run(t, compose("run", "--rm", "-T", "sweep", "status")...)
	if !strings.Contains(status, "No sweeps") || !strings.Contains(status, cutOff[:12]) || strings.Contains(status, killed[:12]) {
		t.Errorf("status after the sweep:\n%s", status)
	}
}
