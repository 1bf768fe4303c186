package coordinator

import (
	"cmp"
	"context"
	"iter"
	"slices"

	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/schema"
	"github.com/fracsweep/sweep/solver"
)

const (
	previewJobs = 5
	// earlyJobs is how many of the costliest jobs may go ahead of the grid's order.
	earlyJobs = 1 << 14
	// A batch's results stay near half a message.
	maxBatchBytes = 512 << 10
)

// plan is what one pass over a grid finds. It keeps ids, not jobs: the grid is
// expanded again as the broker has room.
type plan struct {
	grid   *schema.Grid
	model  *schema.Model
	shape  solver.Shape
	ids    schema.Identifier
	ledger *ledger

	first     []schema.Job
	costliest []costedJob
	// sharedSeconds counts the grids that neighbouring jobs share once.
	sharedSeconds float64
	largestBytes  int64
}

type costedJob struct {
	job     schema.Job
	seconds float64
}

// newPlan subtracts the stored rows, which may be nil, from the grid.
func newPlan(ctx context.Context, grid *schema.Grid, stored *dataset.Snapshot) (*plan, error) {
	model, err := grid.Study.Compile()
	if err != nil {
		return nil, err
	}
	p := &plan{grid: grid, model: model, shape: model.Shape(), ids: grid.Study.Identifier(), ledger: newLedger(0)}
	if stored != nil {
		p.ledger = newLedger(stored.Rows)
		if err := stored.EachID(p.ledger.addStored); err != nil {
			return nil, err
		}
	}
	var previous schema.Job
	visited := 0
	for job := range grid.Jobs() {
		if visited++; visited%4096 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if !p.ledger.addWanted(p.ids.ID(job)) {
			continue
		}
		cost := p.cost(job)
		p.ledger.totalCost += cost.Seconds
		p.sharedSeconds += p.secondsAfter(previous, job, cost.Seconds)
		p.largestBytes = max(p.largestBytes, cost.Bytes)
		previous = job
		if len(p.first) < previewJobs {
			p.first = append(p.first, job)
		}
		if cost.Seconds > minAloneSeconds {
			if p.costliest = append(p.costliest, costedJob{job, cost.Seconds}); len(p.costliest) == 2*earlyJobs {
				p.trimCostliest()
			}
		}
	}
	p.trimCostliest()
	return p, nil
}

func (p *plan) cost(job schema.Job) solver.Cost {
	return solver.Estimate(p.grid.Study.Options(job, p.grid.Method), p.shape)
}

// secondsAfter is what job adds to a batch that ends with previous. On a ladder
// that halves or doubles both steps, only one of its three grids is new.
func (p *plan) secondsAfter(previous, job schema.Job, alone float64) float64 {
	finer := job.Cells == 2*previous.Cells && job.Steps == 2*previous.Steps
	coarser := previous.Cells == 2*job.Cells && previous.Steps == 2*job.Steps
	if !p.grid.Study.Richardson || (!finer && !coarser) || alone > maxAloneSeconds || !p.model.SameProblem(previous, job) {
		return alone
	}
	options := p.grid.Study.Options(job, p.grid.Method)
	options.Richardson = false
	if finer {
		options.Cells, options.Steps = 4*job.Cells, 4*job.Steps
	}
	return solver.Estimate(options, p.shape).Seconds
}

func (p *plan) trimCostliest() {
	slices.SortStableFunc(p.costliest, func(a, b costedJob) int { return cmp.Compare(b.seconds, a.seconds) })
	p.costliest = p.costliest[:min(len(p.costliest), earlyJobs)]
}

// A batch aims at a sixteenth of the work that is still unsent: long batches
// make messages cheap, and short ones at the end keep the threads level. It may
// run over rather than part a ladder, whose jobs share grids. A job that costs
// more than a batch, and a 64th of the sweep, goes alone and first.
const (
	minBatchSeconds, maxBatchSeconds = 0.005, 0.25
	minAloneSeconds, maxAloneSeconds = 0.02, 2.0
)

// batches yields the jobs that are not yet on the broker, claiming each.
func (p *plan) batches(ctx context.Context) iter.Seq[[]schema.Job] {
	alone := min(max(p.ledger.totalCost/64, minAloneSeconds), maxAloneSeconds)
	return func(yield func([]schema.Job) bool) {
		unsent := p.ledger.totalCost * (1 - p.ledger.progress().Work)
		target := func() float64 { return min(max(unsent/16, minBatchSeconds), maxBatchSeconds) }
		for _, c := range p.costliest {
			if c.seconds <= max(alone, target()) || !p.ledger.claim(p.ids.ID(c.job)) {
				continue
			}
			if unsent -= c.seconds; !yield([]schema.Job{c.job}) {
				return
			}
		}
		var batch []schema.Job
		var seconds float64
		var bytes, visited int
		for job := range p.grid.Jobs() {
			if visited++; visited%4096 == 0 && ctx.Err() != nil {
				return
			}
			if !p.ledger.claim(p.ids.ID(job)) {
				continue
			}
			cost, size := p.cost(job).Seconds, p.resultBytes(job)
			unsent -= cost
			if len(batch) > 0 {
				last := batch[len(batch)-1]
				added := p.secondsAfter(last, job, cost)
				if most := max(alone, 2*target()); cost > most || seconds+added > most || bytes+size > maxBatchBytes ||
					(seconds >= target() && !p.model.SameProblem(last, job)) {
					if !yield(batch) {
						return
					}
					batch, seconds, bytes = make([]schema.Job, 0, len(batch)), 0, 0
				} else {
					cost = added
				}
			}
			batch, seconds, bytes = append(batch, job), seconds+cost, bytes+size
		}
		if len(batch) > 0 {
			yield(batch)
		}
	}
}

func (p *plan) resultBytes(job schema.Job) int {
	const row, node = 256, 4 * 8
	bytes := row + 8*len(job.Own)
	if p.grid.Study.Profile {
		bytes += node * (job.Cells + 1)
	}
	return bytes
}
