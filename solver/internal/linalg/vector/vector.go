// Package vector allocates, resizes and measures vectors of float64.
package vector

import (
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/kernel"
)

// largePage is the usual size of a large page, in float64 values.
const largePage = 1 << 18

// Floats returns n zeros, and asks the system to back a long vector with large pages. Paging in the
// solution of a box in small pages can take as long as computing it.
func Floats(n int) []float64 {
	v := make([]float64, n)
	if n >= 4*largePage {
		adviseLarge(v)
	}
	return v
}

// arenaFloats is enough for a projection on about 500 cells. A larger solve computes for so long that
// collecting its garbage adds little.
const arenaFloats = 1 << 15

// ArenaBytes is the memory of an Arena in use.
const ArenaBytes = 8 * arenaFloats

// Arena allocates vectors that are all freed at once, so that many small solves reuse memory that is
// already in the cache. The zero Arena is ready to use. It is not safe for concurrent use.
type Arena struct {
	memory []float64
	used   int
}

// Reset frees all the Arena's vectors, which must not be used again.
func (a *Arena) Reset() { a.used = 0 }

// Floats returns n zeros. If the Arena is nil or full, it allocates them on the heap.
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

// Norm returns the 2-norm of v, even if its square would overflow or underflow.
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
