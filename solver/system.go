package solver

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/parallel"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
	"github.com/fracsweep/sweep/solver/internal/space/mesh"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
	"github.com/fracsweep/sweep/solver/internal/time/stepper"
)

// meshSpec holds the options that determine the solution on one of a job's meshes.
type meshSpec struct {
	// cells is set for all three directions, whether or not the problem has them.
	cells         [3]int
	steps, damped int
	scheme        Scheme
	method        Method
	rule          stepper.Rule
	splitting     Splitting
	peak, steady  bool
	observe       *Observations
}

func (m *meshSpec) clock(end float64) stepper.Clock {
	return stepper.Clock{Steps: m.steps, End: end, Rule: m.rule, Damped: m.damped}
}

// solution is the result on one mesh: the unknowns u at the final time, and what its watch recorded.
type solution struct {
	spec    meshSpec
	mesh    mesh.Mesh
	u       []float64
	ends    [2]float64
	probes  []float64
	peak    float64
	ran     Method
	seconds float64
}

// system is a Problem discretised on one mesh, with the state of its solve.
type system struct {
	problem *Problem
	spec    meshSpec
	mesh    *mesh.Mesh
	data    nodalData
	clock   stepper.Clock
	threads parallel.Lender
	memory  int64
	// keepTails says that values far below the largest must keep their relative accuracy.
	keepTails bool
	// equation holds the problem's forcing and reaction. A linear reaction is removed from it if it
	// becomes part of the operator.
	equation stepper.Equation
	watch    watch
	// job is nil unless the solve may be checkpointed. start is when the solve began, moved back by
	// the time spent before a checkpoint that it resumed from.
	job   *progress
	start time.Time
	// lines and matrices are the storage of symmetricMatrices, which saves allocating them.
	lines    [3]operator.Line
	matrices [3]operator.Symmetric
	// fluxForm is nil unless the problem has Ends, and until its operator is made.
	fluxForm *fluxForm
	// steps is the march, once it has begun.
	steps stepper.Stepper
}

// workspace is a system with its temporary memory. Workspaces are pooled, because allocating one would
// take a third of the time of a small mesh.
type workspace struct {
	system   system
	arena    vector.Arena
	products [4]Product
	// mesh outlasts a solve, so that the next one can reuse its coordinates.
	mesh mesh.Mesh
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// free returns w to the pool. Call it only after a successful solve: after a failure the system may
// still be in use.
func (w *workspace) free() {
	w.system, w.products = system{}, [len(w.products)]Product{}
	w.arena.Reset()
	workspaces.Put(w)
}

// solveMesh solves the problem on one mesh, by the cheapest method.
func solveMesh(ctx context.Context, p *Problem, m meshSpec, threads parallel.Lender, memory int64, job *progress) (solution, error) {
	start := time.Now()
	if !m.steady {
		p = p.withoutIdleReaction()
	}
	w := workspaces.Get().(*workspace)
	s, u := w.discretise(p, m)
	s.threads, s.memory, s.job, s.start = threads, memory, job, start
	s.data.threads, s.equation.Threads = threads, threads
	ran, err := s.solve(ctx, u)
	if err != nil {
		return solution{}, s.explain(err)
	}
	if kernel.FirstNonFinite(u) >= 0 {
		return solution{}, errOverflow
	}
	if err := s.record(m.steps, u); err != nil {
		return solution{}, err
	}
	if err := s.observeEnds(); err != nil {
		return solution{}, err
	}
	if err := s.observeImmobileAtEdge(ctx); err != nil {
		return solution{}, err
	}
	ends, err := s.ends(p.TEnd)
	if err != nil {
		return solution{}, err
	}
	defer w.free()
	return solution{m, *s.mesh, u, ends, s.watch.probes, s.watch.peak, ran, time.Since(s.start).Seconds()}, nil
}

// discretise returns the system for a mesh, and a zero vector for its solution.
func (w *workspace) discretise(p *Problem, m meshSpec) (*system, []float64) {
	var axes [3]mesh.Axis
	for d := range p.dimensions() {
		terms := p.direction(d)
		axes[d] = mesh.Axis{Origin: terms.Origin, Length: terms.Length, Cells: m.cells[d], Free: p.freeEnds()}
	}
	w.mesh.Reset(axes[:p.dimensions()]...)
	if p.Region != nil {
		w.mesh.Confine(p.geometry())
	}
	s := &w.system
	s.problem, s.spec, s.mesh, s.data.mesh, s.clock = p, m, &w.mesh, &w.mesh, m.clock(p.TEnd)
	s.data.start, s.data.forcing = p.data(w.products[:0])
	s.equation.Arena, s.equation.Forcing = &w.arena, &s.data
	s.equation.Storage = p.storage(s.clock)
	if p.Reaction != nil {
		s.equation.Reaction = s.react
	}
	s.startWatch()
	return s, vector.Floats(s.mesh.Len())
}

// react evaluates the reaction on the whole mesh.
func (s *system) react(dst, slope, u []float64, t float64) error {
	s.mesh.ClearOutside(dst)
	s.mesh.ClearOutside(slope)
	return parallel.For(s.threads, s.mesh.Slabs(), func(_, k int) error {
		part := s.mesh.Slab(k)
		if err := s.problem.Reaction.Eval(part.Of(dst), part.Of(slope), part.Of(u), Nodes(part.Nodes), t); err != nil {
			return fmt.Errorf("the reaction: %w", err)
		}
		return nil
	})
}

// march sets u to the final solution by taking every step with op.
func (s *system) march(ctx context.Context, method Method, op operator.Operator, u []float64) error {
	if err := s.data.initial(ctx, u); err != nil {
		return err
	}
	if err := s.record(0, u); err != nil {
		return err
	}
	var err error
	steps := &s.steps
	if *steps, err = stepper.New(ctx, op, s.clock, s.equation, u); err != nil {
		return err
	}
	var hook func() error
	if s.needsSteps() {
		// The Stepper uses u as scratch only during a step, so the hook may use it too.
		hook = func() error { return s.afterStep(steps, u) }
	}
	if s.job != nil {
		if hook, err = s.job.attach(&march{s, method, op, u}, hook); err != nil {
			return err
		}
	}
	if err := steps.Run(ctx, hook); err != nil {
		return err
	}
	steps.Solution(u)
	return nil
}

// remedies says what to do about a step that failed.
var remedies = map[stepper.Cause]string{
	stepper.BlowUp:       "check the sign of the reaction, or end before that time",
	stepper.NoReaction:   "write it so that it is defined for every u that may occur, as with max(u, 0), or take more steps",
	stepper.FastGrowth:   "take more steps, so that τ·∂r/∂u stays below 2, or 1 with Euler steps; if it still fails near that time, the solution blows up there",
	stepper.Unconverged:  "take more steps, and check that the reaction is continuous in u, with a finite slope; if it still fails near that time, the solution may blow up there",
	stepper.Stalled:      `take more steps, or on a line use the method "dense"`,
	stepper.RoughForcing: "check it for a pole there, or use another time rule",
}

// explain adds the position, the mesh and a remedy to the error of a failed step.
func (s *system) explain(err error) error {
	f, ok := errors.AsType[*stepper.Failure](err)
	if !ok {
		return err
	}
	place := ""
	if f.Node >= 0 {
		place = ", " + s.mesh.Place(f.Node)
	}
	if f.Node >= 0 && kernel.Finite(f.U) {
		place += fmt.Sprintf(", where u = %.6g", f.U)
	}
	return fmt.Errorf("%w%s, on the mesh of %d cells and %d steps: %s", f, place, s.spec.cells[0], s.spec.steps, remedies[f.Cause])
}
