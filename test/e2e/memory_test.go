//go:build unix

package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

// tooLittle is less memory than a job of wideGrid needs.
const tooLittle = "1MiB"

func wideGrid(steps int) string {
	return strings.Replace(marchingGrid("1.5", steps), "cells = 256", "cells = 8192", 1)
}

func TestAJobWaitsForItsLargerWorker(t *testing.T) {
	t.Parallel()
	for _, fault := range []string{"stop", "freeze", "restart of the broker", "stop before the small worker starts"} {
		t.Run(fault, func(t *testing.T) {
			t.Parallel()
			c, s := stockCluster(t), newStudy(t, wideGrid(endlessSteps))
			c.submit(s, "--detach", "--checkpoint", atEveryPause, "--ack-wait", "1s").Exit(0)
			heads := 0
			g := startGate(c, func(subject, _ []byte) bool {
				if checkpointHeadSubject.Match(subject) {
					heads++
				}
				return heads > 1 && checkpointHeadSubject.Match(subject)
			})
			large := g.worker("large")
			g.awaitWithheld()
			stop := func() {
				large.Signal(syscall.SIGTERM)
				g.open()
				large.Exit(0)
			}
			if fault == "stop before the small worker starts" {
				stop()
			}
			small := c.worker("small", "--memory", tooLittle)
			small.Await("worker ready")
			switch fault {
			case "stop":
				stop()
			case "freeze":
				large.Signal(syscall.SIGSTOP)
			case "restart of the broker":
				large.Signal(syscall.SIGSTOP) // It is slower to reconnect.
				c.server.Signal(syscall.SIGTERM)
				c.server.Wait()
				c.start(c.store)
			}
			if said := small.Await("job failed|leaving jobs to a worker with more memory"); said == "job failed" {
				t.Fatal("the small worker failed the job")
			}
			c.worker("next").Await(resumed)
			wantUnsaid(t, small, "job failed")
		})
	}
}

func TestALocalJobKeepsItsCheckpointThroughATryWithTooLittleMemory(t *testing.T) {
	t.Parallel()
	s := newStudy(t, wideGrid(endlessSteps))
	first := s.submit("--checkpoint", "20ms")
	sweeptest.Until(t, "a checkpoint is saved", func() bool { return len(s.checkpoints()) > 0 })
	first.Kill()
	s.submit("--memory", tooLittle).Exit(1).Await("it needs about")
	s.submit().Await(resumed)
}

func TestTheDefaultMemoryHeedsTheLimitsOfTheProcess(t *testing.T) {
	t.Parallel()
	limits := []string{"export GOMEMLIMIT=500MiB"}
	if runtime.GOOS == "linux" {
		limits = append(limits, fmt.Sprint("ulimit -v ", 2000<<10), fmt.Sprint("ulimit -d ", 500<<10))
	}
	s := newStudy(t, strings.NewReplacer("cells = 12", "cells = 2048", "[problem]", "richardson = false\n[problem]").Replace(boxGrid))
	for _, limit := range limits {
		sweeptest.Start(t, exec.Command("sh", "-c", limit+`; exec "$@"`, "sh", sweepPath(), "submit", s.grid, "--out", s.dir)).
			Exit(1).Await("it needs about .* of memory")
	}
}

func TestTheBatchScriptStartsAWorkerWhateverSlurmSaysOfMemory(t *testing.T) {
	t.Parallel()
	page, err := os.ReadFile("../../docs/schedulers.md")
	check(t, err)
	_, script, _ := strings.Cut(string(page), "#!/bin/sh\n")
	script, _, _ = strings.Cut(script, "```")
	c := stockCluster(t)
	for variables, want := range map[string]string{
		"SLURM_CPUS_PER_TASK=2 SLURM_MEM_PER_NODE=400": fmt.Sprint("threads=2 memory_bytes=", 300<<20),
		"SLURM_CPUS_PER_TASK=2 SLURM_MEM_PER_CPU=100":  fmt.Sprint("threads=2 memory_bytes=", 150<<20),
		"SLURM_CPUS_PER_TASK=2 SLURM_MEM_PER_NODE=0":   fmt.Sprint("threads=2 memory_bytes=", 75<<20),
		"SLURM_CPUS_ON_NODE=3":                         fmt.Sprint("threads=3 memory_bytes=", 75<<20),
	} {
		cmd := exec.Command("env", append(append([]string{"-i", "PATH=" + binDir + ":" + os.Getenv("PATH"), "HOME=" + t.TempDir(),
			"NATS_URL=" + c.url, "GOMEMLIMIT=100MiB"}, strings.Fields(variables)...), "sh", "-c", script)...)
		if got := sweeptest.Start(t, cmd).Await(`threads=\d+ memory_bytes=\d+`); got != want {
			t.Errorf("with %s, the worker has %s, want %s", variables, got, want)
		}
	}
}
