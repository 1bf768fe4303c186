package solver

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
	"github.com/fracsweep/sweep/solver/internal/time/steady"
	"github.com/fracsweep/sweep/solver/internal/time/stepper"
)

// validateSteady refuses the options that need time steps.
func (o *Options) validateSteady(p *Problem) error {
	switch {
	case !o.Steady:
	case o.Splitting == ADI:
		return errors.New("a steady problem has no time steps to split by direction")
	case o.PeakError:
		return errors.New("a steady problem has no time steps to take a peak error over")
	case o.Observe != nil && slices.ContainsFunc(o.Observe.T, func(t float64) bool { return t != p.TEnd }):
		return errors.New("a steady problem can be observed only at TEnd")
	}
	return nil
}

// solveSteady sets u to the steady state, with the initial value as the first guess.
func (s *system) solveSteady(ctx context.Context, op operator.Operator, u []float64) error {
	if err := s.data.initial(ctx, u); err != nil {
		return err
	}
	_, unit := s.clock.Shift()
	if err := steady.Solve(ctx, op, s.equation, s.clock.End, unit, u); err != nil {
		return s.explainSteady(err)
	}
	if b := s.watch.boundary; b != nil {
		return b.check(s.problem, kernel.MaxAbs(u))
	}
	return nil
}

// explainSteady adds the mesh and a remedy to the reason for which no steady state was found.
func (s *system) explainSteady(err error) error {
	if f, ok := errors.AsType[*stepper.Failure](err); ok {
		return fmt.Errorf("%s at %s, where the first guess is u = %.6g: give an initial value at which it is defined", f.Cause, s.mesh.Place(f.Node), f.U)
	}
	remedy := "the problem may have none, as when the reaction grows faster than dispersion carries u away. " +
		"If it has one, give an initial value that is closer to it"
	switch {
	case !errors.Is(err, steady.ErrSingular) && !errors.Is(err, steady.ErrUnconverged):
		return err
	case s.problem.Reaction == nil:
		remedy = "check that u can disperse or flow out of every part of the domain, and that the mesh is fine enough for the velocity"
	}
	return fmt.Errorf("no steady state was found on the mesh of %d cells, because %w: %s", s.spec.cells[0], err, remedy)
}

var errNoSteadyState = errors.New("no steady state was found")

// checkBoundedAlone is like checkBounded, for a job of one mesh, which it compares with two coarser ones. It leaves out
// a nonlinear reaction, for which the coarser meshes may find other steady states.
func (l *Ladder) checkBoundedAlone(ctx context.Context, o Options) error {
	p := &l.problem
	if !o.Steady || o.Richardson || o.External != nil || p.Reaction == nil || !p.Reaction.Linear || p.Growth() == 0 {
		return nil
	}
	coarser := Options{
		Cells: o.Cells / 4, CellsY: o.CellsY / 4, CellsZ: o.CellsZ / 4, Steps: 1, Steady: true, Richardson: true,
		Scheme: o.Scheme, Method: o.Method, Observe: o.Observe, Threads: o.Threads, Memory: o.Memory,
	}
	// Any other failure, as of a mesh that is too coarse for a region, says nothing about the job.
	if _, err := l.Solve(ctx, coarser); errors.Is(err, errNoSteadyState) {
		return err
	}
	return ctx.Err()
}

// checkBounded refuses steady states that grow without bound as the mesh is refined. That happens if a reaction's
// growth rate is an eigenvalue of the operator: each mesh misses the eigenvalue a little, and so has a solution
// although the equation has none. At a point source such growth is legitimate.
func checkBounded(p *Problem, r *Result) error {
	isPoint := func(p Product) bool { return p.X.Point || p.Y.Point || p.Z.Point }
	// For β < 2 the eigenvalue has an error of order h at best, and the solution less than doubles with each mesh.
	grows := r.Diff1 != nil && r.Diff1.Max > r.UMax/8 && r.Diff2.Max > max(r.Diff1.Max, r.UMax/2)
	if !grows || p.Growth() == 0 || slices.ContainsFunc(p.Forcing.Products, isPoint) {
		return nil
	}
	return fmt.Errorf("%w, because the solution of size %.3g changes by %.3g and then by %.3g as the mesh is refined: "+
		"the problem has none if the reaction's growth just balances the loss through the boundary. Otherwise take more cells", errNoSteadyState, r.UMax, r.Diff1.Max, r.Diff2.Max)
}
