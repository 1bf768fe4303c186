package operator

import (
	"context"
	"errors"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/gmres"
	"github.com/fracsweep/sweep/solver/internal/linalg/toeplitz"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
)

// lineGMRES runs GMRES for the iterative operators on a line.
type lineGMRES struct {
	// longer has a larger basis, and takes over if usual stalls. That can happen in long steps if the
	// dispersion vanishes on part of the line.
	usual, longer gmres.Solver
	// unknown is scratch for solveFromZero.
	unknown []float64
}

func newLineGMRES(size int) lineGMRES {
	return lineGMRES{usual: gmres.Solver{Restart: toeplitz.Restart}, longer: gmres.Solver{Restart: longRestart(size)}}
}

// longRestart is the most vectors of the given size that GMRES keeps after a stall: up to 32 MiB.
func longRestart(size int) int { return min(size, 512, 1<<22/size) }

// improve iterates from the guess x until x solves the preconditioned system.
func (g *lineGMRES) improve(ctx context.Context, x []float64, system gmres.System, scale float64) error {
	err := g.usual.Solve(ctx, x, system, gmres.Tolerance, scale)
	if errors.Is(err, gmres.ErrStalled) && g.longer.Restart > g.usual.Restart {
		return g.longer.Solve(ctx, x, system, gmres.Tolerance, scale)
	}
	return err
}

// solveFromZero implements Operator.Solve for op, by calling its Improve method with 0 as the first guess.
func (g *lineGMRES) solveFromZero(ctx context.Context, op Iterative, u []float64, keep float64, v []float64, sigma, t float64) error {
	g.unknown = vector.Resize(g.unknown, len(u))
	clear(g.unknown)
	err := op.Improve(ctx, g.unknown, v, sigma, t, 0)
	kernel.Axpby(u, keep, u, 1, g.unknown)
	return err
}
