package solver

import (
	"context"
	"errors"
)

// solveBox sets u to the final solution in two or three dimensions, and says what ran.
func (s *system) solveBox(context.Context, []float64) (Method, error) {
	return "", errors.ErrUnsupported
}

// estimateBox is Estimate for one mesh in two or three dimensions.
func estimateBox(mesh, Shape) Cost { return Cost{} }
