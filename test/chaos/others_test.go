//go:build chaos && unix

package chaos

import (
	"bytes"
	"slices"

	"github.com/nats-io/nats.go"

	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/sweeptest"
)

// neighbourWorkload has cheap jobs whose profiles take 100 kB each.
var neighbourWorkload = workload{"second user", `problem = "diffusion"
richardson = false
profile = true
[grid]
cells = 4096
steps = 2
beta = `, [2]string{"[1.3, 1.5, 1.7]", "1.5"}}

// submitNeighbour runs the second user's submit to its end.
func (c *cluster) submitNeighbour(flags ...string) {
	c.neighbourQueued = true
	c.run(neighbour, startNeighbour, slices.Concat(c.neighbour.submitArguments(c.t),
		[]string{"--nats", c.url(), "--ack-wait", ackTime.String()}, flags)...).Exit(0)
}

// startWorker gives worker b too little memory for the largest jobs, if it can meet worker a as it starts. It must
// then leave those jobs alone, whatever happens to worker a. If the two had never met, it would be right to fail them.
func (c *cluster) startWorker(p part) *process {
	args := []string{"worker", "--nats", c.url(), "--name", string(p), "--workers", "1", "--log-level", "debug"}
	if p != workerB || c.states[server] != up || c.states[workerA] != up {
		return c.run(p, start, args...)
	}
	conn, err := nats.Connect(c.url(), nats.Timeout(sweeptest.Patience))
	check(c.t, err)
	defer conn.Close()
	b, err := broker.New(conn, "")
	check(c.t, err)
	sweeptest.Until(c.t, "worker a answers", func() bool {
		found, _ := b.HasWorker(c.t.Context(), func(w broker.WorkerStatus) bool { return w.Name == string(workerA) })
		return found
	})
	traffic, err := conn.SubscribeSync(">")
	check(c.t, err)
	check(c.t, conn.Flush())
	small := c.run(p, start, append(args, "--memory", "1MiB")...)
	small.isSmall = true
	// Wait for worker b's roll call, and then for worker a's answer to it.
	for subject, from := "sweep.workers.roll", workerB; subject != ""; {
		msg, err := traffic.NextMsg(sweeptest.Patience)
		check(c.t, err)
		if msg.Subject == subject && bytes.Contains(msg.Data, []byte(from)) {
			subject, from = msg.Reply, workerA
		}
	}
	return small
}
