package coordinator

import (
	"cmp"
	"context"
	"iter"
	"slices"

	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/search"
	"github.com/fracsweep/sweep/schema"
	"github.com/fracsweep/sweep/solver"
)

const (
	previewJobs = 5
	// earlyJobs is how many of the costliest jobs may go ahead of the round's order.
	earlyJobs = 1 << 14
	// prefetchedJobs is how many jobs the ledger prefetches at a time.
	prefetchedJobs = 256
	// chunksAhead is how many such chunks may be expanded before they are needed.
	chunksAhead = 16
)

// plan is the work that is left: the first round of a source that has jobs with
// neither a row nor a failure. It keeps ids, not jobs, and expands the round again
// as the broker has room.
type plan struct {
	grid   *schema.Grid
	model  *schema.Model
	shape  solver.Shape
	ids    schema.Identifier
	tables *schema.Tables
	source search.Source
	ledger *ledger
	rows   *rowCache

	round search.Round
	estimate
}

// estimate describes the jobs that a round lacked when it began.
type estimate struct {
	first     []schema.Job
	costliest []costedJob
	// sharedSeconds counts the meshes that neighbouring jobs share once.
	sharedSeconds float64
	largestBytes  int64
}

type costedJob struct {
	job     schema.Job
	seconds float64
}

// newPlan replays the source over the rows stored in dir, which may be nil.
func newPlan(ctx context.Context, grid *schema.Grid, source search.Source, dir string, stored *dataset.Snapshot) (*plan, error) {
	model, err := grid.Study.Compile()
	if err != nil {
		return nil, err
	}
	p := &plan{
		grid: grid, model: model, shape: model.Shape(), ids: grid.Study.Identifier(), tables: grid.Study.Tables(),
		source: source, ledger: newLedger(), rows: newRowCache(dir, stored),
	}
	if stored != nil {
		if err := stored.EachID(p.ledger.addStored); err != nil {
			return nil, err
		}
	}
	if err := p.beginRound(ctx, nil); err != nil {
		return nil, err
	}
	return p, p.advance(ctx)
}

// advance moves past complete rounds. After it, no job is left only if the sweep
// is over. Nothing may publish or collect meanwhile.
func (p *plan) advance(ctx context.Context) error {
	for p.round.More && p.ledger.progress().Left() == 0 {
		outcomes, err := p.outcomes(ctx)
		if err != nil {
			return err
		}
		p.ledger.nextRound()
		if err := p.beginRound(ctx, outcomes); err != nil {
			return err
		}
	}
	return nil
}

// outcomes lists what became of each job of a complete round, in the round's order.
func (p *plan) outcomes(ctx context.Context) ([]search.Outcome, error) {
	var outcomes []search.Outcome
	var solved []schema.JobID
	for id, job := range p.jobs(ctx) {
		outcomes = append(outcomes, search.Outcome{ID: id, Job: job})
		if p.ledger.state(id) == done {
			solved = append(solved, id)
		}
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	rows, err := p.rows.lookup(solved)
	if err != nil {
		return nil, err
	}
	for i, outcome := range outcomes {
		if row, ok := rows[outcome.ID]; ok {
			row.Job = outcome.Job
			outcomes[i].Row = &row
		}
	}
	return outcomes, nil
}

// beginRound asks the source for a round, and enters its jobs in the ledger.
func (p *plan) beginRound(ctx context.Context, previous []search.Outcome) error {
	round, err := p.source.Next(previous)
	if err != nil {
		return err
	}
	p.round, p.estimate = round, estimate{}
	var last schema.Job
	var seconds float64
	costs := p.model.Estimator(p.grid.Method)
	for id, job := range p.jobs(ctx) {
		if !p.ledger.addWanted(id) {
			continue
		}
		cost := costs(job)
		seconds += cost.Seconds
		p.sharedSeconds += p.secondsAfter(last, job, cost.Seconds)
		p.largestBytes = max(p.largestBytes, cost.Bytes+message.CurveCopies*int64(p.sideBytes(job)))
		last = job
		if len(p.first) < previewJobs {
			p.first = append(p.first, job)
		}
		if cost.Seconds > minAloneSeconds {
			p.costliest = append(p.costliest, costedJob{job, cost.Seconds})
		}
		if len(p.costliest) == 2*earlyJobs {
			p.trimCostliest()
		}
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	p.trimCostliest()
	p.ledger.describeRound(seconds, round)
	return nil
}

// jobs yields the round's jobs with their ids, and stops early if ctx ends. Another
// goroutine expands and hashes them, which uses a core that planning would leave idle.
func (p *plan) jobs(ctx context.Context) iter.Seq2[schema.JobID, schema.Job] {
	return func(yield func(schema.JobID, schema.Job) bool) {
		if p.round.Jobs == nil {
			return
		}
		ctx, cancel := context.WithCancel(ctx)
		chunks := make(chan *jobChunk, chunksAhead)
		go p.expand(ctx, chunks)
		defer func() {
			cancel()
			for range chunks { // This waits for expand to end.
			}
		}()
		for chunk := range chunks {
			p.ledger.prefetch(chunk.ids)
			for i, id := range chunk.ids {
				if !yield(id, chunk.jobs[i]) {
					return
				}
			}
			if ctx.Err() != nil {
				return
			}
		}
	}
}

type jobChunk struct {
	ids  []schema.JobID
	jobs []schema.Job
}

// expand sends the round's jobs, and closes chunks. It reuses a chunk once the
// receiver has taken the one after it.
func (p *plan) expand(ctx context.Context, chunks chan<- *jobChunk) {
	defer close(chunks)
	var ring [chunksAhead + 2]jobChunk
	sent, chunk := 0, &ring[0]
	for job := range p.round.Jobs {
		chunk.ids, chunk.jobs = append(chunk.ids, p.ids.ID(job)), append(chunk.jobs, job)
		if len(chunk.ids) < prefetchedJobs {
			continue
		}
		if chunks <- chunk; ctx.Err() != nil {
			return
		}
		sent++
		chunk = &ring[sent%len(ring)]
		chunk.ids, chunk.jobs = chunk.ids[:0], chunk.jobs[:0]
	}
	chunks <- chunk
}

func (p *plan) cost(job schema.Job) solver.Cost {
	return solver.Estimate(p.model.Options(job, p.grid.Method), p.shape)
}

// secondsAfter is what job adds to a batch that ends with previous. In a series
// that halves or doubles both steps, only one of its three meshes is new.
func (p *plan) secondsAfter(previous, job schema.Job, alone float64) float64 {
	if !p.grid.Study.Richardson || alone > maxAloneSeconds || !p.model.SameProblem(previous, job) {
		return alone
	}
	before, options := p.model.Options(previous, p.grid.Method), p.model.Options(job, p.grid.Method)
	switch {
	case options == refined(before, 2):
		options = refined(options, 4)
	case before != refined(options, 2):
		return alone
	}
	options.Richardson = false
	return solver.Estimate(options, p.shape).Seconds
}

// refined multiplies the steps and the cells along every direction.
func refined(o solver.Options, factor int) solver.Options {
	o.Cells, o.CellsY, o.CellsZ, o.Steps = factor*o.Cells, factor*o.CellsY, factor*o.CellsZ, factor*o.Steps
	return o
}

func (p *plan) trimCostliest() {
	slices.SortStableFunc(p.costliest, func(a, b costedJob) int { return cmp.Compare(b.seconds, a.seconds) })
	p.costliest = p.costliest[:min(len(p.costliest), earlyJobs)]
}
