package worker

import (
	"context"
	"fmt"
	"math"
	"reflect"
	"sync/atomic"

	"github.com/fracsweep/sweep/internal/message"
	"github.com/fracsweep/sweep/schema"
	"github.com/fracsweep/sweep/solver"
)

// solveFunc solves the jobs of one batch, in order, on one goroutine.
type solveFunc func(context.Context, schema.Job) (schema.Row, error)

type solverFactory func(*schema.Model, message.Batch) solveFunc

// newLadderSolver lets neighbouring jobs of one problem share their grids.
func newLadderSolver(model *schema.Model, batch message.Batch) solveFunc {
	var ladder *solver.Ladder
	var first schema.Job
	return func(ctx context.Context, job schema.Job) (schema.Row, error) {
		current := ladder
		ladder = nil // one that failed or panicked is not used again
		if current == nil || !model.SameProblem(first, job) {
			problem, err := model.Problem(job)
			if err != nil {
				return schema.Row{}, err
			}
			current, first = solver.NewLadder(problem), job
		}
		result, err := current.Solve(ctx, solverOptions(batch, job))
		if err != nil {
			return schema.Row{}, err
		}
		ladder = current
		return newRow(job, result)
	}
}

func solverOptions(batch message.Batch, job schema.Job) solver.Options {
	return batch.Study.Options(job, solver.Method(batch.Method))
}

// guarded turns a panic into that one job's error.
func guarded(ctx context.Context, solve solveFunc, job schema.Job) (row schema.Row, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the solver panicked: %v", cause)
		}
	}()
	return solve(ctx, job)
}

func newRow(job schema.Job, result solver.Result) (schema.Row, error) {
	row := schema.Row{Job: job, Method: result.Method, SolveSeconds: result.Seconds}
	for m := range row.Measures {
		row.Measures[m] = math.NaN()
	}
	// NaN would be stored as null, and pass for "does not apply".
	var err error
	set := func(m schema.Measure, v float64) {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			err = fmt.Errorf("%s is %v", m, v)
		}
		row.Measures[m] = v
	}
	setErrors := func(norms *solver.Norms, maxNorm, l2, signed schema.Measure) {
		if norms != nil {
			set(maxNorm, norms.Max)
			set(l2, norms.L2)
			set(signed, norms.Signed)
		}
	}
	setDifference := func(norms *solver.Norms, maxNorm, l2 schema.Measure) {
		if norms != nil {
			set(maxNorm, norms.Max)
			set(l2, norms.L2)
		}
	}
	setErrors(result.CN, schema.CNErrMax, schema.CNErrL2, schema.CNErrSigned)
	setErrors(result.Rem1, schema.Rem1ErrMax, schema.Rem1ErrL2, schema.Rem1ErrSigned)
	setErrors(result.Rem2, schema.Rem2ErrMax, schema.Rem2ErrL2, schema.Rem2ErrSigned)
	setDifference(result.Diff1, schema.Diff1Max, schema.Diff1L2)
	setDifference(result.Diff2, schema.Diff2Max, schema.Diff2L2)
	set(schema.UMax, result.UMax)
	set(schema.Mass, result.Mass)
	if p := result.Profile; p != nil {
		row.Profile = &schema.Profile{X: p.X, CN: p.CN, Rem2: p.Rem2, Exact: p.Exact, Series: p.Series}
	}
	return row, err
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
