package coordinator

import (
	"context"
	"iter"

	"github.com/fracsweep/sweep/schema"
)

// A batch aims at a sixteenth of the work that is still unsent: long batches
// make messages cheap, and short ones at the end keep all threads busy. It may
// run over rather than split a series, whose jobs share meshes. A job that costs
// more than a batch, and more than a 64th of the round, goes alone and first.
const (
	minBatchSeconds, maxBatchSeconds = 0.005, 0.25
	minAloneSeconds, maxAloneSeconds = 0.02, 2.0
	// maxBatchBytes keeps a batch's results near half a message.
	maxBatchBytes = 512 << 10
)

// batches yields the round's jobs that are not yet on the broker, claiming each.
func (p *plan) batches(ctx context.Context) iter.Seq[[]schema.Job] {
	alone := min(max(p.ledger.totalCost/64, minAloneSeconds), maxAloneSeconds)
	return func(yield func([]schema.Job) bool) {
		unsent := p.ledger.totalCost * (1 - p.ledger.progress().Work)
		target := func() float64 { return min(max(unsent/16, minBatchSeconds), maxBatchSeconds) }
		for _, c := range p.costliest {
			if c.seconds <= max(alone, target()) || !p.ledger.claim(p.ids.ID(c.job)) {
				continue
			}
			unsent -= c.seconds
			if !yield([]schema.Job{c.job}) {
				return
			}
		}
		var batch []schema.Job
		var seconds float64
		var bytes int
		costs := p.model.Estimator(p.grid.Method)
		for id, job := range p.jobs(ctx) {
			if !p.ledger.claim(id) {
				continue
			}
			cost, size := costs(job).Seconds, p.resultBytes(job)
			unsent -= cost
			if len(batch) > 0 {
				last := batch[len(batch)-1]
				added, most := p.secondsAfter(last, job, cost), max(alone, 2*target())
				fits := cost <= most && seconds+added <= most && bytes+size <= maxBatchBytes
				if fits && (seconds < target() || p.model.SameProblem(last, job)) {
					cost = added
				} else {
					if !yield(batch) {
						return
					}
					batch, seconds, bytes = make([]schema.Job, 0, len(batch)), 0, 0
				}
			}
			batch, seconds, bytes = append(batch, job), seconds+cost, bytes+size
		}
		if len(batch) > 0 && ctx.Err() == nil {
			yield(batch)
		}
	}
}

func (p *plan) resultBytes(job schema.Job) int {
	const row = 256
	return row + 8*len(job.Own) + p.sideBytes(job)
}

func (p *plan) sideBytes(job schema.Job) (bytes int) {
	for _, side := range p.tables.Sides {
		bytes += side.Bytes(&schema.Row{Job: job})
	}
	return bytes
}
