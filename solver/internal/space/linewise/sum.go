// Package linewise implements operator.Operator for a rectangle or box with any terms and
// coefficients. It only multiplies and solves along the lines of the mesh, so its memory is
// proportional to the number of nodes.
//
// With ADI it solves one direction after another. Without ADI, GMRES solves for all directions at
// once, and either reaches round-off or returns gmres.ErrStalled. NewInRegion confines that operator
// to a region.
package linewise

import (
	"cmp"
	"context"
	"math"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/gmres"
	"github.com/fracsweep/sweep/solver/internal/linalg/parallel"
	"github.com/fracsweep/sweep/solver/internal/linalg/toeplitz"
	"github.com/fracsweep/sweep/solver/internal/space/diagonal"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
)

// New returns the operator that sums the directions' terms, x first. It is an operator.Split if adi is
// set, and otherwise an operator.Iterative.
func New(directions []Direction, adi bool, threads parallel.Lender) (operator.Operator, error) {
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
		d, err := newAxisOperator(lines{nodes / (stride * n), n, stride, threads, shared, given.Line.Local()}, given)
		if err != nil {
			return nil, err
		}
		s.directions, stride = append(s.directions, d), stride*n
		for _, c := range given.Coefficients {
			s.traits.Unsteady = s.traits.Unsteady || c.Unsteady
		}
	}
	if adi {
		return split{s}, nil
	}
	return &unsplit{sum: s, solver: gmres.Solver{Restart: restart}, scaledAt: math.NaN(), residual: make([]float64, s.traits.Size)}, nil
}

// sum is the state that the split and the unsplit operator share.
type sum struct {
	operator.Plain
	directions []*axisOperator
	traits     operator.Traits
	threads    parallel.Lender
	// time is that of the directions' coefficients, or NaN if they are not all set.
	time float64
	// product and spare are scratch. addProducts overwrites only product.
	product, spare []float64
}

func (s *sum) Traits() operator.Traits { return s.traits }

// moveTo samples the coefficients at time t, unless they are current.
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

// split is the ADI operator. Its factors are in the order x, y, z, and need not commute.
type split struct{ *sum }

// Explicit implements operator.Split. It applies the factors in reverse order, so that of x comes last.
func (f split) Explicit(ctx context.Context, dst, v []float64, sigma, t float64) error {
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

// Solve implements operator.Operator. It inverts the factors in order, so that of x comes first.
func (f split) Solve(ctx context.Context, u []float64, keep float64, v []float64, sigma, t float64) error {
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

// Estimate returns the cost of the operator that New makes for the work.
func Estimate(w *operator.Work) operator.Cost {
	const ns = operator.Nanosecond
	c := operator.Cost{Load: w.Pass(), Iterative: !w.Split}
	c.SetUp = w.Sum(func(_, padded float64) float64 { return (10e3 + 900*padded) * ns })
	lines, product := productSeconds(w)
	diagonalised := !w.Split && !w.Unsteady && diagonalises(w.Lengths()...)
	switch {
	case !w.Split:
		stiffness, shifts := cmp.Or(w.Stiffness, usualStiffness), 1.0
		if !diagonalised {
			shifts += math.Log(min(max(stiffness/2, 1), 1e9)) / math.Log(shiftRatio)
		}
		iterations := min(max(8*math.Pow(stiffness, 0.3), 2), 28) * float64(1+w.Dimensions) / 3
		c.Solve = iterations * (product + 1.2*shifts*lines + 20*w.Pass())
	case w.Nonuniform:
		const iterations = 5 // on each line; more if the coefficients vary widely
		c.Solve = product + iterations*w.Nodes*w.Sum(func(n, padded float64) float64 { return (8 + (300+10*padded)/n) * ns })
	default:
		c.Solve = product + lines
	}
	if c.Vectors, c.Values = memory(w); diagonalised {
		c.Values += diagonal.Estimate(w.Lengths()).Values
	}
	if w.Unsteady { // Each step makes new inverses and drops the old ones.
		c.Solve, c.Garbage = c.Solve+2*product+2*c.SetUp, 2*c.Values
	}
	return c
}

// usualStiffness stands in for a Work.Stiffness that is unknown.
const usualStiffness = 4

// productSeconds returns the time to apply one matrix along every direction, and that of Apply.
func productSeconds(w *operator.Work) (lines, product float64) {
	const ns = operator.Nanosecond
	lines = w.Nodes * w.Sum(func(n, padded float64) float64 {
		if n <= denseUpTo {
			return (1+500/w.Nodes)*ns + 1.3*operator.ProductSeconds*n
		}
		return (5 + 6*padded/n) * ns
	})
	product = lines + float64(w.Dimensions)*w.Pass()
	if w.Varies() {
		product *= 1.5
	}
	return lines, product
}

// memory bounds the vectors and further values of the operator, apart from an eigenbasis.
func memory(w *operator.Work) (vectors, values float64) {
	const (
		maxShifts  = 10                    // More are needed only if τK/h^β is above 1e9.
		lineSolver = toeplitz.Restart + 40 // the vectors of GMRES on one line, with its operator
	)
	vectors, products, inverses := 2.0, 1.0, 1.0
	if w.Varies() { // Each direction may sample four coefficients.
		vectors, products = vectors+4*float64(w.Dimensions), 5
	}
	if !w.Split {
		vectors, inverses = vectors+3+restart+1, maxShifts
	}
	return vectors, w.Sum(func(n, size float64) float64 {
		threads := min(w.Nodes/n, parallel.MaxThreads)
		each, solvers := 2*(n+32)*n, inverses
		if n > denseUpTo {
			each = 4 * threads * size
		}
		if w.Split && w.Varies() {
			solvers += 2 * threads
		}
		return (products+inverses)*(each+10*size) + solvers*lineSolver*(size+toeplitz.Restart) + gathered*threads*size
	})
}
