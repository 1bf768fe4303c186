package solver

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/fracsweep/sweep/internal/job/stopwatch"
)

const (
	// timedSteps is the number of steps that should fit into the time for a mesh.
	timedSteps = 6
	// timedPauseWork is the work between two readings of the clock, counted as nodes multiplied by steps.
	timedPauseWork = 1 << 13
	// timedBytes limits the memory of a mesh that is timed.
	timedBytes = 256 << 20
	// fewestTimedCells is the number of cells along a direction below which a mesh is not coarsened.
	fewestTimedCells = 8
)

// errTimeUp ends a solve that has used the time that it was given.
var errTimeUp = errors.New("the time for this mesh is up")

// Time predicts the seconds that a Ladder takes to solve p with each of the options in turn. Unlike
// Estimate, it sees this processor, the cost of p's functions, and the iterations that p needs.
//
// It solves for about budget seconds of the process's processor time, and at worst for a few times as
// long. A mesh that takes longer is stopped after some steps. If even those take too long, a coarser
// mesh is timed, and Estimate scales the result. Only the seconds of shape are used, for that scaling.
// An External scheme is never run, and is an error.
func Time(ctx context.Context, p Problem, jobs []Options, shape Shape, budget float64) (float64, error) {
	return newTimer(p, shape, stopwatch.CPU).jobs(ctx, jobs, budget)
}

// timer measures the time of the meshes of one problem. It describes a mesh by Options without Richardson.
type timer struct {
	problem Problem
	shape   Shape
	clock   stopwatch.Clock
}

func newTimer(p Problem, costs Shape, clock stopwatch.Clock) *timer {
	// The problem's own shape leaves out the terms that are 0 at its values.
	shape := p.withoutIdleReaction().Shape()
	shape.SpaceSeconds, shape.TimeSeconds = costs.SpaceSeconds, costs.TimeSeconds
	shape.FieldSeconds, shape.ReactionSeconds = costs.FieldSeconds, costs.ReactionSeconds
	return &timer{p, shape, clock}
}

func (t *timer) estimate(o Options) float64 { return Estimate(o, t.shape).Seconds }

// jobs measures the time of each distinct mesh of the jobs, the costliest first. When the budget is spent, the
// remaining meshes get their estimates, multiplied by the last measured ratio of true to estimated time.
func (t *timer) jobs(ctx context.Context, jobs []Options, budget float64) (total float64, err error) {
	var meshes []Options
	for _, o := range jobs {
		if o.External != nil {
			return 0, errors.New("an external scheme cannot be timed")
		}
		if err := o.validate(); err != nil {
			return 0, err
		}
		for level := range o.meshes() {
			if !slices.ContainsFunc(meshes, func(m Options) bool { return m.mesh(0) == o.mesh(level) }) {
				meshes = append(meshes, o.onlyMesh(level))
			}
		}
	}
	slices.SortStableFunc(meshes, func(a, b Options) int { return cmp.Compare(t.estimate(b), t.estimate(a)) })
	elapsed, ratio := t.clock.Start(), 1.0
	for i, o := range meshes {
		left := budget - elapsed()
		if i < len(meshes)-1 {
			left *= 0.75
		}
		if i == 0 || left > budget/16 {
			if ratio, err = t.ratio(ctx, o, left); err != nil {
				return 0, err
			}
		}
		total += ratio * t.estimate(o)
	}
	return total, nil
}

// onlyMesh returns the options that solve only the job's mesh of the given level, on one thread.
func (o Options) onlyMesh(level int) Options {
	m := o.mesh(level)
	o.Cells, o.CellsY, o.CellsZ, o.Steps, o.Stiffness = m.cells[0], m.cells[1], m.cells[2], m.steps, o.stiffness(level)
	o.Richardson, o.PeakError, o.Profile, o.Threads = false, m.peak, o.Profile && level == 0, nil
	return o
}

// ratio returns the true time of a mesh divided by its estimate.
func (t *timer) ratio(ctx context.Context, o Options, budget float64) (float64, error) {
	// If the first try gives no measurement in time, the estimate was far too low. The second allows for that.
	least := 0.0
	for _, share := range [...]float64{1, 1.0 / 16} {
		trial, fits := t.coarsen(o, share*budget)
		if !fits {
			break
		}
		seconds, err := t.solve(ctx, trial, budget)
		if least = max(least, seconds/t.estimate(trial)); !errors.Is(err, errTimeUp) {
			return least, err
		}
	}
	return max(least, 1), nil
}

// coarsen halves the cells and the steps until the solve is expected to yield a measurement of its speed within the
// given seconds. The coarser mesh keeps the method of the given one. fits is false if every such mesh needs too much
// memory.
func (t *timer) coarsen(o Options, seconds float64) (_ Options, fits bool) {
	var w workload
	m := o.mesh(0)
	w.init(&m, &t.shape)
	method := w.choose()
	for {
		start := o
		if start.Method = method; method != Projection && !o.Steady {
			start.Steps, start.Observe = min(o.Steps, timedSteps), nil
		}
		cost := Estimate(start, t.shape)
		fits = cost.UsualBytes <= timedBytes
		if (fits && cost.Seconds <= seconds) || max(o.Cells, o.CellsY, o.CellsZ) < 2*fewestTimedCells {
			return o, fits
		}
		for _, cells := range [...]*int{&o.Cells, &o.CellsY, &o.CellsZ} {
			*cells = max(*cells/2, min(*cells, fewestTimedCells))
		}
		steps := max(o.Steps/2, min(o.Steps, timedSteps))
		o.Method, o.Steps, o.Stiffness = method, steps, o.Stiffness/stiffnessGrowth*float64(o.Steps)/float64(steps)
	}
}

// solve returns the seconds that it takes to solve one mesh. If the time runs out, it extrapolates to the remaining
// steps. It uses the speed of the later half of the steps taken, since the first steps need more iterations. If the
// time runs out before that speed is known, it returns the seconds spent and errTimeUp.
func (t *timer) solve(ctx context.Context, o Options, budget float64) (float64, error) {
	type reading struct{ step, seconds float64 }
	var readings []reading
	elapsed := t.clock.Start()
	limited, cancel := elapsed.Limit(ctx, 1.5*budget)
	defer cancel()
	o.Memory = 4 * timedBytes // A projection may fall back to a march, which needs far more.
	ladder := Ladder{problem: t.problem, pauseWork: timedPauseWork}
	_, err := ladder.SolveWith(limited, o, Checkpoints{Pause: func(s State) error {
		now := elapsed()
		if readings = append(readings, reading{float64(s.Step), now}); now > budget && len(readings) >= timedSteps {
			return errTimeUp
		}
		return nil
	}})
	switch stopped := err != nil && (limited.Err() != nil || errors.Is(err, errTimeUp)); {
	case !stopped || ctx.Err() != nil:
		return elapsed(), err
	case len(readings) < 2:
		return elapsed(), errTimeUp
	}
	middle, last := readings[(len(readings)-1)/2], readings[len(readings)-1]
	perStep := (last.seconds - middle.seconds) / (last.step - middle.step)
	if perStep <= 0 { // The clock is too coarse for so few steps.
		perStep = elapsed() / last.step
	}
	return max(elapsed(), last.seconds+perStep*(float64(o.Steps)-last.step)), nil
}
