package linewise

import (
	"cmp"
	"math"

	"github.com/fracsweep/sweep/solver/internal/linalg/parallel"
	"github.com/fracsweep/sweep/solver/internal/linalg/toeplitz"
	"github.com/fracsweep/sweep/solver/internal/space/diagonal"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
)

// Estimate returns the cost of the operator that New makes for the work.
func Estimate(w *operator.Work) operator.Cost {
	const ns = operator.Nanosecond
	c := operator.Cost{Load: w.Pass(), Iterative: !w.Split}
	c.SetUp = w.Sum(func(_, padded float64) float64 { return (10e3 + 900*padded) * ns })
	// lines is the time to apply one matrix along every direction, and product that of Apply.
	lines := w.Nodes * w.Sum(func(n, padded float64) float64 {
		if n <= denseUpTo {
			return (1+500/w.Nodes)*ns + 1.3*operator.ProductSeconds*n
		}
		return (5 + 6*padded/n) * ns
	})
	product := lines + float64(w.Dimensions)*w.Pass()
	if w.Varies() {
		product *= 1.5
	}
	diagonalised := !w.Split && !w.Unsteady && diagonalises(w.Lengths()...)
	switch {
	case !w.Split:
		const usualStiffness = 4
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
