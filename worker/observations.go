package worker

import (
	"context"
	"errors"
	"sync"

	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/job"
)

// observations caches the measured data of a queue's study, so that a worker fetches them once.
type observations struct {
	mutex   sync.Mutex
	fetched *job.Study
}

func (o *observations) get(ctx context.Context, q *broker.Queue, s *job.Study) (*job.Study, error) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	if o.fetched == nil || s.Observed != o.fetched.Observed || s.InputSummary != o.fetched.InputSummary {
		fetched, err := q.Observations(ctx, s)
		if err != nil {
			return nil, err
		}
		o.fetched = fetched
	}
	return s.WithData(o.fetched.Observations, o.fetched.InputCurves), nil
}

// addObservations attaches the measured data to the batch's study, since a batch does not carry them. It reports
// whether the batch can now be solved.
func (t *task) addObservations(ctx context.Context) bool {
	if !t.batch.Study.LacksData() {
		return true
	}
	loaded, err := t.queue.observations.get(ctx, t.queue.Queue, t.batch.Study)
	switch {
	case err == nil:
		t.batch.Study = loaded
	case errors.Is(err, broker.ErrNoObservations):
		// The coordinator will notice that the jobs are gone. It then sends the observations, and the jobs again.
		t.log.Warn("dropping jobs until their coordinator sends them again", "error", err)
	default:
		if ctx.Err() == nil {
			t.log.Warn("cannot fetch the study's observations; handing its jobs back", "error", err)
		}
		t.handBack(t.batch.Jobs, 1)
		t.leftToOthers = true
	}
	return err == nil
}
