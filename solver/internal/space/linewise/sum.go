// Package linewise sums the operators of two or three directions, with any terms
// and coefficients. It needs nothing of them but products and solves along
// lines, so its memory is a fixed multiple of the nodes.
//
// Where there is no direct solve, GMRES iterates to round-off or fails.
package linewise

import (
	"context"
	"math"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/parallel"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
)

// New returns the sum of the directions, x first, for the time step tau. With
// split set it is an operator.Split, and otherwise an operator.Iterative.
func New(directions []Direction, split bool, threads parallel.Lender) (operator.Operator, error) {
	nodes := 1
	for _, given := range directions {
		nodes *= given.Line.Axis.Unknowns()
	}
	s := &sum{threads: threads, time: math.NaN()}
	s.traits = operator.Traits{Size: kernel.Padded(nodes), Norm: math.Inf(1)}
	s.product, s.spare = make([]float64, s.traits.Size), make([]float64, s.traits.Size)
	stride, shared := 1, new([parallel.MaxThreads]scratch)
	for _, given := range directions {
		n := given.Line.Axis.Unknowns()
		d, err := newAxisOperator(lines{nodes / (stride * n), n, stride, threads, shared}, given)
		if err != nil {
			return nil, err
		}
		s.directions, stride = append(s.directions, d), stride*n
		for _, c := range given.Coefficients {
			s.traits.Unsteady = s.traits.Unsteady || c.Unsteady
		}
	}
	if split {
		return factored{s}, nil
	}
	return newUnsplit(s), nil
}

// sum is what the split and the unsplit operator share. Its vectors hold the
// values at the nodes, and then zeros.
type sum struct {
	operator.Plain
	directions []*axisOperator
	traits     operator.Traits
	threads    parallel.Lender
	// time is that of the directions' coefficients, or NaN if they are not all set.
	time float64
	// product and spare are scratch. addProducts overwrites only the first.
	product, spare []float64
}

func (s *sum) Traits() operator.Traits { return s.traits }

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
	return s.addProducts(ctx, dst, -1, v)
}

// addProducts adds factor·Dv to dst.
func (s *sum) addProducts(ctx context.Context, dst []float64, factor float64, v []float64) error {
	for _, d := range s.directions {
		if err := d.addProduct(ctx, dst, factor, v, s.product); err != nil {
			return err
		}
	}
	return nil
}

// factored takes Π(I ± D_d) in the order x, y, z. The factors need not commute.
type factored struct{ *sum }

// Explicit applies the last factor first.
func (f factored) Explicit(ctx context.Context, dst, v []float64, sigma, t float64) error {
	if err := f.moveTo(t); err != nil {
		return err
	}
	copy(dst, v)
	for i := len(f.directions) - 1; i >= 0; i-- {
		if err := f.directions[i].addProduct(ctx, dst, -1/sigma, v, f.product); err != nil {
			return err
		}
		if v = f.spare; i > 0 {
			copy(v, dst)
		}
	}
	return nil
}

// Solve undoes the first factor first.
func (f factored) Solve(ctx context.Context, u []float64, keep float64, v []float64, sigma, t float64) error {
	if err := f.moveTo(t); err != nil {
		return err
	}
	x := f.spare
	for _, d := range f.directions {
		d.setShift(sigma)
		if err := d.solve(ctx, x, v); err != nil {
			return err
		}
		x, v = v, x
	}
	axpby(f.threads, u, keep, u, math.Pow(sigma, float64(len(f.directions)-1)), v)
	return nil
}
