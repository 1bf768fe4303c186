package coordinator

import (
	"cmp"
	"context"
	"iter"
	"slices"

	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/search"
)

const (
	previewJobs = 5
	// earlyJobs is how many of the costliest jobs may be sent before all others.
	earlyJobs = 1 << 14
	// prefetchedJobs is the number of jobs in a chunk. The ledger loads the states of a chunk's jobs into the CPU's
	// cache together.
	prefetchedJobs = 256
	// chunksAhead is how many chunks of jobs may be generated before they are needed.
	chunksAhead = 16
)

// plan is the work that is left: the source's first round that has jobs with neither a row nor a failure. To save
// memory it keeps only the jobs' ids, and generates the jobs again when they are sent.
type plan struct {
	grid  *job.Grid
	study *job.Study
	model job.Model
	// sharer tells which jobs can reuse each other's work. It is nil if the model's jobs share no work.
	sharer job.Sharer
	source search.Source
	ledger *ledger
	rows   *rowCache
	// trials holds the times and failures seen so far of a user's program. It is used only if the study has a program.
	trials trials

	round search.Round
	estimate
}

// estimate describes the jobs that a round had to solve when it began.
type estimate struct {
	first     []job.Job
	costliest []costedJob
	// sharedSeconds is their total cost, counting work that neighbouring jobs share only once.
	sharedSeconds float64
	largestBytes  int64
	sample        sample
}

type costedJob struct {
	job     job.Job
	seconds float64
}

// sourceFactory makes the source of a sweep's rounds. It is search.For, except in tests.
type sourceFactory func(*job.Grid, *dataset.Snapshot) (search.Source, error)

// newPlan replays the source's rounds over stored, the rows in dir. stored is nil if there are none.
func newPlan(ctx context.Context, grid *job.Grid, newSource sourceFactory, dir string, stored *dataset.Snapshot) (*plan, error) {
	model, err := grid.Study.Kind.Compile(grid.Study)
	if err != nil {
		return nil, err
	}
	source, err := newSource(grid, stored)
	if err != nil {
		return nil, err
	}
	p := &plan{grid: grid, study: grid.Study, model: model, source: source, ledger: newLedger(), rows: newRowCache(grid, dir, stored)}
	p.sharer, _ = model.(job.Sharer)
	if stored != nil {
		if err := stored.EachID(p.ledger.addStored); err != nil {
			return nil, err
		}
	}
	if err := p.beginRound(ctx); err != nil {
		return nil, err
	}
	return p, p.advance(ctx)
}

// advance moves past complete rounds, until a round has jobs left or the sweep is over. It must not run while jobs
// are being published or collected, nor again after it has returned an error.
func (p *plan) advance(ctx context.Context) error {
	for p.round.More && p.ledger.progress().Left() == 0 {
		if err := cmp.Or(search.Feed(ctx, p.source, p.grid, p.jobs(ctx), p.rowsOf), ctx.Err()); err != nil {
			return err
		}
		p.ledger.nextRound()
		if err := p.beginRound(ctx); err != nil {
			return err
		}
	}
	return nil
}

// rowsOf returns the rows of those jobs of a complete round that did not fail.
func (p *plan) rowsOf(ids []job.ID) (map[job.ID]job.Row, error) {
	return p.rows.lookup(slices.DeleteFunc(slices.Clone(ids), func(id job.ID) bool { return p.ledger.state(id) != done }))
}

// beginRound asks the source for a round, and records its jobs in the ledger.
func (p *plan) beginRound(ctx context.Context) error {
	round, err := p.source.Next()
	if err != nil {
		return err
	}
	p.round, p.estimate = round, estimate{}
	p.trials.newRound()
	for _, id := range round.Saved {
		p.ledger.addWanted(id)
	}
	var last job.Job
	var seconds float64
	costs := p.estimator()
	for id, j := range p.jobs(ctx) {
		if !p.ledger.addWanted(id) {
			continue
		}
		if p.study.Program != nil {
			p.trials.consider(id, j)
		}
		cost := costs(j)
		seconds += cost.Seconds
		added := p.secondsAfter(last, j, cost.Seconds)
		p.sharedSeconds += added
		p.sample.add(j, added, cost.Seconds <= maxAloneSeconds && p.related(last, j))
		p.largestBytes = max(p.largestBytes, cost.Bytes+message.CurveCopies*int64(p.study.CurveBytes(j)))
		last = j
		if len(p.first) < previewJobs {
			p.first = append(p.first, j)
		}
		if cost.Seconds > minAloneSeconds {
			p.costliest = append(p.costliest, costedJob{j.Clone(), cost.Seconds})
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

// jobs yields the round's jobs with their ids, and stops early if ctx ends. A second goroutine generates the jobs
// and computes their ids, on a core that would otherwise be idle.
func (p *plan) jobs(ctx context.Context) iter.Seq2[job.ID, job.Job] {
	return func(yield func(job.ID, job.Job) bool) {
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
	ids  []job.ID
	jobs []job.Job
}

// expand sends the round's jobs to chunks, and then closes that channel. The chunks come from a ring buffer with two
// more entries than the channel holds, so no chunk is reused while the receiver still reads it.
func (p *plan) expand(ctx context.Context, chunks chan<- *jobChunk) {
	defer close(chunks)
	var ring [chunksAhead + 2]jobChunk
	sent, chunk := 0, &ring[0]
	for j := range p.round.Jobs {
		chunk.ids, chunk.jobs = append(chunk.ids, p.study.ID(j)), append(chunk.jobs, j)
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

func (p *plan) estimator() func(job.Job) job.Cost { return p.model.Estimator(p.grid.Method) }

// related reports whether next may reuse the work of previous, which may be the zero Job.
func (p *plan) related(previous, next job.Job) bool {
	return p.sharer != nil && previous.Numbers != nil && p.sharer.Related(previous, next)
}

// secondsAfter is the time that next adds to a batch that ends with previous, given
// its time when it runs alone. Long jobs get a batch each, so they share nothing.
func (p *plan) secondsAfter(previous, next job.Job, alone float64) float64 {
	if alone <= maxAloneSeconds && p.related(previous, next) {
		if seconds, shared := p.sharer.SecondsAfter(previous, next, p.grid.Method); shared {
			return seconds
		}
	}
	return alone
}

func (p *plan) trimCostliest() {
	slices.SortStableFunc(p.costliest, func(a, b costedJob) int { return cmp.Compare(b.seconds, a.seconds) })
	p.costliest = p.costliest[:min(len(p.costliest), earlyJobs)]
}
