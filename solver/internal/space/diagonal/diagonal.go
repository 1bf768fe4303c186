// Package diagonal implements operator.Operator for a rectangle or box with constant symmetric
// coefficients. D = −L is then a Kronecker sum, and is diagonal in the product of the directions'
// eigenbases (Lynch, Rice and Thomas, Numer. Math. 6, 1964).
//
// That basis is the operator's layout. Load and Store cost a matrix product along each direction.
// Apply and Solve cost a few operations for each node, for any σ.
package diagonal

import (
	"context"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/matrix"
	"github.com/fracsweep/sweep/solver/internal/linalg/parallel"
	"github.com/fracsweep/sweep/solver/internal/linalg/toeplitz"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
)

// threadedFrom is the number of nodes above which threads save more time than it takes to wake them.
const threadedFrom = 30_000

// New returns the operator L = −ΣD, given each direction's D, x first. If adi is set, the result is an
// operator.Split.
func New(ctx context.Context, directions []operator.Symmetric, adi bool, threads parallel.Lender) (operator.Operator, error) {
	o := &sum{nodes: 1, values: [3][]float64{{0}, {0}, {0}}}
	for _, d := range directions {
		o.nodes *= len(d)
		o.traits.Norm += d.Norm()
	}
	if o.nodes >= threadedFrom {
		o.threads = threads
	}
	bases, faster := make([]*basis, len(directions)), 1
	for i, d := range directions {
		var err error
		if same := slices.IndexFunc(directions, func(e operator.Symmetric) bool { return slices.Equal(d, e) }); same < i {
			bases[i] = bases[same]
		} else if bases[i], err = newBasis(ctx, d, o.threads); err != nil {
			return nil, err
		}
		if o.values[i] = bases[i].values; i == 0 {
			o.transforms = append(o.transforms, newAlongRows(bases[i], o.nodes/len(d)))
		} else {
			o.transforms = append(o.transforms, newAlongColumns(bases[i], o.nodes/len(d)/faster, faster))
		}
		faster *= len(d)
	}
	o.traits.Size = kernel.Padded(o.nodes)
	if adi {
		return split{o}, nil
	}
	return o, nil
}

// sum is the unsplit operator.
type sum struct {
	traits operator.Traits
	nodes  int
	// values holds each direction's eigenvalues, or one 0 if there is no such direction.
	values     [3][]float64
	transforms []transform
	threads    parallel.Lender
	scratch    [parallel.MaxThreads]scratch
}

func (o *sum) Traits() operator.Traits { return o.traits }

func (o *sum) Load(dst, nodal []float64) { o.change(transform.forward, dst, nodal) }

func (o *sum) Store(nodal, v []float64) { o.change(transform.back, nodal, v) }

func (o *sum) change(pass func(transform, *scratch, []float64, []float64, int), dst, src []float64) {
	for _, t := range o.transforms {
		_ = parallel.For(o.threads, t.parts(), func(thread, part int) error {
			pass(t, &o.scratch[thread], dst, src, part)
			return nil
		})
		src = dst
	}
}

// eachLine calls body for each line along x, with the line's range in a vector and its eigenvalues
// along y and z.
func (o *sum) eachLine(body func(lo, hi int, y, z float64)) {
	n, ys, zs := len(o.values[0]), o.values[1], o.values[2]
	parallel.Spans(o.threads, o.nodes, func(lo, hi int) {
		for line := (lo + n - 1) / n; line*n < hi; line++ { // These lines start in the span.
			body(line*n, (line+1)*n, ys[line%len(ys)], zs[line/len(ys)])
		}
	})
}

func (o *sum) Apply(_ context.Context, dst, v []float64, _ float64) error {
	o.eachLine(func(lo, hi int, y, z float64) { kernel.Scale(dst[lo:hi], v[lo:], -(y + z), -1, o.values[0]) })
	return nil
}

func (o *sum) Solve(_ context.Context, u []float64, keep float64, v []float64, sigma, _ float64) error {
	o.eachLine(func(lo, hi int, y, z float64) { kernel.Divide(u[lo:hi], keep, v[lo:], sigma+(y+z), 1, o.values[0]) })
	return nil
}

// split is the operator that is factored by direction.
type split struct{ *sum }

func (o split) Explicit(_ context.Context, dst, v []float64, sigma, _ float64) error {
	inverse := 1 / sigma
	o.eachLine(func(lo, hi int, y, z float64) {
		others := (1 - y*inverse) * (1 - z*inverse)
		kernel.Scale(dst[lo:hi], v[lo:], others, -others*inverse, o.values[0])
	})
	return nil
}

func (o split) Solve(_ context.Context, u []float64, keep float64, v []float64, sigma, _ float64) error {
	inverse := 1 / sigma
	o.eachLine(func(lo, hi int, y, z float64) {
		others := (1 + y*inverse) * (1 + z*inverse)
		kernel.Divide(u[lo:hi], keep, v[lo:], others*sigma, others, o.values[0])
	})
	return nil
}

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

		const rotationValues = 3 // at most, for each entry of the matrix
		// The even and the odd half of a basis each need two copies of their matrix, their rotations, and three copies
		// of their eigenvectors.
		half := math.Ceil(n/2) + matrix.PanelCols
		c.Values += 2*(1.5+rotationValues+3)*half*half + 2*threads*kernel.StripCols*half + 40*float64(toeplitz.Size(size))
	}
	// A thread's scratch is a band of lines, or a panel in two forms. It may grow with each direction.
	longest := float64(slices.Max(sizes))
	c.Values += threads * (2*parallel.Span + 6*matrix.PanelCols*(longest+1))
	c.Values *= 1.125 // as the allocator rounds
	return c
}
