package slurm

import "time"

const (
	firstPause, longestPause = 2 * time.Second, time.Minute
	// queuedPause is the time from queueing tasks to the next call of squeue. Tasks that start are detected without
	// squeue.
	queuedPause = 10 * time.Second
	// Whatever happens, there are at most burst queries of squeue, plus one for each meanPause that passes.
	burst, meanPause = 10, 30 * time.Second
)

// pace spaces out the calls of squeue, which burden a controller that all users share. After an event the next call
// comes soon, and the pause then doubles.
type pace struct {
	pause time.Duration
	next  time.Time
	// paidUntil is when the calls so far would have ended, had each taken meanPause.
	paidUntil time.Time
}

// within schedules the next call for no later than the given pause from now.
func (p *pace) within(now time.Time, pause time.Duration) {
	if p.pause = pause; p.next.Before(now) || p.next.After(now.Add(pause)) {
		p.next = now.Add(pause)
	}
}

// take reports whether a call is due, and if so counts it.
func (p *pace) take(now time.Time) bool {
	if now.Before(p.next) || p.paidUntil.Sub(now) > (burst-1)*meanPause {
		return false
	}
	if p.paidUntil.Before(now) {
		p.paidUntil = now
	}
	p.pause = min(2*max(p.pause, firstPause), longestPause)
	p.next, p.paidUntil = now.Add(p.pause), p.paidUntil.Add(meanPause)
	return true
}
