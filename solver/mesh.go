package solver

import (
	"context"
	"errors"
	"time"

	"github.com/fracsweep/sweep/solver/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/operator"
	"github.com/fracsweep/sweep/solver/internal/projection"
	"github.com/fracsweep/sweep/solver/internal/stepper"
)

// mesh identifies one of a job's up to three solves.
type mesh struct {
	cells, steps int
	scheme       Scheme
	method       Method
}

// solution holds u at the final time on a mesh's interior nodes x.
type solution struct {
	mesh    mesh
	x, u    []float64
	ran     Method
	seconds float64
}

// system is a Problem on a mesh: (I + D)Uⁿ = (I − D)Uⁿ⁻¹ + τ(fⁿ + fⁿ⁻¹)/2.
type system struct {
	data  nodalData
	clock stepper.Clock
	line  operator.Line
	d     operator.Symmetric
}

// solveMesh chooses a method and runs it. A projection that cannot verify its
// result gives way to taking every step.
func solveMesh(ctx context.Context, p *Problem, m mesh) (solution, error) {
	start := time.Now()
	s, u, err := discretise(p, m)
	if err != nil {
		return solution{}, err
	}
	w := newWorkload(m, Shape{Terms: len(p.Terms), General: p.Source != nil})
	ran := w.choose()
	if ran == Projection {
		if err = s.project(ctx, u, w.worthAllShifts()); errors.Is(err, projection.ErrUnverified) {
			ran = w.steppingMethod()
		}
	}
	if ran != Projection {
		err = s.march(ctx, u, ran)
	}
	if err != nil {
		return solution{}, err
	}
	if kernel.FirstNonFinite(u) >= 0 {
		return solution{}, errOverflow
	}
	return solution{m, s.data.x, u, ran, time.Since(start).Seconds()}, nil
}

// discretise returns the system and a zero vector for its solution.
func discretise(p *Problem, m mesh) (*system, []float64, error) {
	n := m.cells - 1
	all := make([]float64, 3*n)
	x, d, u := all[:n:n], all[n:2*n:2*n], all[2*n:]
	for i := range x {
		x[i] = float64(i+1) / float64(m.cells) * p.Length
	}
	s := &system{
		data:  nodalData{p, x},
		clock: stepper.Clock{Steps: m.steps, End: p.TEnd},
		line: operator.Line{
			Scheme: string(m.scheme), Alpha: p.Alpha, Beta: p.Beta, KAlpha: p.KAlpha, KBeta: p.KBeta, Length: p.Length,
		},
		d: d,
	}
	return s, u, s.line.Discretise(s.d, s.clock.Tau())
}

// newOperator returns D for the method Dense or March.
func (s *system) newOperator(ctx context.Context, method Method) (operator.Operator, error) {
	if method == Dense {
		return s.d.Dense(ctx)
	}
	return s.d.FFT(ctx)
}

// march sets u to the final solution by taking every step.
func (s *system) march(ctx context.Context, u []float64, method Method) error {
	op, err := s.newOperator(ctx, method)
	if err != nil {
		return err
	}
	if err := s.data.initial(ctx, u); err != nil {
		return err
	}
	steps, err := stepper.New(ctx, op, s.clock, &s.data, u)
	if err != nil {
		return err
	}
	if err := steps.Run(ctx, nil); err != nil {
		return err
	}
	steps.Solution(u)
	return nil
}

// project sets u to the final solution, or returns projection.ErrUnverified.
func (s *system) project(ctx context.Context, u []float64, allShifts bool) error {
	p := projection.Problem{D: s.d, DecayRate: s.line.DecayRate(), Clock: s.clock, Forcing: &s.data}
	if s.data.problem.Initial != nil {
		p.Initial = s.data.initial
	}
	return projection.Solve(ctx, &p, u, allShifts)
}
