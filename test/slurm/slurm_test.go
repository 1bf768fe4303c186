//go:build slurm && linux

// Package slurm runs the manual's batch script on a real Slurm.
package slurm

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

// Each job marches for several seconds.
const grid = `problem = "advection-dispersion"
richardson = false
method = "march"
[grid]
alpha = 0.5
beta = [1.3, 1.5, 1.7]
cells = 1024
steps = 500000
`

func documentedScript(t *testing.T) string {
	page, err := os.ReadFile("../../docs/schedulers.md")
	check(t, err)
	script := regexp.MustCompile("(?s)```sh\n(#!/bin/sh\n#SBATCH.*?)```").FindSubmatch(page)
	if script == nil {
		t.Fatal("the manual has no batch script")
	}
	return string(script[1])
}

// awaitMidJob returns once that many workers have done a part of a job, and saved none of it.
func (c *cluster) awaitMidJob(workers int) {
	c.t.Helper()
	sweeptest.Until(c.t, "each worker is in the middle of a job", func() bool {
		var status struct {
			Workers []struct {
				Running []struct{ Done, Saved float64 }
			}
		}
		check(c.t, json.Unmarshal([]byte(c.run("sweep", "status", "--json")), &status))
		midway := 0
		for _, w := range status.Workers {
			if len(w.Running) == 1 && w.Running[0].Done > 0.05 && w.Running[0].Saved == 0 {
				midway++
			}
		}
		return midway == workers
	})
}

func (c *cluster) awaitState(task, want string) {
	c.t.Helper()
	sweeptest.Until(c.t, "task "+task+" is "+want, func() bool {
		state := c.state(task)
		if state != want && slices.Contains([]string{"COMPLETED", "CANCELLED", "FAILED"}, state) {
			c.t.Fatalf("task %s is %s, want %s", task, state, want)
		}
		return state == want
	})
}

// places lists the job and step of each line of a log that has the message.
func places(log, message string) (found []string) {
	for _, match := range regexp.MustCompile(`msg="`+message+`".*(job=".*" \S*at=".*")`).FindAllStringSubmatch(log, -1) {
		found = append(found, match[1])
	}
	slices.Sort(found)
	return found
}

func TestSweepSurvivesCancelledRequeuedAndExpiringTasks(t *testing.T) {
	c := startCluster(t)
	c.write("workers.sh", documentedScript(t))
	c.write("grid.toml", grid)
	c.write(".sweep-token", "secret\n")
	url := c.start("sweep", "server", "--listen", "127.0.0.1:0", "--token", "secret").Await(`nats://127.0.0.1:\d+`)
	c.env = append(c.env, "NATS_URL="+url)
	withoutToken := *c // The script must find the token itself.
	c.env = append(slices.Clip(c.env), "NATS_TOKEN=secret")

	// At the default interval, only a signal can cause a checkpoint in this test's time.
	submit := c.start("sweep", "submit", "grid.toml", "--out", "slurm")
	submit.Await("no live worker")
	array := withoutToken.run("sbatch", "--parsable", "--array=1-4%3", "--cpus-per-task=1", "workers.sh", "5s")
	cancelled, requeued, expiring, spare := array+"_1", array+"_2", array+"_3", array+"_4"

	c.awaitMidJob(3)
	c.run("scancel", cancelled)
	c.run("scontrol", "requeue", requeued)
	// This is what --signal=B:TERM sends. No time limit is shorter than a minute.
	c.run("scancel", "--batch", "--signal=TERM", expiring)
	c.awaitState(requeued, "PENDING")
	// Slurm would hold it for two minutes. A node refuses a task in the second in which it ended it.
	c.run("scontrol", "update", "JobId="+requeued, "StartTime=now+2seconds")
	c.awaitState(cancelled, "CANCELLED")
	c.awaitState(expiring, "COMPLETED")
	for _, task := range []string{cancelled, requeued, expiring} {
		if !strings.Contains(c.log(task), "worker stopped") {
			t.Fatalf("the worker of task %s had no chance to stop", task)
		}
	}

	submit.Exit(0)
	c.run("sweep", "submit", "grid.toml", "--out", "local", "--nats", "")
	sweeptest.WantRows(t, filepath.Join(c.dir, "slurm"), sweeptest.Rows(t, filepath.Join(c.dir, "local")))

	var logs string
	for _, want := range []struct {
		task, state             string
		starts, saves, idleEnds int
	}{
		{cancelled, "CANCELLED", 1, 1, 0},
		{requeued, "COMPLETED", 2, 1, 1},
		{expiring, "COMPLETED", 1, 1, 0},
		{spare, "COMPLETED", 1, 0, 1},
	} {
		c.awaitState(want.task, want.state)
		log := c.log(want.task)
		logs += log
		for message, count := range map[string]int{"worker ready": want.starts, "worker stopped": want.starts,
			"saved a job before stopping": want.saves, "leaving for lack of work": want.idleEnds} {
			if got := strings.Count(log, `msg="`+message+`"`); got != count {
				t.Errorf("task %s said %q %d times, want %d", want.task, message, got, count)
			}
		}
	}
	saved, resumed := places(logs, "saved a job before stopping"), places(logs, "resuming a job from its checkpoint")
	if len(saved) != 3 || !slices.Equal(saved, resumed) {
		t.Errorf("jobs were saved at %q, and resumed at %q", saved, resumed)
	}
	if strings.Contains(logs, "in a child process") {
		t.Error("an orderly stop counted as a lost worker")
	}
	if status := c.run("sweep", "status", "--json"); !regexp.MustCompile(`"sweeps": *\[\]`).MatchString(status) {
		t.Errorf("the broker still holds a sweep: %s", status)
	}
}
