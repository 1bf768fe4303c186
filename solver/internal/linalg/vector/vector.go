// Package pages allocates large vectors.
package vector

import (
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/kernel"
)

// largePage is the usual size of a large page, in float64 values.
const largePage = 1 << 18

// Floats returns n zeros, in large pages if the system gives those on request.
// Paging in a box's solution in small ones can take as long as computing it.
func Floats(n int) []float64 {
	v := make([]float64, n)
	if n >= 4*largePage {
		adviseLarge(v)
	}
	return v
}

// arenaFloats is room for a projection on about 500 cells. A larger one
// computes for long enough that collecting its garbage hardly counts.
const arenaFloats = 1 << 15

// ArenaBytes is the memory of an Arena in use.
const ArenaBytes = 8 * arenaFloats

// Arena hands out vectors that are all given back at once, so that many small
// solves reuse the same cached memory. The zero Arena is ready. It is not safe
// for concurrent use.
type Arena struct {
	memory []float64
	used   int
}

// Reset ends the use of all the Arena's vectors.
func (a *Arena) Reset() { a.used = 0 }

// Floats returns n zeros. An Arena that is nil or full leaves them to the collector.
func (a *Arena) Floats(n int) []float64 {
	if a == nil || n > arenaFloats-a.used {
		return make([]float64, n)
	}
	if a.memory == nil {
		a.memory = make([]float64, arenaFloats)
	}
	v := a.memory[a.used:][:n:n]
	a.used += (n + 7) &^ 7 // Each vector starts a cache line.
	clear(v)
	return v
}

// Resize returns a vector of n values with unspecified contents. It reuses v's memory if that is large enough.
func Resize(v []float64, n int) []float64 { return slices.Grow(v[:0], n)[:n] }

// Norm is the 2-norm of v, even if its square is out of range.
func Norm(v []float64) float64 {
	squares := kernel.Dot(v, v)
	if (squares > 1e-280 && squares < 1e300) || math.IsNaN(squares) {
		return math.Sqrt(squares)
	}
	largest := kernel.MaxAbs(v)
	if largest == 0 {
		return 0
	}
	squares = 0
	for _, value := range v {
		squares += (value / largest) * (value / largest)
	}
	return largest * math.Sqrt(squares)
}
