package coordinator

import (
	"context"
	"iter"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/internal/job"
)

// Every idle worker answers a wake with a request, and many of those would hold
// up the jobs that they ask for. So the time between wakes doubles, within these bounds.
const minWakeInterval, maxWakeInterval = 50 * time.Millisecond, 2 * time.Second

// window bounds what waits on the broker for a worker, and the messages on their way there.
type window struct{ messages, jobs, inFlight int }

// window is long on a network, so that workers go on for a good while when
// their coordinator is away, and a thousand of them all get work soon.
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
	if sendErr := group.Wait(); sendErr != nil {
		return sendErr
	}
	if err != nil {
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
	for jobs := range a.batches(ctx) {
		sent, sentJobs = sent+1, sentJobs+len(jobs)
		if room == 0 && !a.options.Detach {
			var err error
			// It sends few at a time at first, while the batches' usual size is unknown.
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

// batches cuts the plan's batches to the size that a small broker has room for.
func (a *attempt) batches(ctx context.Context) iter.Seq[[]job.Job] {
	return func(yield func([]job.Job) bool) {
		for batch := range a.plan.batches(ctx) {
			for part := range slices.Chunk(batch, a.maxBatch) {
				if !yield(part) {
					return
				}
			}
		}
	}
}

// awaitRoom returns how many more messages fit under limit. It asks the broker,
// since a count kept here would drift with every repeat and loss. Results that
// wait count too, so a slow disk holds back the workers and not their output.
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
