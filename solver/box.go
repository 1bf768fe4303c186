package solver

import (
	"context"
	"errors"
	"fmt"

	"github.com/fracsweep/sweep/solver/internal/space/diagonal"
	"github.com/fracsweep/sweep/solver/internal/space/linewise"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
	"github.com/fracsweep/sweep/solver/internal/time/projection"
)

// solveBox sets u to the final solution in two or three dimensions, and says what
// ran. A projection that cannot verify its result gives way to taking every step.
func (s *system) solveBox(ctx context.Context, u []float64) (Method, error) {
	w := newBoxWorkload(s.mesh, s.problem.Shape())
	w.mustStep = w.mustStep || s.needsSteps()
	ran := w.choose()
	need := w.bytes(ran)
	if ran == Projection {
		if err := s.project(ctx, u, true); !errors.Is(err, projection.ErrUnverified) {
			return ran, err
		}
		ran, need = w.steppingMethod(), w.fallBackBytes()
	}
	if s.memory > 0 && need > s.memory {
		return ran, fmt.Errorf("the mesh of %d cells has to take every step, which needs up to %d MiB where %d are allowed: "+
			"allow more memory, or take fewer cells", s.mesh.cells[0], need>>20+1, s.memory>>20)
	}
	op, err := s.boxOperator(ctx, ran)
	if err != nil {
		return ran, err
	}
	return ran, s.march(ctx, ran, op, u)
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
		directions[d] = s.generalDirection(d)
	}
	return linewise.New(directions, s.clock.Tau(), split, s.threads)
}

func (s *system) generalDirection(d int) linewise.Direction {
	direction := s.problem.direction(d)
	general := linewise.Direction{Line: direction.line(s.mesh.scheme), Nodes: len(s.data.nodes.axis(d))}
	for k, c := range direction.coefficients() {
		switch {
		case c.zero():
		case c.Func == nil:
			general.Coefficients[k].Value = c.Value
		default:
			name := coefficientNames[k] + " along " + coordinateNames[d]
			general.Coefficients[k] = linewise.Coefficient{
				Sample:   func(dst []float64, t float64) error { return sampleCoefficient(c, name, k == 0, dst, s.data.nodes, t) },
				Unsteady: c.Varies&AlongT != 0,
			}
		}
	}
	return general
}
