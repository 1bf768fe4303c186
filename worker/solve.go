package worker

import (
	"context"
	"fmt"
	"os"
	"reflect"
	"strconv"
	"sync/atomic"

	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/schema"
	"github.com/fracsweep/sweep/solver"
)

// solveFunc solves the jobs of one batch, in order, on one goroutine. A row is
// large, so the next call may overwrite it.
type solveFunc func(context.Context, schema.Job, solver.Checkpoints) (*schema.Row, error)

type solverFactory func(*schema.Model, message.Batch) solveFunc

// newChildSolver solves in the memory that a worker names for its child.
func newChildSolver(model *schema.Model, batch message.Batch, threads solver.Threads) solveFunc {
	memory, _ := strconv.ParseInt(os.Getenv(childMemory), 10, 64) // Without it there is no limit.
	return newBorrowingSolver(model, batch, threads, memory)
}

// newBorrowingSolver lets neighbouring jobs of one problem share their grids,
// and large ones borrow threads. A box that turns out not to fit in memory fails.
func newBorrowingSolver(model *schema.Model, batch message.Batch, threads solver.Threads, memory int64) solveFunc {
	var ladder *solver.Ladder
	var first schema.Job
	// These escape to the heap, so the jobs of a batch share them.
	var room solver.Ladder
	var row schema.Row
	var result solver.Result
	tables := batch.Study.Tables()
	return func(ctx context.Context, job schema.Job, checkpoints solver.Checkpoints) (*schema.Row, error) {
		current := ladder
		ladder = nil // one that failed or panicked is not used again
		if current == nil || !model.SameProblem(first, job) {
			problem, err := model.Problem(job)
			if err != nil {
				return nil, err
			}
			room = *solver.NewLadder(problem)
			current, first = &room, job
		}
		options := model.Options(job, solver.Method(batch.Method))
		options.Threads, options.Memory = threads, memory
		var err error
		if result, err = current.SolveWith(ctx, options, checkpoints); err != nil {
			return nil, err
		}
		ladder = current
		return &row, tables.Fill(&row, job, &result)
	}
}

// estimate is the memory that the batch takes until its results are sent, and the time of its longest job.
func estimate(model *schema.Model, batch message.Batch) (most solver.Cost) {
	sides := batch.Study.Tables().Sides
	var copies int64
	costs := model.Estimator(solver.Method(batch.Method))
	for _, job := range batch.Jobs {
		cost := costs(job)
		most.Bytes, most.UsualBytes = max(most.Bytes, cost.Bytes), max(most.UsualBytes, cost.UsualBytes)
		most.Seconds = max(most.Seconds, cost.Seconds)
		for _, side := range sides {
			copies += message.CurveCopies * int64(side.Bytes(&schema.Row{Job: job}))
		}
	}
	most.Bytes, most.UsualBytes = most.Bytes+copies, most.UsualBytes+copies
	return most
}

// guarded turns a panic into that one job's error.
func guarded(ctx context.Context, solve solveFunc, job schema.Job, checkpoints solver.Checkpoints) (row *schema.Row, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the solver panicked: %v", cause)
		}
	}()
	return solve(ctx, job, checkpoints)
}

// models spares a sweep's formulas from being compiled for every message.
type models struct{ recent [8]atomic.Pointer[compiled] }

type compiled struct {
	study schema.Study
	model *schema.Model
}

func (m *models) compile(study schema.Study) (model *schema.Model, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("compiling the problem panicked: %v", cause)
		}
	}()
	slot := &m.recent[int(study.Identifier().ID(schema.Job{})[0])%len(m.recent)]
	if last := slot.Load(); last != nil && reflect.DeepEqual(last.study, study) {
		return last.model, nil
	}
	if model, err = study.Compile(); err == nil {
		slot.Store(&compiled{study, model})
	}
	return model, err
}
