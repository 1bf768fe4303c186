package solver

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/fracsweep/sweep/solver/internal/kernel"
)

// grid is one of a job's up to three solves.
type grid struct {
	cells, steps int
	scheme       Scheme
	method       Method
}

// solution holds u at the final time on a grid's interior nodes x.
type solution struct {
	grid    grid
	x, u    []float64
	ran     Method
	seconds float64
}

// system is a Problem on a grid: (I + D)Uⁿ = (I − D)Uⁿ⁻¹ + τ(fⁿ + fⁿ⁻¹)/2.
type system struct {
	problem *Problem
	steps   int
	tau     float64
	// x holds the interior nodes, and tails defines D (see addTails).
	x, tails []float64
}

var errMatrixOverflow = errors.New("K·τ/h^β is above 1e150, too large for float64 arithmetic: rescale the problem")

func solveGrid(ctx context.Context, p *Problem, g grid) (solution, error) {
	start := time.Now()
	s, u, err := discretise(p, g)
	if err != nil {
		return solution{}, err
	}
	w := newWorkload(g, Shape{Terms: len(p.Terms), General: p.Source != nil})
	ran := w.choose()
	if ran == Projection {
		if err = s.project(ctx, u, w.worthAllShifts()); errors.Is(err, errUnverified) {
			ran = w.marcher()
		}
	}
	if ran != Projection {
		err = s.march(ctx, u, ran)
	}
	if err != nil {
		return solution{}, err
	}
	if firstNonFinite(u) >= 0 {
		return solution{}, errOverflow
	}
	return solution{g, s.x, u, ran, time.Since(start).Seconds()}, nil
}

// discretise returns the system and a zero vector for its solution.
func discretise(p *Problem, g grid) (system, []float64, error) {
	n, h := g.cells-1, p.Length/float64(g.cells)
	all := make([]float64, 3*n)
	s := system{problem: p, steps: g.steps, tau: p.TEnd / float64(g.steps), x: all[:n:n], tails: all[n : 2*n : 2*n]}
	for i := range s.x {
		s.x[i] = float64(i+1) / float64(g.cells) * p.Length
	}
	g.scheme.addTails(s.tails, p.Beta, s.tau/2*p.KBeta*math.Pow(h, -p.Beta))
	if p.KAlpha != 0 {
		g.scheme.addTails(s.tails, p.Alpha, s.tau/2*p.KAlpha*math.Pow(h, -p.Alpha))
	}
	if !(s.tails[0] < 1e150) { // so that its square is finite
		return system{}, nil, errMatrixOverflow
	}
	return s, all[2*n:], nil
}

// time returns t after the given number of steps. It is exact at both ends.
func (s *system) time(step int) float64 {
	return float64(step) / float64(s.steps) * s.problem.TEnd
}

// sampleInitial sets dst to U⁰.
func (s *system) sampleInitial(ctx context.Context, dst []float64) error {
	if s.problem.Initial == nil {
		clear(dst)
		return nil
	}
	return sample(ctx, s.problem.Initial, role{name: "the initial value", variable: "x"}, dst, s.x)
}

// sampleSpace sets dst to the space factor of a Term.
func (s *system) sampleSpace(ctx context.Context, term int, dst []float64) error {
	return sample(ctx, s.problem.Terms[term].Space, role{"the space factor", term + 1, "x"}, dst, s.x)
}

// sampleSource sets dst to the Source after the given number of steps.
func (s *system) sampleSource(step int, dst []float64) error {
	t := s.time(step)
	if err := s.problem.Source(dst, s.x, t); err != nil {
		return fmt.Errorf("the source: %w", err)
	}
	if i := firstNonFinite(dst); i >= 0 {
		return fmt.Errorf("the source is %g at x = %g, t = %g, but must be finite", dst[i], s.x[i], t)
	}
	return nil
}

// sampleWeights sets dst[k] to τ(gⁿ + gⁿ⁺¹)/2 for n = first + k, the weight with
// which a Term enters that step. The last entry of dst is scratch, as is times.
func (s *system) sampleWeights(ctx context.Context, term, first int, dst, times []float64) error {
	times = times[:len(dst)]
	for k := range times {
		times[k] = s.time(first + k)
	}
	if err := sample(ctx, s.problem.Terms[term].Time, role{"the time factor", term + 1, "t"}, dst, times); err != nil {
		return err
	}
	kernel.Axpby(dst[:len(dst)-1], s.tau/2, dst, s.tau/2, dst[1:])
	return nil
}
