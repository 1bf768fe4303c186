package coordinator

import (
	"cmp"
	"context"
	"iter"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/internal/job"
)

// Each idle worker answers a wake-up with a request for jobs, and too many requests would slow down the sending of
// those jobs. So the time between wake-ups doubles, within these bounds.
const minWakeInterval, maxWakeInterval = 50 * time.Millisecond, 2 * time.Second

// window limits the messages and the jobs that wait on the broker, and the messages in flight to it.
type window struct{ messages, jobs, inFlight int }

// window returns the run's limits on queued work. They are large on a cluster, so that even a thousand workers all get
// jobs soon, and can keep working for a long time without their coordinator.
func (r *run) window() window {
	if r.options.Embedded {
		return window{messages: 512, jobs: 1 << 17, inFlight: 16}
	}
	return window{messages: 1 << 14, jobs: 1 << 19, inFlight: 128}
}

func (a *attempt) publish(ctx context.Context) error {
	group, sending := errgroup.WithContext(ctx)
	group.SetLimit(a.window().inFlight)
	err := a.sendBatches(sending, group)
	if err := cmp.Or(group.Wait(), err); err != nil {
		return err
	}
	a.broker.WakeWorkers()
	a.allSent.Store(true)
	return nil
}

func (a *attempt) sendBatches(ctx context.Context, group *errgroup.Group) error {
	limit := a.window()
	if a.maxWaiting > 0 {
		limit.messages = min(limit.messages, a.maxWaiting)
	}
	var room, sent, sentJobs int
	var woken time.Time
	var wakeInterval time.Duration
	batches := a.plan.batches(ctx, a.maxBatch)
	if a.grid.Study.Program != nil {
		batches = a.plan.programBatches(ctx, a.maxBatch, !a.options.Detach)
	}
	for jobs := range batches {
		sent, sentJobs = sent+1, sentJobs+len(jobs)
		if room == 0 && !a.options.Detach {
			var err error
			// The limit on jobs is converted to messages by the mean size of a batch so far. That mean is
			// unreliable at first, so room starts small.
			if room, err = a.awaitRoom(ctx, min(limit.messages, limit.jobs*sent/sentJobs)); err != nil {
				return err
			}
			room = min(room, max(sent, 64))
		}
		room--
		if err := ctx.Err(); err != nil {
			return err
		}
		batch := message.Batch{Study: a.grid.Study, Method: a.grid.Method, Jobs: jobs}
		wake := time.Since(woken) > wakeInterval
		if wake {
			woken, wakeInterval = time.Now(), min(max(2*wakeInterval, minWakeInterval), maxWakeInterval)
		}
		group.Go(func() error {
			err := a.queue.Put(ctx, batch)
			if wake {
				a.broker.WakeWorkers()
			}
			return err
		})
	}
	return ctx.Err()
}

// awaitRoom blocks until fewer than limit messages wait on the broker, and returns how many more fit. It asks the
// broker, because a local count would drift with every repeated or lost message. Waiting results count too, so a
// slow disk slows the workers down and their results do not pile up.
func (a *attempt) awaitRoom(ctx context.Context, limit int) (int, error) {
	for {
		for len(a.arrivals) > 0 {
			<-a.arrivals
		}
		traffic, err := a.queue.Traffic(ctx)
		if err != nil {
			return 0, err
		}
		if traffic.Waiting < limit {
			return limit - traffic.Waiting, nil
		}
		timeout := time.After(time.Second)
	wait:
		for range max(limit/4, 1) {
			select {
			case <-a.arrivals:
			case <-timeout:
				break wait
			case <-ctx.Done():
				return 0, ctx.Err()
			}
		}
	}
}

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
