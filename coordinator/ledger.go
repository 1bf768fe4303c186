package coordinator

import (
	"sync"

	"github.com/fracsweep/sweep/schema"
)

// state is where a job stands.
type state uint8

const (
	unknown state = iota
	outside       // it has a row, but is not in this grid
	done
	failed
	unsent
	// From here up a job is on the broker, and the value says for which attempt.
	// So a new attempt starts with every job that lacks a result unsent.
	firstAttempt
)

// ledger knows the state of every job, in about 20 to 40 bytes each.
type ledger struct {
	mu      sync.Mutex
	states  map[schema.JobID]state
	attempt state
	counts  Progress
	// Estimated seconds, of all that this run has to do and of what it has done.
	totalCost, settledCost float64
}

func newLedger(sizeHint int) *ledger {
	return &ledger{states: make(map[schema.JobID]state, sizeHint), attempt: firstAttempt}
}

// addStored and addWanted are for planning, before other goroutines exist.
func (l *ledger) addStored(id schema.JobID) (isNew bool) {
	before := len(l.states)
	l.states[id] = outside
	return len(l.states) > before
}

func (l *ledger) addWanted(id schema.JobID) (missing bool) {
	switch l.states[id] {
	case unknown:
		l.states[id] = unsent
		l.counts.Jobs++
		return true
	case outside:
		l.states[id] = done
		l.counts.Jobs++
		l.counts.Done++
		l.counts.Resumed++
	}
	return false
}

// newAttempt forgets which jobs are on the broker.
func (l *ledger) newAttempt() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.attempt++; l.attempt == unknown { // it wrapped round
		for id, s := range l.states {
			l.states[id] = min(s, unsent)
		}
		l.attempt = firstAttempt
	}
}

// claim marks a job as on the broker, and reports whether it still had to go there.
func (l *ledger) claim(id schema.JobID) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if s := l.states[id]; s < unsent || s == l.attempt {
		return false
	}
	l.states[id] = l.attempt
	return true
}

// wants reports whether a job is in the grid.
func (l *ledger) wants(id schema.JobID) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.states[id] > outside
}

// succeed records a row and returns the job's state before. Only the first row
// of a job may be stored: one that was outside or done already is a repeat.
func (l *ledger) succeed(id schema.JobID, cost float64) state {
	l.mu.Lock()
	defer l.mu.Unlock()
	before := l.states[id]
	switch before {
	case outside, done:
		return before
	case unknown: // queued for an earlier grid; the work is worth keeping
		l.states[id] = outside
		return before
	case failed:
		l.counts.Failed--
	default:
		l.settledCost += cost
	}
	l.states[id] = done
	l.counts.Done++
	return before
}

// fail records a failure and reports whether it is news.
func (l *ledger) fail(id schema.JobID, cost float64) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.states[id] < unsent {
		return false
	}
	l.states[id] = failed
	l.counts.Failed++
	l.settledCost += cost
	return true
}

func (l *ledger) progress() Progress {
	l.mu.Lock()
	defer l.mu.Unlock()
	p := l.counts
	p.Work = 1
	if p.Left() > 0 {
		p.Work = min(l.settledCost/l.totalCost, 1)
	}
	return p
}
