package solver

import (
	"context"
	"errors"
	"fmt"

	"github.com/fracsweep/sweep/solver/internal/space/diagonal"
	"github.com/fracsweep/sweep/solver/internal/space/linewise"
	"github.com/fracsweep/sweep/solver/internal/space/mesh"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
	"github.com/fracsweep/sweep/solver/internal/time/projection"
)

// solve sets u to the final solution, and returns the method that computed it. If a projection cannot
// verify its result, solve takes every step instead.
func (s *system) solve(ctx context.Context, u []float64) (Method, error) {
	shape := s.problem.Shape()
	var w workload
	// An observation model may take the logarithm of very small values. On a line, the tridiagonal march keeps their
	// relative accuracy at little cost.
	modelled := s.problem.Model != nil && s.problem.Y == nil
	s.keepTails = shape.Local && (modelled || !s.spec.steady && s.growsRoundOff(ctx, &shape, u))
	if w.init(&s.spec, &shape); s.keepTails {
		w.stepWith(March)
	}
	switch {
	case s.keepTails:
		w.shortcut = noShortcut
	case w.shortcut != symmetricShortcut:
	case w.line() && (s.needsSteps() || !s.problem.symmetric()): // A Shape does not show these.
		w.shortcut = generalShortcut
	case s.needsSteps():
		w.shortcut = noShortcut
	}
	first := w.choose()
	ran := first
	if first == Projection {
		var err error
		if w.shortcut == generalShortcut {
			err = s.projectGeneral(ctx, u, &w)
		} else {
			err = s.project(ctx, u, w.worthAllShifts())
		}
		if !errors.Is(err, projection.ErrUnverified) {
			return ran, err
		}
		ran = w.stepping
	}
	if s.memory > 0 && !w.line() {
		if need, _ := w.bytes(first); need > s.memory {
			return ran, fmt.Errorf("the mesh of %d cells has to take every step, which needs up to %d MiB where %d are allowed: "+
				"allow more memory, or take fewer cells", s.spec.cells[0], need>>20+1, s.memory>>20)
		}
	}
	op, err := s.operator(ctx, ran)
	if err != nil {
		return ran, err
	}
	if s.spec.steady {
		return ran, s.solveSteady(ctx, op, u)
	}
	return ran, s.march(ctx, ran, op, u)
}

// operator returns L for the method Dense or March.
func (s *system) operator(ctx context.Context, method Method) (operator.Operator, error) {
	line, split := s.problem.Y == nil, s.spec.splitting == ADI
	switch {
	case s.problem.Ends != nil:
		return s.fluxOperator(ctx, method)
	case line && (!s.problem.symmetricLine() || (method == March && s.problem.local())):
		return s.stencilOperator(method)
	case !line && method == March:
		directions := make([]linewise.Direction, s.problem.dimensions())
		for d := range directions {
			directions[d] = s.linewiseTerms(d)
		}
		if r := s.problem.Region; r != nil {
			return linewise.NewInRegion(ctx, directions, s.mesh, !r.Plain, s.threads)
		}
		return linewise.New(directions, split, s.threads)
	}
	matrices, err := s.symmetricMatrices()
	switch {
	case err != nil:
		return nil, err
	case !line:
		return diagonal.New(ctx, matrices, split, s.threads)
	case method == Dense:
		return matrices[0].Dense(s.equation.Arena), nil
	}
	return matrices[0].FFT(), nil
}

// line returns the fractional derivatives along direction d, without the Transport coefficients.
func (s *system) line(d int) operator.Line {
	terms := s.problem.direction(d)
	_, unit := s.clock.Shift()
	return operator.Line{
		Axis: s.mesh.Axes()[d], Scheme: string(s.spec.scheme), TimeUnit: unit,
		Alpha: terms.Alpha, Beta: terms.Beta, KAlpha: terms.KAlpha, KBeta: terms.KBeta,
	}
}

// symmetricMatrices sets s.lines and returns −L along each direction, for a problem whose only
// Transport coefficient is a constant Riesz.
func (s *system) symmetricMatrices() (_ []operator.Symmetric, err error) {
	for d := range s.problem.dimensions() {
		terms, riesz := s.problem.direction(d), 0.0
		if c := terms.riesz(); c != nil && c.Func == nil {
			riesz = c.Value
		} else if c != nil { // The function is constant, so one node is enough.
			first, value := s.mesh.Slab(0).Nodes, []float64{0}
			first.X, first.Y = first.X[:1], first.Y[:1]
			if err := sampleCoefficient(c, "riesz along "+mesh.Names[d], false, value, first, 0); err != nil {
				return nil, err
			}
			riesz = value[0]
		}
		s.lines[d] = s.line(d)
		s.lines[d].KBeta *= riesz
		if s.matrices[d], err = s.lines[d].Symmetric(s.equation.Arena); err != nil {
			return nil, err
		}
	}
	return s.matrices[:s.problem.dimensions()], nil
}

// symmetricLine reports whether the operator along x is a constant symmetric matrix with zero boundary
// values. A linear reaction rules that out, because it becomes part of the operator.
func (p *Problem) symmetricLine() bool {
	return p.symmetric() && p.Boundary == nil && p.Ends == nil && (p.Reaction == nil || !p.Reaction.Linear)
}

// linewiseTerms returns the terms along direction d of a box, with any coefficients.
func (s *system) linewiseTerms(d int) linewise.Direction {
	terms := s.problem.direction(d)
	general := linewise.Direction{Line: s.line(d), KeepTails: s.keepTails}
	for k, c := range terms.coefficients() {
		switch {
		case c.zero():
		case c.Func == nil:
			general.Coefficients[k].Value = c.Value
		default:
			name := coefficientNames[k] + " along " + mesh.Names[d]
			general.Coefficients[k] = linewise.Coefficient{
				Sample:   func(dst []float64, t float64) error { return sampleCoefficient(c, name, k == 0, dst, s.mesh, t) },
				Unsteady: c.Varies&AlongT != 0,
			}
		}
	}
	return general
}
