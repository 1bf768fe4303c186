//go:build chaos && unix

package chaos

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// part is one of the processes that faults hit.
type part string

const (
	server  part = "server"
	submit  part = "submit"
	workerA part = "worker a"
	workerB part = "worker b"
)

var parts = []part{server, workerA, workerB, submit}

// state is what the schedule has done to a part. A part that is down may still be leaving.
type state int

const (
	down state = iota
	up
	frozen
)

type action string

const (
	kill   action = "kill"
	stop   action = "stop"
	freeze action = "freeze"
	thaw   action = "thaw"
	start  action = "start"

	stopPiped   action = "close the pipes of, and stop"
	hangUpTwice action = "send SIGHUP twice to"

	// startNeighbour queues a second user's sweep, whose results do not fit until the schedule is over.
	startNeighbour action = "queue a second user's sweep on"

	startEmptied    action = "empty the store, and start"
	startRolledBack action = "roll the store back, and start"
	startDamaged    action = "damage the store, and start"

	startGrown    action = "grow the grid, and start"
	startSolving  action = "with a thread of its own, start"
	startDetached action = "with --detach, start"
	startLocal    action = "without a broker, start"

	cancel         action = "cancel the sweep of"
	cancelDropping action = "with --drop-results, cancel the sweep of"
)

// after is the state in which an action leaves a part.
func (a action) after(before state) state {
	switch a {
	case kill, stop, stopPiped, hangUpTwice, startDetached:
		return down
	case freeze:
		return frozen
	case cancel, cancelDropping, startNeighbour:
		return before
	}
	return up
}

// moment is what a step waits for.
type moment string

const (
	atOnce       moment = "at once"
	atJob        moment = "when a job starts"
	atCheckpoint moment = "when a checkpoint is saved"
	atRows       moment = "when rows are stored"
	pastAckTime  moment = "after the ack time"
)

type step struct {
	when   moment
	action action
	part   part
	// seed settles the details, such as which file is damaged.
	seed uint64
}

func (s step) deed() string   { return fmt.Sprint(s.action, " ", s.part) }
func (s step) String() string { return fmt.Sprint(s.when, ", ", s.deed()) }

// schedule is a function of its seed. It ends with every part up.
type schedule struct {
	workload workload
	steps    []step
}

func (s schedule) String() string {
	lines := []string{"workload: " + s.workload.name}
	for i, step := range s.steps {
		lines = append(lines, fmt.Sprintf("%2d. %s", i+1, step))
	}
	return strings.Join(lines, "\n")
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

const randomSteps = 16

func newSchedule(seed int) schedule {
	random := rand.New(rand.NewPCG(uint64(seed), 0))
	s := schedule{workload: workloads[uint(seed)%uint(len(workloads))]}
	states := map[part]state{server: up, submit: up, workerA: up, workerB: up}
	add := func(when moment, a action, p part) {
		s.steps = append(s.steps, step{when, a, p, random.Uint64()})
		states[p] = a.after(states[p])
	}
	// Each schedule dwells on one part, so that its faults follow each other closely.
	favourite := pick(random, server, server, submit, workerA)
	neighbourAt := 1 + random.IntN(2*randomSteps) // About half of the schedules reach it.
	for len(s.steps) < randomSteps {
		if len(s.steps) >= neighbourAt && states[server] == up {
			add(atOnce, startNeighbour, server)
			neighbourAt = randomSteps
		}
		// A part that has a fault is the likelier choice, so that work goes on between faults.
		choices := []part{server, server, submit, submit, workerA, workerB, favourite, favourite, favourite}
		for _, p := range parts {
			if states[p] != up {
				choices = append(choices, p, p)
			}
		}
		p := pick(random, choices...)
		when := pick(random, atOnce, atJob, atCheckpoint, atCheckpoint, atRows)
		if states[p] != up && random.IntN(4) == 0 {
			when = pastAckTime
		}
		if len(s.steps) == 0 {
			when = atCheckpoint
		}
		if states[server] == up && random.IntN(12) == 0 {
			add(when, pick(random, cancel, cancelDropping), submit)
		} else {
			add(when, pick(random, actionsFor(p, states[p])...), p)
		}
	}
	for _, i := range random.Perm(len(parts)) {
		switch p := parts[i]; states[p] {
		case frozen:
			add(atJob, thaw, p)
		case down:
			add(atJob, start, p)
		}
	}
	return s
}

// actionsFor lists what can happen next to a part. A repeat makes an action likelier.
func actionsFor(p part, s state) []action {
	switch {
	case s == up:
		return []action{kill, kill, kill, kill, stop, stopPiped, hangUpTwice, freeze, freeze}
	case s == frozen:
		return []action{thaw, thaw, thaw, kill}
	case p == server:
		return []action{start, startEmptied, startRolledBack, startRolledBack, startDamaged, startDamaged, startDamaged}
	case p == submit:
		return []action{start, startGrown, startGrown, startSolving, startDetached, startDetached, startLocal}
	}
	return []action{start}
}
