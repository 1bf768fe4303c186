package coordinator

import (
	"cmp"
	"sync"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/search"
)

// state says what has become of a job.
type state uint8

const (
	unknown     state = iota
	unrequested       // The job has a row, but no round so far has asked for it.
	done
	failed
	unsent
	// A value from firstAttempt up means that the job is on the broker, and identifies the attempt that recorded this.
	// Starting a new attempt thus turns all those jobs back into unsent ones, without visiting them.
	firstAttempt
)

// ledger records the state of every job, in about 25 to 35 bytes each. It is safe for concurrent use.
type ledger struct {
	mu      sync.Mutex
	states  states
	attempt state
	counts  Progress
	// totalCost is the estimated seconds of the jobs that the round has to solve. settledCost is the part of that cost
	// which now has a row or a failure.
	totalCost, settledCost float64
}

func newLedger() *ledger { return &ledger{attempt: firstAttempt} }

// addStored records a job that has a row on disk. It takes no lock, since it runs before other goroutines exist.
func (l *ledger) addStored(id job.ID) (isNew bool) {
	before := l.states.count
	l.states.set(id, unrequested)
	return l.states.count > before
}

// addWanted records a job of the round, and reports whether it must be solved.
func (l *ledger) addWanted(id job.ID) (missing bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch l.states.get(id) {
	case unknown:
		l.states.set(id, unsent)
		l.counts.Jobs++
		return true
	case unrequested:
		l.states.set(id, done)
		l.counts.Jobs++
		l.counts.Done++
		l.counts.Resumed++
	}
	return false
}

func (l *ledger) nextRound() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.counts.Round++
	l.totalCost, l.settledCost = 0, 0
}

// describeRound records the round's cost, its best misfit and whether more rounds may follow, after
// addWanted has recorded all its jobs.
func (l *ledger) describeRound(cost float64, round search.Round) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.totalCost, l.counts.MoreRounds = cost, round.More
	l.counts.BestMisfit = cmp.Or(round.BestMisfit, l.counts.BestMisfit)
}

// newAttempt forgets which jobs are on the broker.
func (l *ledger) newAttempt() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.attempt++
	if l.attempt == unknown { // the counter has overflowed
		l.states.limit(unsent)
		l.attempt = firstAttempt
	}
}

// prefetch loads these jobs' states into the CPU's cache.
func (l *ledger) prefetch(ids []job.ID) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.states.prefetch(ids)
}

// claim marks a job as on the broker. It reports false if the job is there already, or need not be solved.
func (l *ledger) claim(id job.ID) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if s := l.states.get(id); s < unsent || s == l.attempt {
		return false
	}
	l.states.set(id, l.attempt)
	return true
}

func (l *ledger) state(id job.ID) state {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.states.get(id)
}

// succeed records a row and reports whether it is the job's first. Only the first row may be stored.
func (l *ledger) succeed(id job.ID, cost float64) (isFirst bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch l.states.get(id) {
	case unrequested, done:
		return false
	case unknown: // An earlier run queued this job. Its row is worth keeping.
		l.states.set(id, unrequested)
		return true
	case failed:
		l.counts.Failed--
	default:
		l.settledCost += cost
	}
	l.states.set(id, done)
	l.counts.Done++
	return true
}

// fail records a failure and reports whether the job was still awaited.
func (l *ledger) fail(id job.ID, cost float64) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.states.get(id) < unsent {
		return false
	}
	l.states.set(id, failed)
	l.counts.Failed++
	l.settledCost += cost
	return true
}

func (l *ledger) progress() Progress {
	l.mu.Lock()
	defer l.mu.Unlock()
	p := l.counts
	switch {
	case p.Left() == 0:
		p.Work = 1
	case l.totalCost > 0:
		p.Work = min(l.settledCost/l.totalCost, 1)
	}
	return p
}

// expectedRows is the number of rows in the directory once the rounds so far are complete, plus one if more rounds
// may follow. Without that extra row, a search would look finished if it were killed between two rounds, or while
// it retried a round's failures.
func (l *ledger) expectedRows() int64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	rows := l.states.count
	if l.counts.MoreRounds {
		rows++
	}
	return rows
}
