package worker

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/observe"
)

// runnerFactory returns the function that runs the jobs of one batch.
type runnerFactory func(job.Model, message.Batch) job.RunFunc

// estimate returns the memory that a batch needs until its results are sent, and the
// time of its longest job.
func estimate(model job.Model, batch message.Batch) (most job.Cost) {
	var copies int64
	costs := model.Estimator(batch.Method)
	for _, j := range batch.Jobs {
		cost := costs(j)
		most.Bytes, most.UsualBytes = max(most.Bytes, cost.Bytes), max(most.UsualBytes, cost.UsualBytes)
		most.Seconds = max(most.Seconds, cost.Seconds)
		copies += message.CurveCopies * int64(batch.Study.CurveBytes(j))
	}
	most.Bytes, most.UsualBytes = most.Bytes+copies, most.UsualBytes+copies
	return most
}

// solveOrRecover turns a panic into an error of that one job.
func solveOrRecover(ctx context.Context, run job.RunFunc, row *job.Row, checkpoints job.Checkpoints) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the solver panicked: %v", cause)
		}
	}()
	return run(ctx, row, checkpoints)
}

// models caches compiled studies, so that a study is not compiled for every message.
type models struct{ recent [8]atomic.Pointer[compiled] }

type compiled struct {
	study *job.Study
	model job.Model
}

func (m *models) compile(study *job.Study) (model job.Model, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("compiling the problem panicked: %v", cause)
		}
	}()
	// A definition includes the digest of the observations.
	slot := &m.recent[int(study.Hash[0])%len(m.recent)]
	if last := slot.Load(); last != nil && last.study.Kind.Name() == study.Kind.Name() && bytes.Equal(last.study.Definition, study.Definition) {
		return last.model, nil
	}
	if model, err = study.Kind.Compile(study); err == nil {
		slot.Store(&compiled{study, model})
	}
	return model, err
}

// observations caches the measured data of a queue's study, so that a worker fetches them once.
type observations struct {
	mutex   sync.Mutex
	summary observe.Summary
	fetched *observe.Set
}

func (o *observations) get(ctx context.Context, q *broker.Queue, s *job.Study) (*observe.Set, error) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	if s.Observed != o.summary {
		fetched, err := q.Observations(ctx, s)
		if err != nil {
			return nil, err
		}
		o.summary, o.fetched = s.Observed, fetched
	}
	return o.fetched, nil
}

// addObservations attaches the measured data to the batch's study, since a batch does not carry them. It reports
// whether the batch can now be solved.
func (t *task) addObservations(ctx context.Context) bool {
	if !t.batch.Study.LacksObservations() {
		return true
	}
	set, err := t.queue.observations.get(ctx, t.queue.Queue, t.batch.Study)
	switch {
	case err == nil:
		t.batch.Study = t.batch.Study.WithObservations(set)
	case errors.Is(err, broker.ErrNoObservations):
		// The coordinator finds the jobs missing, and sends them again after the observations.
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
