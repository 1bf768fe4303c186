package worker

import (
	"bytes"
	"context"
	"fmt"
	"sync/atomic"

	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/internal/job"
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
	// Equal definitions imply equal observations, because a study's definition includes their digest.
	slot := &m.recent[int(study.Hash[0])%len(m.recent)]
	if last := slot.Load(); last != nil && last.study.Kind.Name() == study.Kind.Name() && bytes.Equal(last.study.Definition, study.Definition) {
		return last.model, nil
	}
	if model, err = study.Kind.Compile(study); err == nil {
		slot.Store(&compiled{study, model})
	}
	return model, err
}
