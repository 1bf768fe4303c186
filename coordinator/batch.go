package coordinator

import (
	"context"
	"iter"

	"github.com/fracsweep/sweep/internal/job"
)

// Cheap jobs share a message, called a batch. Its target cost is a sixteenth of the work still unsent: large
// batches save messages, and small ones at the end keep all threads busy. A batch may exceed its target rather
// than split a series, whose jobs share work. A job that costs more than a batch, and more than a 64th of the
// round, is sent first and in a message of its own. These constants bound the two thresholds.
const (
	minBatchSeconds, maxBatchSeconds = 0.005, 0.25
	minAloneSeconds, maxAloneSeconds = 0.02, 2.0
	// maxBatchBytes keeps a batch's results near half a message.
	maxBatchBytes = 512 << 10
)

// batches yields the round's jobs that are not yet on the broker, at most maxJobs at a time, and marks each as sent.
func (p *plan) batches(ctx context.Context, maxJobs int) iter.Seq[[]job.Job] {
	alone := min(max(p.ledger.totalCost/64, minAloneSeconds), maxAloneSeconds)
	return func(yield func([]job.Job) bool) {
		unsent := p.ledger.totalCost * (1 - p.ledger.progress().Work)
		target := func() float64 { return min(max(unsent/16, minBatchSeconds), maxBatchSeconds) }
		for _, c := range p.costliest {
			if c.seconds <= max(alone, target()) || !p.ledger.claim(p.study.ID(c.job)) {
				continue
			}
			unsent -= c.seconds
			if !yield([]job.Job{c.job}) {
				return
			}
		}
		var batch []job.Job
		var seconds float64
		var bytes int
		costs := p.estimator()
		for id, j := range p.jobs(ctx) {
			if !p.ledger.claim(id) {
				continue
			}
			cost, size := costs(j).Seconds, p.resultBytes(j)
			unsent -= cost
			if len(batch) > 0 {
				last := batch[len(batch)-1]
				added, most := p.secondsAfter(last, j, cost), max(alone, 2*target())
				fits := cost <= most && seconds+added <= most && bytes+size <= maxBatchBytes && len(batch) < maxJobs
				if fits && (seconds < target() || p.related(last, j)) {
					cost = added
				} else {
					if !yield(batch) {
						return
					}
					batch, seconds, bytes = make([]job.Job, 0, len(batch)), 0, 0
				}
			}
			batch, seconds, bytes = append(batch, j), seconds+cost, bytes+size
		}
		if len(batch) > 0 && ctx.Err() == nil {
			yield(batch)
		}
	}
}

func (p *plan) resultBytes(j job.Job) int {
	const row = 176
	return row + 8*len(j.Numbers) + p.study.CurveBytes(j)
}
