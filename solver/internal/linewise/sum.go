// Package linewise sums the operators of two or three directions, with any terms and
// coefficients. It needs nothing of them but products and solves along lines,
// so its memory is a fixed multiple of the nodes.
//
// Where there is no direct solve, GMRES iterates to round-off or fails.
package linewise

import (
	"context"
	"math"

	"github.com/fracsweep/sweep/solver/internal/gmres"
	"github.com/fracsweep/sweep/solver/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/operator"
	"github.com/fracsweep/sweep/solver/internal/parallel"
	"github.com/fracsweep/sweep/solver/internal/toeplitz"
)

// Restart is the most vectors that GMRES keeps.
const Restart = 24

const workVectors = 4

// Direction is one direction's D: a constant Toeplitz matrix along each line,
// plus terms whose coefficients vary.
type Direction struct {
	Fixed toeplitz.Tails
	Terms []Term
}

// Term is a matrix along each line, whose rows are multiplied by a coefficient.
type Term struct {
	Matrix toeplitz.Tails
	// Sample sets dst to the coefficient at every node of the mesh, at time t.
	Sample   func(dst []float64, t float64) error
	Unsteady bool
}

// New returns the sum of the directions, x first. With split set it is an
// operator.Split, and otherwise an operator.Iterative.
func New(directions []Direction, split bool, threads parallel.Lender) operator.Operator {
	nodes := 1
	for _, g := range directions {
		nodes *= len(g.Fixed.Lower)
	}
	s := &sum{threads: threads, time: math.NaN(), solver: gmres.Solver{Restart: Restart}}
	s.traits = operator.Traits{Layout: "nodal", Size: kernel.Padded(nodes), Norm: math.Inf(1)}
	for i := range s.work {
		s.work[i] = make([]float64, s.traits.Size)
	}
	stride, shared := 1, new([parallel.MaxThreads]scratch)
	for _, g := range directions {
		n := len(g.Fixed.Lower)
		d := newDirection(lines{nodes / (stride * n), n, stride, threads, shared}, g)
		s.directions, stride = append(s.directions, d), stride*n
		for _, t := range g.Terms {
			s.traits.Unsteady = s.traits.Unsteady || t.Unsteady
		}
	}
	if split {
		return factored{s}
	}
	return &unsplit{sum: s}
}

// sum is what the split and the unsplit operator share. Its vectors hold the
// values at the nodes, and then zeros.
type sum struct {
	directions []*direction
	traits     operator.Traits
	threads    parallel.Lender
	// time is that of the directions' coefficients, or NaN if they are not all set.
	time   float64
	solver gmres.Solver
	work   [workVectors][]float64
}

func (s *sum) Traits() operator.Traits { return s.traits }

func (s *sum) Load(dst, nodal []float64) { copy(dst, nodal) }

func (s *sum) Store(nodal, v []float64) { copy(nodal, v) }

// moveTo takes the coefficients at time t.
func (s *sum) moveTo(t float64) error {
	all := math.IsNaN(s.time)
	if t == s.time || (!all && !s.traits.Unsteady) {
		return nil
	}
	s.time = math.NaN()
	for _, d := range s.directions {
		if err := d.sample(t, all); err != nil {
			return err
		}
	}
	s.time = t
	return nil
}

func (s *sum) Apply(ctx context.Context, dst, v []float64, t float64) error {
	if err := s.moveTo(t); err != nil {
		return err
	}
	clear(dst)
	return s.addProducts(ctx, s.directions, dst, 1, v)
}

// addProducts adds sign·Dv to dst for each of the directions. It overwrites work[0].
func (s *sum) addProducts(ctx context.Context, directions []*direction, dst []float64, sign float64, v []float64) error {
	for _, d := range directions {
		if err := d.addProduct(ctx, dst, sign, v, s.work[0]); err != nil {
			return err
		}
	}
	return nil
}

// iterate improves the guess x until (I + D)x = v, where D sums the given
// directions. The preconditioner gets work[1] as its vector, and may overwrite
// that, work[0] and work[2].
func (s *sum) iterate(ctx context.Context, directions []*direction, precondition lineMap, x, v []float64, scale float64) error {
	apply := func(sign, keep float64) gmres.Map {
		return func(dst, x []float64) error {
			r := s.work[1]
			axpby(s.threads, r, sign, x, keep, v)
			if err := s.addProducts(ctx, directions, r, sign, x); err != nil {
				return err
			}
			return precondition(ctx, dst, r)
		}
	}
	return s.solver.Solve(ctx, x, apply(-1, 1), apply(1, 0), gmres.Tolerance, scale)
}

// factored takes Π(I ± D_d) in the order x, y, z. The factors need not commute.
type factored struct{ *sum }

// Explicit applies the last factor first.
func (f factored) Explicit(ctx context.Context, dst, v []float64, t float64) error {
	if err := f.moveTo(t); err != nil {
		return err
	}
	copy(dst, v)
	for i := len(f.directions) - 1; i >= 0; i-- {
		if err := f.addProducts(ctx, f.directions[i:i+1], dst, -1, v); err != nil {
			return err
		}
		if v = f.work[1]; i > 0 {
			copy(v, dst)
		}
	}
	return nil
}

// Solve undoes the first factor first. Lines whose coefficients vary are
// preconditioned by the inverse for the mean ones.
func (f factored) Solve(ctx context.Context, u []float64, keep float64, v []float64, t float64) error {
	if err := f.moveTo(t); err != nil {
		return err
	}
	x := f.work[3]
	for i, d := range f.directions {
		solveMean := func(ctx context.Context, dst, v []float64) error { return d.solveMean(ctx, 0, dst, v) }
		err := solveMean(ctx, x, v)
		if err == nil && !d.uniform {
			err = f.iterate(ctx, f.directions[i:i+1], solveMean, x, v, 0)
		}
		if err != nil {
			return err
		}
		x, v = v, x
	}
	axpby(f.threads, u, keep, u, 1, v)
	return nil
}
