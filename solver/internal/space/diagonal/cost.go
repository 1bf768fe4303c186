package diagonal

import (
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/matrix"
	"github.com/fracsweep/sweep/solver/internal/linalg/parallel"
	"github.com/fracsweep/sweep/solver/internal/linalg/toeplitz"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
)

// Estimate returns the operator's cost, given the number of unknowns along each direction. The times
// are fitted to BenchmarkOperator, and assume that no two directions share a basis.
func Estimate(sizes []int) operator.Cost {
	nodes := 1.0
	for _, n := range sizes {
		nodes *= float64(n)
	}
	threads := 1.0
	if nodes >= threadedFrom {
		threads = parallel.MaxThreads
	}
	lines, each := nodes/float64(sizes[0]), 0.5
	if nodes > 5e5 { // The vectors outgrow the caches.
		each = 1.2
	}
	c := operator.Cost{Solve: (200 + 15*lines + each*nodes) * operator.Nanosecond}
	for _, size := range sizes {
		n := float64(size)
		c.SetUp += (20e3 + n*n*(35+0.14*n)) * operator.Nanosecond
		c.Load += (400 + 30*lines + 0.3*n*n + nodes*(1.2+0.026*n)) * operator.Nanosecond

		// Each half has its matrix twice, its rotations, and three copies of its vectors.
		half := math.Ceil(n/2) + matrix.PanelCols
		c.Values += 2*(1.5+rotationValues+3)*half*half + 2*threads*kernel.StripCols*half + 40*float64(toeplitz.Size(size))
	}
	// A thread's scratch is a band of lines, or a panel in two forms. It may grow with each direction.
	longest := float64(slices.Max(sizes))
	c.Values += threads * (2*parallel.Span + 6*matrix.PanelCols*(longest+1))
	c.Values *= 1.125 // as the allocator rounds
	return c
}

// rotationValues bounds the rotations of a decomposition, for each entry of its matrix.
const rotationValues = 3
