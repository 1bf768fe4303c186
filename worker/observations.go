package worker

import (
	"context"
	"errors"
	"sync"

	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/schema"
)

// observations are those of a queue's study, which a worker fetches once.
type observations struct {
	mutex   sync.Mutex
	summary string
	fetched *schema.Observations
}

func (o *observations) get(ctx context.Context, q *broker.Queue, s schema.Study) (*schema.Observations, error) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	if summary := s.Settings[observe.Setting]; summary != o.summary {
		fetched, err := q.Observations(ctx, s)
		if err != nil {
			return nil, err
		}
		o.summary, o.fetched = summary, fetched
	}
	return o.fetched, nil
}

// addObservations completes the batch's study, and reports whether it could.
func (t *task) addObservations(ctx context.Context) bool {
	if !message.LacksObservations(t.batch.Study) {
		return true
	}
	var err error
	switch t.batch.Study.Observations, err = t.queue.observations.get(ctx, t.queue.Queue, t.batch.Study); {
	case errors.Is(err, broker.ErrNoObservations):
		// The coordinator finds the jobs missing, and sends them again after the observations.
		t.log.Warn("dropping jobs until their coordinator sends them again", "error", err)
	case err != nil:
		if ctx.Err() == nil {
			t.log.Warn("cannot fetch the study's observations; handing its jobs back", "error", err)
		}
		t.handBack(t.batch.Jobs, 1)
		t.leftToOthers = true
	}
	return err == nil
}
