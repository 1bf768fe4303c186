package solver

import (
	"context"
	"errors"
	"fmt"

	"github.com/fracsweep/sweep/solver/internal/diagonal"
	"github.com/fracsweep/sweep/solver/internal/linewise"
	"github.com/fracsweep/sweep/solver/internal/operator"
	"github.com/fracsweep/sweep/solver/internal/projection"
)

// solveBox sets u to the final solution in two or three dimensions, and says what
// ran. A projection that cannot verify its result gives way to taking every step.
func (s *system) solveBox(ctx context.Context, u []float64) (Method, error) {
	w := newBoxWorkload(s.mesh, s.problem.Shape())
	w.mustStep = w.mustStep || s.needsSteps()
	ran := w.choose()
	if ran == Projection {
		if err := s.project(ctx, u, true); !errors.Is(err, projection.ErrUnverified) {
			return ran, err
		}
		ran = w.steppingMethod()
	}
	if need := w.bytes(ran); s.memory > 0 && need > s.memory {
		return ran, fmt.Errorf("the mesh of %d cells needs every step, as a projection could not give a verified result, "+
			"and that takes up to %d MiB where %d are allowed: allow more memory, or take fewer cells",
			s.mesh.cells[0], need>>20, s.memory>>20)
	}
	op, err := s.boxOperator(ctx, ran)
	if err != nil {
		return ran, err
	}
	return ran, s.march(ctx, op, u)
}

// boxOperator returns D diagonalised for the method Dense, and along lines for March.
func (s *system) boxOperator(ctx context.Context, method Method) (operator.Operator, error) {
	split := s.mesh.splitting == ADI
	if method == Dense {
		directions, _, err := s.symmetricDirections()
		if err != nil {
			return nil, err
		}
		return diagonal.New(ctx, directions, split, s.threads)
	}
	directions := make([]linewise.Direction, s.problem.dimensions())
	for d := range directions {
		var err error
		if directions[d], err = s.generalDirection(d); err != nil {
			return nil, err
		}
	}
	return linewise.New(directions, split, s.threads), nil
}

// generalDirection returns D along direction d.
func (s *system) generalDirection(d int) (general linewise.Direction, err error) {
	direction, n := s.problem.direction(d), len(s.data.nodes.axis(d))
	line := direction.line(s.mesh.scheme)
	whole, err := line.Stencil(n, s.clock.Tau())
	if err != nil {
		return general, err
	}
	line.KAlpha = 0 // No coefficient multiplies that term.
	multiplied, err := line.Stencil(n, s.clock.Tau())
	if err != nil {
		return general, err
	}
	rows := func(v [4]operator.Values) *operator.Rows {
		return &operator.Rows{Velocity: v[0], Left: v[1], Right: v[2], Riesz: v[3]}
	}
	var constants [4]operator.Values
	for k, c := range direction.coefficients() {
		switch {
		case c.zero():
		case c.Func == nil:
			constants[k] = operator.Values{c.Value}
		default:
			var unit [4]operator.Values
			unit[k] = operator.Values{1}
			general.Terms = append(general.Terms, linewise.Term{
				Matrix: multiplied.Tails(rows(unit)), Unsteady: c.Varies&AlongT != 0,
				Sample: func(dst []float64, t float64) error {
					return sampleCoefficient(c, coefficientNames[k]+" along "+coordinateNames[d], k == 0, dst, s.data.nodes, t)
				},
			})
		}
	}
	general.Fixed = whole.Tails(rows(constants))
	return general, nil
}
